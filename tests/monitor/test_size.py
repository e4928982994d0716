"""The monitor's size test, an alarm's episodes, and invariance to units and to axis order."""

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.signal import lfilter

import tenseg
from tenseg import Monitor
from tenseg._monitor.signals import _size_groups
from tenseg._streams.activity import Activity
from tenseg._tensor import Dense

pytestmark = pytest.mark.filterwarnings("ignore:The history holds")


def alarms(X, history, **options):
    monitor = Monitor(X[..., :history], **options)
    return [a for time in range(history, X.shape[-1]) if (a := monitor.update(X[..., time]))]


def wandering(factor, length):
    """Volume with autocorrelation 0.8. From 110, the second layer is ``factor`` times as busy."""
    rng = np.random.default_rng(0)
    rates = 2 * np.exp(lfilter([1], [1, -0.8], rng.normal(0, 0.2, 125))) * np.ones((3, 5, 5, 1))
    rates[1, ..., 110 : 110 + length] *= factor
    return rng.poisson(rates)


@pytest.mark.parametrize("factor", [20, 0.05])
def test_both_ends_of_a_large_episode_are_raised_on_their_fourth_slice(factor):
    found = alarms(wandering(factor, 7), 100)
    assert [alarm.began for alarm in found] == [110, 117]
    assert max(alarm.raised - alarm.began for alarm in found) <= 3
    assert found[0].top(0, 1).index[0] == 1


def test_a_lone_outlier_raises_nothing():
    assert alarms(wandering(1000, 1), 100) == []


def test_a_huge_step_shows_through_strong_autocorrelation_in_signed_data():
    X = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((2, 4, 4, 130)))
    X[..., 120:] += 40 * np.einsum("i,j,k->ijk", [1, -1], [1, -1, 1, -1], [1, 1, -1, -1])[..., None]
    assert [(a.began, a.raised <= 123) for a in alarms(X, 110)] == [(120, True)]


def test_an_alarm_names_the_burst_and_the_group_in_its_slices(export):
    day = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.repeat(np.arange(55, 60), 90), unit="D")
    ring = {"sender": ["x", "y", "z"] * 150, "receiver": ["y", "z", "x"] * 150}
    events = pd.concat([export, pd.DataFrame({"time": day, "token": "AAA", "amount": 1.0, **ring})])
    periods = [rows for _, rows in events.groupby(events.time.dt.date)]
    monitor = Monitor(tenseg.read_events(pd.concat(periods[:50])))
    alarm = next(filter(None, map(monitor.update, periods[50:60])))
    group, burst = alarm.episodes
    assert isinstance(group, tenseg.Episode)
    assert (group.pattern, sorted(group.accounts), burst.kind) == ("ring", list("xyz"), "burst")
    assert (group.start, group.end, group.start_time) == (55, alarm.raised + 1, day[0])
    assert group.edges["inside"].tolist() == [30 * (group.end - 55)] * 3
    assert group.summary in repr(alarm)
    assert alarm.to_dict()["episodes"][0]["start_time"] == "2024-02-25T00:00:00"


def test_an_episode_is_dated_from_the_first_slice_and_an_old_one_is_not_named():
    rates = np.full((6, 6, 262), 0.5)
    rates[0, :, 150:153] = 200
    rates[1, :, 255:] = 30
    (alarm,) = alarms(np.random.default_rng(0).poisson(rates), 250)
    assert {(e.start, e.start_time) for e in alarm.episodes} == {(255, None)}
    assert alarm.episodes[-1].accounts == (1,)
    assert "from 255" in alarm.episodes[-1].summary
    low, high = alarm.episodes[-1].plot().get_xlim()
    assert (low, high) == pytest.approx((alarm.raised - 199, alarm.raised), abs=2)


