"""What `episodes` takes and gives, and what its answer must not depend on."""

import dataclasses
import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import sparse

import tenseg
from tenseg._episodes import renumbered


@pytest.fixture(scope="module")
def X():
    """Two layers of noise among 12 accounts, with a ring and a flood."""
    X = np.random.default_rng(0).poisson(0.01, (2, 12, 12, 80))
    X[..., 25:40] = 0
    X[1, [2, 5, 7], [5, 7, 2], 30:34] = 3
    X[0, 9, 4, 60] = 90
    X.flags.writeable = False
    return X


def answer(found):
    return [(e.kind, e.score, e.accounts, e.layers, e.start, e.end, e.summary) for e in found]


FORMS = {
    "floats": lambda X: X.astype(np.float32),
    "bytes": lambda X: X.astype(np.uint8),
    "sparse": sparse.coo_array,
    "xarray": lambda X: xarray.DataArray(np.moveaxis(X, -1, 0), dims=["time", "a", "b", "c"]),
    "dask": lambda X: dask.array.from_array(X, chunks=(1, 12, 12, 32)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_answer_of_the_plain_array(X, form):
    found = tenseg.episodes(FORMS[form](X))
    assert answer(found) == answer(tenseg.episodes(np.moveaxis(X, -1, 1), time_axis=1))
    ring = found[0]
    assert (set(ring.accounts), ring.layers, ring.start, ring.end) == ({2, 5, 7}, (1,), 30, 34)
    assert ring.start_time is ring.end_time is None


@pytest.mark.parametrize("unit", [1e-300, 0.37, 10**6, 1e300])
def test_an_array_of_amounts_in_any_unit(X, unit):
    found = tenseg.episodes(X.sum(axis=0) * unit)
    assert (set(found[0].accounts), found[0].layers) == ({2, 5, 7}, ())
    assert "12 contacts" in found[0].summary
    burst = next(episode for episode in found if episode.kind == "burst")
    assert (burst.accounts, burst.pattern) == ((9,), "amount")
    assert burst.edges.amount_inside[0] == pytest.approx(90 * unit)


def test_labels_come_from_xarray(X):
    names, days = list("abcdefghijkl"), pd.date_range("2024-01-01", periods=61)
    found = tenseg.episodes(
        xarray.DataArray(X[0, ..., :61], {"from": names, "to": names, "day": days}), kind="burst"
    )
    assert (found[0].accounts, found[0].start_time) == (("j",), days[60])
    assert found[0].end_time == pd.Timestamp("2024-03-02")


@pytest.mark.parametrize("amount", [0.0, -2.5, 7.0])
def test_weight_adds_amounts_and_keeps_the_transfers(find, rows_of, amount):
    pair = rows_of([("a", "b"), ("b", "a")], 70, 72, count=9, amount=amount)
    found = find(pair, weight="amount", kind="group")
    assert answer(found) == answer(find(pair, kind="group"))
    assert (
        found[0].edges[["inside", "amount_inside"]].to_numpy().tolist() == [[18, 18 * amount]] * 2
    )


@pytest.mark.parametrize("option", ["binary", "normalise"])
def test_without_counts_the_sentence_says_contacts(everyday, rows_of, option):
    rows = pd.concat([everyday, rows_of([("a", "b"), ("b", "a")], 70, 80, count=3)])
    group = tenseg.episodes(tenseg.read_events(rows, **{option: True}))[0]
    assert "sent 10 contacts to account b and got 10 back" in group.summary


@pytest.mark.parametrize("weight", [None, "amount"])
def test_row_order_and_names_do_not_matter(weight):
    rows, rng = tenseg.simulate.market(seed=1)[0], np.random.default_rng(0)
    known = sorted({*rows.sender, *rows.receiver})
    names = dict(zip(known, rng.permutation(known).tolist(), strict=True))
    renamed = rows.assign(sender=rows.sender.map(names), receiver=rows.receiver.map(names))
    plain, other = (
        tenseg.episodes(tenseg.read_events(each, weight=weight), limit=25, backend="rust")
        for each in (rows, renamed.sample(frac=1, random_state=0))
    )
    assert len(plain) == 50
    assert [
        (e.score, e.start, e.end, e.pattern, {names[a] for a in e.accounts}) for e in plain
    ] == [(e.score, e.start, e.end, e.pattern, set(e.accounts)) for e in other]


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 7), st.integers(1, 40))
def test_properties_of_any_ledger(seed, n_layers, n_accounts, n_times):
    rng, shape = np.random.default_rng(seed), (n_layers, n_accounts, n_accounts, n_times)
    X = rng.geometric(rng.choice([0.03, 0.9]), shape) * (rng.random(shape) < rng.random() ** 3)
    X = X * rng.lognormal(0, 3, shape) if seed % 3 == 0 else X
    found = tenseg.episodes(X, backend="rust")
    assert answer(found) == answer(tenseg.episodes(X, backend="python"))
    for kind in "group", "burst":
        own = [episode for episode in found if episode.kind == kind]
        assert [e.score for e in own] == sorted((e.score for e in own), reverse=True)
        assert answer(tenseg.episodes(X, kind=kind, limit=2)) == answer(own[:2])
    for episode in found:
        assert 0 <= episode.start < episode.end <= n_times
        cells = X[episode.edges.layer, episode.edges.source, episode.edges.target]
        column = "amount_inside" if seed % 3 == 0 else "inside"
        inside = cells[:, episode.start : episode.end]
        np.testing.assert_allclose(episode.edges[column], inside.sum(axis=1))
        np.testing.assert_array_equal(inside.any(axis=0)[[0, -1]], True)


