import numpy as np
import pytest
import xarray

import tenseg
from tenseg._result.explanation import explain
from tenseg._tensor import as_labelled
from tenseg.simulate import ledger


@pytest.mark.parametrize(
    ("name", "kind", "mode", "leaders"),
    [
        ("wash-ring", "edges", 1, {3, 7, 11, 15}),
        ("layer-swap", "shift", 0, {0, 1}),
        ("pump", "shift", 0, {0}),
    ],
)
def test_the_kind_and_the_culprits(name, kind, mode, leaders):
    explanation = tenseg.detect(ledger(name, seed=2)[0]).explain(0)
    assert explanation.kind == kind
    assert set(explanation.top(mode, len(leaders)).index) == leaders


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("volume-doubles", "volume", "Total activity rose"),
        ("groups-comove", "structure", "pairs of entries of mode 1"),
        ("community-swap", "edges", "little change in anyone's total"),
    ],
)
def test_a_change_with_no_culprit(name, kind, words):
    explanation = tenseg.detect(ledger(name, seed=2)[0]).explain(0)
    assert explanation.kind == kind
    assert words in explanation.summary


def test_the_largest_move_leads_and_not_the_cleanest():
    """A surge that fades, at the very time that one small, steady sender stops."""
    rng, days = np.random.default_rng(0), np.arange(120)
    surge = np.where(days < 80, 1, 1 + 20 * np.exp((80 - days) / 6)) * rng.lognormal(0, 0.2, 120)
    X = rng.poisson(0.5 * surge, (20, 20, 120))
    X[0] = 0
    X[0, 1, :80] = 2
    explanation = explain(as_labelled(X), 0, 80, 120)
    assert explanation.top(0).index[0] == 0
    assert (explanation.kind, explanation.summary[:19]) == ("volume", "Total activity rose")


def test_a_launch_is_told_before_the_growth_around_it():
    rates = np.ones((3, 6, 6, 1)) * np.geomspace(1, 6, 120)
    rates[2, ..., :60] = 0
    summary = explain(as_labelled(np.random.default_rng(0).poisson(rates)), 0, 60, 120).summary
    assert summary.startswith("Entry 2 of mode 0 became active")
    assert "Total activity rose" in summary


def test_a_launch_or_a_silence_says_how_long_the_compared_idle_time_was():
    X = np.random.default_rng(0).poisson(1, (3, 6, 6, 120))
    X[2, ..., 40:52] = 0
    assert ", for at least 12 periods." in explain(as_labelled(X), 0, 40, 52).summary
    assert ", after at least 12 periods with none." in explain(as_labelled(X), 40, 52, 120).summary


def test_segments_of_four_slices_are_explained():
    rates = np.full((3, 6, 6, 8), 1.0)
    rates[1, ..., 4:] *= 20
    explanation = explain(as_labelled(np.random.default_rng(0).poisson(rates)), 0, 4, 8)
    assert explanation.summary.startswith("Activity shifted: entry 1 of mode 0 rose")


def test_launch_silence_and_spread(counts):
    X = counts.copy()
    X[1, ..., :70] = 0
    assert tenseg.detect(X).explain(0).kind == "launch"
    assert tenseg.detect(X[..., ::-1]).explain(0).kind == "silence"
    noise = np.random.default_rng(0).standard_normal((300, 3))
    noise[150:, 2] *= 5
    explanation = tenseg.detect(noise).explain(0)
    assert (explanation.kind, explanation.top(0).index[0]) == ("spread", 2)


def test_values_are_the_means_of_the_two_segments(export, counts):
    explanation = tenseg.detect(tenseg.read_events(export)).explain(0)
    assert (explanation.before, explanation.after) == ((0, 70), (70, 120))
    totals, row = counts[1].sum(axis=(0, 1)), explanation.top("layer").loc["BBB"]
    expected = totals[:70].mean(), totals[70:].mean(), totals[70:].std()
    assert row[["before", "after", "sd_after"]].tolist() == pytest.approx(expected)
    edges = explanation.top("edges", 3)
    assert (edges.index.names, edges.index[0][0]) == (["layer", "source", "target"], "BBB")
    assert explanation.top("senders").equals(explanation.top(1))
    assert "BBB" in repr(explanation)


def test_bad_requests_are_named(counts):
    result = tenseg.detect(counts)
    with pytest.raises(IndexError, match="has 1 change"):
        result.explain(1)
    for mode in "time", 3:
        with pytest.raises(ValueError, match="mode must be one of"):
            result.explain(0).top(mode)


@pytest.mark.parametrize("axis", range(4))
def test_data_that_was_since_overwritten_is_not_explained(counts, axis):
    result = tenseg.detect(X := counts.copy())
    X[:] = np.roll(X, 1, axis)
    with pytest.raises(ValueError, match="modified since detect"):
        result.explain(0)


