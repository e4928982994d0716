"""Which links changed: `Explanation.pairs` and `Result.plot_structure`."""

import json

import dask.array
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import sparse
from scipy.signal import lfilter

import tenseg
from tenseg._result.explanation import correlations, explain
from tenseg._tensor import as_labelled
from tenseg.simulate._sylvester import solve


def linked(names="abcde", n=300):
    """From the middle, the second and the fourth column are correlated."""
    X = np.random.default_rng(0).standard_normal((n, len(names)))
    X[n // 2 :, 3] = 0.9 * X[n // 2 :, 1] + 0.44 * X[n // 2 :, 3]
    return pd.DataFrame(X, columns=list(names))


def pairs_of(frame):
    return set(zip(frame["mode"], frame["first"], frame["second"], strict=True))


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_a_matrixs_pair_has_its_correlations_and_leads_the_summary(method):
    X = linked() * [1, 1e9, 1, 1e-9, 1] + [0, 1e12, 0, 0, 5]
    result = tenseg.detect(X if method == "calibrated" else linked(), method=method)
    explanation, (split,) = result.explain(0), result.change_points
    pairs = explanation.pairs(3)
    assert list(pairs) == ["mode", "first", "second", "before", "after", "score"]
    assert pairs.iloc[0, :3].tolist() == ["column", "b", "d"]
    expected = [side.b.corr(side.d) for side in (X[:split], X[split:])]
    assert pairs.iloc[0, 3:5].tolist() == pytest.approx(expected, abs=0.03)
    assert pairs.score[0] > 8 > 4 > pairs.score[1] >= pairs.score[2]
    assert explanation.kind == "structure"
    assert explanation.summary.startswith(
        "Correlations changed in 1 pair of columns: b and d, from"
    )
    assert ("b and d" in repr(explanation), "mean before" in repr(explanation)) == (True, False)
    assert len(explanation.pairs(99)) == 10


@pytest.mark.parametrize(
    "form", [np.asarray, sparse.coo_array, lambda X: dask.array.from_array(X, 70)]
)
def test_links_within_the_slices_of_a_tensor(form):
    rng, precisions = np.random.default_rng(0), [np.eye(n) for n in (8, 7, 6)]
    before = solve(precisions, rng.standard_normal((60, 8, 7, 6)))
    precisions[1][[0, 5, 2, 3], [5, 0, 3, 2]] = -0.7
    X = np.moveaxis(np.r_[before, solve(precisions, rng.standard_normal((60, 8, 7, 6)))], 0, -1)
    explanation = explain(as_labelled(form(X)), 0, 60, 120)
    pairs = explanation.pairs(2)
    assert pairs_of(pairs) == {("mode 1", 0, 5), ("mode 1", 2, 3)}
    cells = (X[:, pairs.loc[0, side], :, 60:].ravel() for side in ("first", "second"))
    assert pairs.after[0] == pytest.approx(np.corrcoef(*cells)[0, 1], abs=0.03)
    assert "in 2 pairs of entries of mode 1" in explanation.summary
    pd.testing.assert_frame_equal(
        explanation.pairs(), explain(as_labelled(X), 0, 60, 120).pairs(), atol=2e-4
    )


def test_two_groups_that_start_to_share_a_volume():
    result = tenseg.detect(tenseg.simulate.ledger("groups-comove", seed=1)[0])
    pairs = result.explain(0).pairs()
    assert set(pairs["mode"]) == {"mode 1"}
    assert ((pairs["first"] < 10) & (pairs["second"] >= 10) & (pairs.after > 0.8)).all()


def test_the_articles_changes_have_no_size_and_no_table_of_means():
    result = tenseg.detect(tenseg.simulate.sylvester("AR", "CP1", seed=0)[0])
    assert np.isnan(result.sizes).tolist() == [True]
    assert "0%" not in str(result)
    assert "They also changed among entries of mode" in result.explain(0).summary
    assert repr(result.explain(0)).count("correlation before") == 3
    assert (result.explain(0).pairs().eval("second - first") == 1).all()


def test_a_level_and_a_link_that_change_together_are_both_told():
    X = linked(n=600)
    X.loc[300:, "a"] += 6
    text = explain(as_labelled(X), 0, 300, 600).summary
    assert text.startswith("Activity shifted: column a rose")
    assert "columns: b and d" in text


@pytest.mark.parametrize("kind", ["normal", "autocorrelated", "rare", "misdated"])
def test_a_change_of_level_is_not_taken_for_one_of_correlation(kind):
    for seed in range(8):
        rng, is_after = np.random.default_rng(seed), np.arange(200)[:, None] >= 100
        X = rng.standard_normal((200, 20))
        X = (lfilter([1], [1, -0.8], X, axis=0) if kind == "autocorrelated" else X) + 9 * is_after
        X = rng.poisson(np.where(is_after, 0.3, 0.08), X.shape) if kind == "rare" else X
        assert (
            "Correlations"
            not in explain(as_labelled(X), 0, 103 if kind == "misdated" else 100, 200).summary
        )


@pytest.mark.parametrize(
    "after",
    [
        np.repeat([30, 300, 30], [30, 3, 27]),
        np.linspace(30, 50, 60),
        30 + 90 * 0.9 ** np.arange(60),
    ],
    ids=["spike", "ramp", "fading"],
)
def test_levels_that_move_within_a_segment_are_not_correlation(after):
    for seed in range(3):
        X = np.random.default_rng(seed).poisson(np.r_[np.full(60, 10), after], (3, 5, 5, 120))
        assert "Correlations" not in explain(as_labelled(X), 0, 60, 120).summary


def test_a_long_mode_uses_its_busiest_entries_and_says_so():
    rng = np.random.default_rng(0)
    rates = np.r_[np.full(250, 0.2), np.full(50, 6.0)][:, None, None] * np.ones((2, 240))
    rates[[260, 290], :, 120:] *= rng.lognormal(-0.5, 1, 120)
    result = tenseg.detect(sparse.coo_array(rng.poisson(rates)))
    words = "the 100 busiest of 300 entries of mode 0"
    with pytest.warns(tenseg.TensegWarning, match=words):
        assert pairs_of(result.explain(0).pairs(1)) == {("mode 0", 260, 290)}
    assert words[1:] in result.plot_structure(0)[0, 0].get_ylabel()


def test_only_so_many_values_are_read(monkeypatch):
    """A long series gives the slices nearest to the change."""
    monkeypatch.setattr(correlations, "_MOST_VALUES", 5 * 200)
    X = linked(n=600)
    X.loc[:199, "d"] = X.b
    pair = explain(as_labelled(X), 0, 300, 600).pairs(1).iloc[0]
    assert (pair["first"], pair["second"], pair.before) == ("b", "d", pytest.approx(0, abs=0.3))


def test_there_may_be_no_pairs():
    result = tenseg.detect(np.random.default_rng(0).normal(np.repeat([0, 9], 50)))
    assert result.explain(0).pairs().shape == (0, 6)
    with pytest.raises(ValueError, match="no correlations to draw"):
        result.plot_structure(0)
    with pytest.raises(ValueError, match="n must be at least 1"):
        result.explain(0).pairs(0)


def test_the_plot_draws_what_the_table_holds_also_after_saving(tmp_path):
    names = ["a", r"$\frac$", "c", "<b>\x1b", "e"]
    tenseg.detect(linked(names)).save(tmp_path / "r.json")
    result = tenseg.load_result(tmp_path / "r.json")
    figure, given = pyplot.subplots(1, 3)
    (axes,) = result.plot_structure(-1, given)
    figure.canvas.draw()
    before, after, difference = (ax.images[0].get_array() for ax in axes)
    pair = result.explain(0).pairs(1).iloc[0]
    assert (before[1, 3], after[3, 1]) == (pair.before, pair.after)
    np.testing.assert_allclose(difference, after - before)
    assert [text.get_text() for text in given[2].get_yticklabels()][3] == r"<b>\x1b"
    with pytest.raises(ValueError, match="1 mode × 3"):
        result.plot_structure(0, given[:2])
    result.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert r"<td>$\frac$ and &lt;b&gt;\x1b</td>" in page
    assert "<th>correlation before</th>" in page


def test_pairs_are_in_the_json(tmp_path, cli):
    np.save(tmp_path / "X.npy", linked().to_numpy())
    (change,) = json.loads(cli("detect", tmp_path / "X.npy", "--format", "json")[1])["changes"]
    assert [change["pairs"][0][key] for key in ("mode", "first", "second")] == ["mode 0", 1, 3]