@pytest.mark.parametrize("seed", range(2))
def test_the_units_and_offsets_of_columns_do_not_matter(tmp_path, seed):
    X = np.random.default_rng(seed).standard_normal((130, 3))
    X[90:, 1] = 0.2 * X[90:, 1] + X[90:, 0]
    X[120:, 2] += 9

    def run(data):
        Monitor(data[:80]).save(tmp_path / "m")
        monitor = Monitor.load(tmp_path / "m")
        return [alarm for row in data[80:] if (alarm := monitor.update(row))]

    plain, scaled, moved = run(X), run(X * [1e6, 1, 1e-9]), run(X + np.array([0, 0, 1e12]))
    assert [(a.began, a.raised) for a in plain] == [(a.began, a.raised) for a in scaled]
    assert plain[-1].began == moved[-1].began == 120
    assert scaled[-1].top(0).loc[2, "after"] == pytest.approx(
        1e-9 * plain[-1].top(0).loc[2, "after"]
    )
    assert scaled[-1].episodes == ()


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e12), (1, 4e15), (1e307, 0)])
def test_a_tensor_far_from_zero_keeps_its_alarm(counts, scale, offset):
    (alarm,) = alarms(counts[..., :80] * scale + offset, 60)
    assert (alarm.began, alarm.raised, alarm.top(0, 1).index[0]) == (70, 73, 1)


def test_the_running_totals_give_the_streams_of_the_whole_window():
    rng = np.random.default_rng(0)
    shape = 3, 1, 40, 204
    X = rng.poisson(0.3, shape) * rng.lognormal(0, 2, shape)
    monitor = Monitor(X[..., :198])
    for time in range(198, 204):
        monitor.update(X[..., time])
    whole = Activity.of_tensor(Dense(X[..., 4:])).groups
    for ours, expected in zip(_size_groups(monitor._state), whole, strict=True):
        np.testing.assert_allclose(ours.values, expected.values, rtol=1e-9)
        assert ours.least_shift == pytest.approx(expected.least_shift)


def test_an_xarray_slice_is_read_by_its_dimensions(counts):
    X = xarray.DataArray(counts[..., :80] * np.arange(1, 6)[:, None], dims=["a", "b", "c", "time"])

    def run(form):
        monitor = Monitor(X[..., :50])
        return [a.to_dict() for time in range(50, 80) if (a := monitor.update(form(time)))]

    expected = run(lambda time: X[..., time])
    assert [alarm["began"] for alarm in expected] == pytest.approx([70], abs=1)
    assert run(lambda time: X[..., time].transpose("a", "c", "b")) == expected
    assert run(lambda time: X[..., [time]].transpose("time", "c", "a", "b")) == expected
    with pytest.raises(ValueError, match=r"dimensions \('a', 'b', 'd'\)"):
        run(lambda time: X[..., time].rename(c="d"))


@pytest.mark.parametrize(("n_columns", "raised"), [(32, 103), (33, 103), (100, 104)])
def test_a_step_in_one_of_many_columns_with_their_own_units(tmp_path, n_columns, raised):
    """With 100 columns, the Bonferroni correction costs one more slice."""
    X = np.random.default_rng(0).standard_normal((110, n_columns))
    X[100:, 7] += 8
    X = X * np.geomspace(1e-3, 1e6, n_columns) + 1e8 * (np.arange(n_columns) == 7)
    Monitor(X[:98]).save(tmp_path / "m")
    alarm = next(filter(None, map(Monitor.load(tmp_path / "m").update, X[98:])))
    assert (alarm.began, alarm.raised, alarm.top(0, 1).index[0]) == (100, raised, 7)


def test_a_wide_matrix_of_counts_is_also_judged_by_its_total():
    """The volume is autocorrelated, and no one column has enough counts to show the fall."""
    rng = np.random.default_rng(0)
    volume = np.exp(lfilter([1], [1, -0.8], rng.normal(0, 0.1, 104)))
    volume[100:] *= 0.1
    X = rng.poisson(volume[:, None] * np.ones(300))
    monitor = Monitor(X[:98])
    assert [(a.began, a.raised) for a in map(monitor.update, X[98:]) if a] == [(100, 103)]