def test_a_cut_ranking_is_announced():
    rates = np.ones((40, 40, 1)) * np.repeat([1, 3], 30)
    explanation = tenseg.detect(np.random.default_rng(0).poisson(rates)).explain(0)
    with pytest.warns(tenseg.TensegWarning, match="leading 1,000 of 1,600"):
        assert len(explanation.top("edge", 2000)) == 1000


def test_the_summary_gives_the_direction_and_the_weeks_medians(counts):
    levels = [f"{np.median(week):g}" for week in np.split(counts[1, ..., 63:77].sum((0, 1)), 2)]
    rise, fall = (
        explain(as_labelled(X), 0, split, 120).summary
        for X, split in ((counts, 70), (counts[..., ::-1], 50))
    )
    assert f"entry 1 of mode 0 rose from {levels[0]} to {levels[1]} per period" in rise
    assert f"entry 1 of mode 0 fell from {levels[1]} to {levels[0]} per period" in fall


def test_everything_stopping_or_starting():
    X = np.ones((3, 3, 40)) * (np.arange(40) < 20)
    stop, start = (explain(as_labelled(each), 0, 20, 40) for each in (X, X[..., ::-1]))
    assert stop.summary == "All activity stopped, from 9 per period."
    assert start.summary == "Activity began from none, at 9 per period."


def test_a_gradual_change_is_called_a_trend():
    X = np.random.default_rng(0).poisson(np.linspace(2, 6, 100), (4, 4, 100))
    explanation = explain(as_labelled(X), 0, 50, 100, is_gradual=True)
    assert explanation.kind == "trend"
    assert "not a step. Total activity rose" in explanation.summary


def test_one_huge_payment_does_not_hide_a_ring():
    X = np.random.default_rng(0).poisson(0.5, (12, 12, 120)) * 1.0
    X[[0, 1, 2, 3], [1, 2, 3, 0], 60:] += 3
    X[:, :, 60:67] *= 2
    X[8, 9, 100] = 3000
    X[8, 10, 30] = 1000
    assert explain(as_labelled(X), 0, 60, 120).kind == "edges"


def test_one_huge_payment_does_not_outweigh_a_steady_rise():
    X = np.random.default_rng(0).poisson(5.0, (6, 6, 6, 80)) * 1.0
    X[0, ..., 40:] *= 3
    X[1, ..., 40:] *= 1.3
    X[1, 0, 1, 42] = 4e4
    summary = explain(as_labelled(X), 0, 40, 80).summary
    assert summary.startswith("Activity shifted: entry 0 of mode 0 rose")


@pytest.mark.parametrize(
    ("shape", "modes", "noun", "label"),
    [
        ((9, 8, 8), "abc", "edge", "3 → 7 (8)"),
        ((9, 6, 8), ["layer", "source", "target"], "edge", "3 → 7 (8)"),
        ((9, 6, 8), "abc", "cell", "(8, 3, 7)"),
    ],
)
def test_a_cell_is_an_edge_only_in_a_network(shape, modes, noun, label):
    X = np.random.default_rng(0).poisson(4, (*shape, 60))
    X[8, 3, 7, 30:] += 12
    X[2, 1, 5, :30] += 6
    explanation = explain(as_labelled(xarray.DataArray(X, dims=[*modes, "time"])), 0, 30, 60)
    assert explanation.summary.startswith(f"2 {noun}s changed clearly. Among them, {label} rose")
    title, _, first, *_ = repr(explanation).split("\n\n")[-1].splitlines()
    assert (explanation.kind, title, first[: len(label)]) == ("edges", noun, label)
    assert explanation.top("cell").index[0] == explanation.top("edge").index[0] == (8, 3, 7)


def test_cells_keep_their_name_in_a_saved_result_and_its_report(tmp_path, counts, page_text):
    result = tenseg.detect(counts[:, :4])
    result.save(tmp_path / "r.json")
    loaded = tenseg.load_result(tmp_path / "r.json")
    loaded.report(tmp_path / "r.html")
    assert repr(loaded.explain(0)) == repr(result.explain(0))
    assert str(tuple(map(int, result.explain(0).top("cell").index[0]))) in page_text(
        tmp_path / "r.html"
    )


def test_each_change_is_explained_by_its_own_two_segments():
    result = tenseg.detect(np.repeat([0, 9, 0], 30) + np.random.default_rng(0).normal(size=90))
    spans = [(each.before, each.after) for each in map(result.explain, (0, -1))]
    assert spans == [((0, 30), (30, 60)), ((30, 60), (60, 90))]