@pytest.mark.parametrize(
    "X", [np.zeros((3, 3, 50)), np.ones((2, 4, 4, 50)), np.ones((4, 4, 1)), np.ones((1, 1, 2))]
)
def test_empty_steady_and_one_period_ledgers_have_none(X, backend):
    found = tenseg.episodes(X, backend=backend)
    assert (len(found), str(found)) == (0, "0 groups and 0 bursts")
    assert found.to_frame().shape == (0, 10)


UNLIKE = xarray.DataArray(np.ones((2, 2, 9)), {"a": [0, 1], "b": [1, 0], "time": range(9)})


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.ones((50, 3)), {}, r"shape, with time last, is \(3, 50\).*sender × receiver"),
        (np.ones((3, 4, 50)), {}, r"is \(3, 4, 50\)"),
        (UNLIKE, {}, "'a' and 'b' do not have the same labels"),
        (-np.ones((3, 3, 50)), {}, "negative values"),
        (np.full((3, 3, 50), np.nan), {}, "missing"),
        ("transfers.csv", {}, "read_events"),
        (np.ones((3, 3, 9)), {"kind": "ring"}, "kind must be one of 'group', 'burst'"),
        (np.ones((3, 3, 9)), {"limit": 0}, "limit must be at least 1"),
    ],
)
def test_bad_input_is_named(X, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tenseg.episodes(X, **options)


def test_the_result_is_a_sequence_of_frozen_episodes(X):
    found = tenseg.episodes(X, limit=1)
    assert [episode.kind for episode in found] == ["group", "burst"]
    assert answer(found[1:]) == answer([found[-1]])
    assert answer(pickle.loads(pickle.dumps(found))) == answer(found)
    assert found.to_frame().summary.tolist() == [episode.summary for episode in found]
    for text in str(found), found._repr_html_():
        assert found[1].summary in text
        assert "not a p-value" in text
    with pytest.raises(dataclasses.FrozenInstanceError):
        found[0].score = 0


def test_a_plot_has_the_activity_and_an_arrow_for_each_edge(X):
    ring = tenseg.episodes(X)[0]
    ax = ring.plot()
    stems = [segment[1].tolist() for segment in ax.collections[1].get_segments()]
    assert stems == [[time + 0.5, 9] for time in range(30, 34)]
    assert len(ax.figure.axes[1].patches) == 3
    assert {text.get_text() for text in ax.figure.axes[1].texts} == {"2", "5", "7"}
    _, own = pyplot.subplots()
    assert ring.plot(own) is own


def test_a_plot_of_periods_that_are_counted_from_an_earlier_one(X):
    ring = tenseg.episodes(X)[0]
    later = renumbered(ring, 500)
    assert (later.start, later.end) == (530, 534)
    ax = later.plot()
    assert [stem[0, 0] for stem in ax.collections[1].get_segments()] == [530.5, 531.5, 532.5, 533.5]
    assert ax.get_xlim() == (500, 580)


@pytest.mark.parametrize(
    ("values", "words"),
    [([100, 100], "100 transfers"), ([900, 100], "900 transfers"), ([101, 101], "1 contact")],
)
def test_whole_numbers_are_counts_if_half_are_at_most_100(values, words):
    X = np.zeros((2, 2, 100))
    X[[0, 1], [1, 0], 40] = values
    assert f"account 0 sent {words} to" in tenseg.episodes(X)[0].summary


def test_a_slice_counts_only_its_own_kinds(X):
    assert str(tenseg.episodes(X, limit=1)[1:]).splitlines()[0] == "1 burst"
