"""The monitor's small steps, against values that are worked out here."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg import Monitor
from tenseg._monitor.migration import migrate_from_1, migrate_from_2
from tenseg._monitor.signals import _launch_signals, new_layers
from tenseg._monitor.state import State, capacity
from tenseg._monitor.units import Units
from tenseg._monitor.window import appended, last
from tenseg._tensor import Dense, as_labelled
from tenseg._tensor.gather import as_sparse


def sparse_of(array):
    return as_sparse(Dense(np.asarray(array, float)))


def dense_of(tensor):
    result, (indices, values) = np.zeros(tensor.shape), tensor.entries()
    result[tuple(indices)] = values
    return result


def test_a_window_holds_the_latest_slices_as_its_modes_grow():
    X = np.random.default_rng(0).poisson(0.4, (3, 4, 12))
    X[2, :, :6] = X[:, 3, :6] = X[..., 8] = 0
    window = sparse_of(X[:2, :3, :2])
    for time in range(2, 12):
        seen = X[:2, :3] if time < 6 else X
        window = appended(window, sparse_of(seen[..., [time]]), 4)
        np.testing.assert_array_equal(dense_of(window), seen[..., max(time - 3, 0) : time + 1])
    np.testing.assert_array_equal(dense_of(last(window, 3)), X[..., 9:])
    assert [capacity(period) for period in (1, 25, 26)] == [200, 200, 208]


@pytest.mark.parametrize(
    ("values", "can_grow", "origin", "scale"),
    [
        ([0, 2, 8], False, 0, 4),
        ([1, 4, 16], False, 0, 4),
        ([100, 102, 108], False, 100, 4),
        ([-100, -102, -108], False, -100, 4),
        ([50, 50, 50], True, 0, 50),
    ],
)
def test_the_origin_moves_only_for_arrays_far_from_zero(values, can_grow, origin, scale):
    X = np.reshape(values, (1, 1, 3))
    units = Units.fit(sparse_of(X), can_grow)
    stabilised = units.apply(sparse_of(X))
    np.testing.assert_allclose(dense_of(stabilised), np.arcsinh((X - origin) / scale))
    np.testing.assert_array_equal(dense_of(units.undo(stabilised)), X)


def test_undone_columns_keep_their_fractions_and_their_zeros():
    units = Units.fit(sparse_of([[0.7, 0.71, 0.73], [0, 2e-9, 8e-9]]), False)
    X = np.array([[0, 1 + 1e-9], [3e-9, 0]])
    np.testing.assert_allclose(dense_of(units.undo(units.apply(sparse_of(X)))), X, rtol=1e-12)


def launched(active, n_layers=2, size=1.0):
    """A state of 40 slices, whose last layer is active only that many slices from the end."""
    X = np.ones((n_layers, 1, 2, 40))
    X[-1] = 0
    X[-1, ..., [-age for age in active]] = size
    return State.begin(as_labelled(X), 0, 1000, 1)


def test_a_launch_is_scored_by_the_chance_that_its_slices_are_so_recent():
    state = launched([1, 2, 4, 5])
    p_value = math.comb(5, 4) / math.comb(40, 4) * (20 * 2 / 0.18)
    (signal,) = _launch_signals(state, -math.log(p_value) - 0.01)
    assert (signal.length, signal.layer) == (5, 1)
    assert signal.score == pytest.approx(-math.log(p_value))
    assert list(_launch_signals(state, -math.log(p_value) + 0.01)) == []


def test_a_layer_is_new_for_twenty_slices():
    assert [list(new_layers(launched([age]))) for age in (20, 21)] == [[(1, 1, 20)], []]


@pytest.mark.parametrize(("n_busier", "n_signals"), [(31, 1), (32, 0)])
def test_a_launch_must_be_among_the_32_busiest_layers(n_busier, n_signals):
    state = launched(range(1, 9), n_busier + 1, size=0.5)
    assert len(list(_launch_signals(state, 0))) == n_signals


def test_the_model_is_refitted_when_the_window_has_turned_over():
    state = launched([1])
    later = (replace(state, n_seen=n, fitted_at=50).refitted_if_due() for n in (249, 250))
    assert [each.fitted_at for each in later] == [50, 250]


def events(times, **columns):
    return pd.DataFrame({"time": times, "from": "a", "to": "b", "amount": 5.0, **columns})


DAYS = pd.date_range("2024-01-01", periods=31)


def latest(monitor):
    return dense_of(monitor._state.window.values)[..., -1].sum()


def test_later_events_pass_through_the_filters_of_the_history():
    options = {"weight": "amount", "min_amount": 2, "ignore": "c"}
    history = pd.concat([events(DAYS[:30]), events(DAYS[:1], to="c")])
    today = events([DAYS[30]] * 4, amount=[1, 2, 3, 7], to=list("bbbc"))
    for form in today, tenseg.read_events(today, weight="amount", min_amount=2):
        monitor = Monitor(tenseg.read_events(history, **options))
        monitor.update(form)
        assert latest(monitor) == 5


def test_a_day_that_was_read_in_another_zone_keeps_its_date():
    monitor = Monitor(tenseg.read_events(events(DAYS[:30])))
    monitor.update(tenseg.read_events(events([DAYS[30]] * 3), every="1D", timezone="Asia/Tokyo"))
    assert (monitor.n_seen, latest(monitor)) == (31, 3)


def test_events_of_another_kind_than_the_history_are_refused():
    monitor = Monitor(tenseg.read_events(events(DAYS[:30], token=["A", "B"] * 15)))
    today = events(DAYS[30:])
    with pytest.raises(ValueError, match="need a column named 'layer'"):
        monitor.update(tenseg.read_events(today, every="1D"))
    with pytest.raises(ValueError, match="as the history was: with every='1D'"):
        monitor.update(tenseg.read_events(today, every="1h"))
    with pytest.raises(TypeError, match="takes arrays and not events"):
        Monitor(np.ones((2, 2, 30))).update(tenseg.read_events(today))
    assert repr(monitor) == "Monitor(30 slices seen, normal since 0)"


def old_watch(header, **settled):
    tally = {"latest": 0, "first_open": None, "open": [[0, ["T", "1.0", "b"], 1.0]]}
    return {
        "settings": {"every": "1D", "timezone": "UTC", "layer": None},
        "settled": {"dayfirst": True, "layer": None, **settled},
        "layout": {"header": header},
        "origin": 0,
        "tally": tally | {"waiting": [[5, ["T", "2.0", "b"], 1.0]]},
    }


@pytest.mark.parametrize(
    ("header", "layer"),
    [(["Asset", "Token"], "Token"), (["Token", "token_address"], None), (["collection"], False)],
)
def test_a_watch_of_version_1_keeps_the_column_of_its_layers(header, layer):
    migrate_from_1({"monitor": None, "watch": (watch := old_watch(header))})
    assert watch["settled"]["layer"] == layer


@pytest.mark.parametrize(
    ("old", "votes"),
    [({"lead": -4}, (0, 4)), ({"lead": 2}, (2, 0)), ({"decimal": ","}, (0, 3)), ({}, (0, 0))],
)
def test_a_watch_of_version_2_keeps_what_it_learned_of_notation(old, votes):
    watch = old_watch([], run=7, has_other_times=True, latest=99, **old)
    migrate_from_2({"monitor": None, "watch": watch})
    settled = watch["settled"]
    assert (settled["votes"]["."], settled["votes"][","]) == votes
    kept = [settled[name] for name in ("dayfirst", "n_dates", "n_other_times", "latest", "layer")]
    assert kept == [True, 7, 1, 99, None]
    assert watch["tally"]["waiting"] == [[5, ["T", "2", "b"], 1.0]]
