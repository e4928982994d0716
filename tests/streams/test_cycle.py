import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import tenseg
from tenseg._streams.cycle import Cycle, candidate_periods, find_cycle, without_cycle

AUTO = tenseg.Calibrated(period="auto")
HOURS = np.arange(24 * 7 * 8)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (None, {7: None, 24: None, 168: None}),
        (pd.Index(list("abcdef")), {7: None, 24: None, 168: None}),
        (pd.date_range("2024", periods=99), {7: "weekly"}),
        (pd.bdate_range("2024", periods=99), {5: "weekly"}),
        (
            pd.date_range("2024-03", periods=3000, freq="15min", tz="CET"),
            {96: "daily", 672: "weekly"},
        ),
        (pd.to_timedelta(HOURS, unit="h"), {24: "daily", 168: "weekly"}),
        (pd.date_range("2024", periods=99, freq="W"), {}),
        (pd.period_range("2020", periods=60, freq="M"), {12: "yearly"}),
    ],
)
def test_the_candidates_follow_the_times(times, expected):
    assert candidate_periods(times) == expected


@pytest.mark.parametrize(("daily", "weekly", "period"), [(1, 0, 24), (1, 1, 168), (0, 0, None)])
def test_the_longest_cycle_that_shows_is_found(daily, weekly, period):
    levels = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 0.2, len(HOURS)))
    levels += daily * (HOURS % 24 < 9) + weekly * (HOURS // 24 % 7 > 4)
    cycle = find_cycle(levels[None], candidate_periods(None))
    assert (cycle and cycle.period) == period


def test_autocorrelation_is_no_cycle():
    walks = np.random.default_rng(0).standard_normal((200, 1, 700)).cumsum(axis=2)
    assert sum(find_cycle(walk, candidate_periods(None)) is not None for walk in walks) <= 1


@pytest.fixture(scope="module")
def weekly():
    """Quiet weekends, a wandering level, and ten times the activity for one week."""
    rng, days = np.random.default_rng(0), pd.date_range("2024", periods=280)
    rates = (
        200
        * np.where(days.day_of_week > 4, 0.3, 1)
        * np.exp(lfilter([1], [1, -0.7], rng.normal(0, 0.25, 280)))
    )
    rates[150:157] *= 10
    return pd.Series(rng.poisson(rates), days)


def test_auto_says_which_cycle_it_found(weekly):
    result, given = (tenseg.detect(weekly, method=m) for m in (AUTO, tenseg.Calibrated(period=7)))
    assert (result.period, result.method.period, given.period, given.notes) == (7, "auto", 7, ())
    assert result.change_points.tolist() == given.change_points.tolist() == [150, 157]
    assert "weekly cycle of 7 periods was found" in str(result)


def test_a_strong_cycle_gets_a_note_and_hides_no_pump(weekly):
    result = tenseg.detect(weekly)
    assert (result.period, result.change_points.tolist()) == (None, [150, 157])
    assert 'period="auto"' in result.notes[0]


def test_auto_says_when_there_is_no_cycle(counts):
    result = tenseg.detect(counts, method=AUTO)
    assert (result.period, result.change_points.tolist()) == (None, [70])
    assert result.notes == ("No daily or weekly cycle was found, so none was allowed for.",)
    assert tenseg.detect(counts).notes == ()


def test_a_period_does_not_cost_a_launch():
    rng = np.random.default_rng(0)
    rates = rng.lognormal(1, 0.7, (3, 1, 1, 140)) * np.ones((1, 3, 3, 1))
    rates[1, ..., :20] = 0
    result = tenseg.detect(rng.poisson(rates), method=tenseg.Calibrated(period=7))
    assert result.change_points.tolist() == [20]


@pytest.mark.parametrize(("n_times", "is_found"), [(20, False), (21, True)])
def test_a_cycle_must_repeat_three_times(n_times, is_found):
    levels = 1.0 * (np.arange(n_times) % 7 < 2)
    expected = Cycle(7, "weekly", pytest.approx(1)) if is_found else None
    assert find_cycle(levels[None], {7: "weekly"}) == expected


def test_a_cycles_strength_is_its_share_of_the_variance_and_any_row_may_show_it():
    rows = np.random.default_rng(0).standard_normal((2, 4800))
    rows[1] += np.sin(np.arange(4800) * np.pi / 12)
    assert find_cycle(rows, {24: None}).strength == pytest.approx(0.5 / 1.5, abs=0.03)


def test_a_cycle_is_found_at_the_level_of_its_f_test():
    """A period of 3 has one harmonic. Its power is compared with that of 20 neighbours."""
    critical = stats.f.isf(1e-3 / 2 / 2, 2, 40)  # For two rows, and two candidates.
    for ratio in 0.99, 1.01:
        spectrum = np.ones(151)
        spectrum[[89, 100, 111]] = 99, np.sqrt(ratio * critical), 99
        rows = np.vstack([np.fft.irfft(spectrum), np.zeros(300)])
        assert (find_cycle(rows, {3: None, 168: None}) is not None) == (ratio > 1)


def test_a_cycle_is_removed_at_its_local_depth_and_only_where_that_helps():
    week = np.tile([1.0, 1, 0, 0, 0, -1, -1], 30)
    noise = np.random.default_rng(0).standard_normal(210)
    rows = np.vstack([5 + week * np.repeat([1, 3], 105), noise])
    flat, same = without_cycle(rows, 7, 4)
    assert np.r_[flat[:84], flat[126:]] == pytest.approx(5)
    assert same.tolist() == noise.tolist()


def test_a_cycle_is_measured_from_two_or_more_other_cycles():
    week = np.tile([1.0, 1, 0, 0, 0, -1, -1], 3)[None]
    assert not without_cycle(week, 7, 4).any()
    assert without_cycle(week[:, :20], 7, 4).tolist() == week[:, :20].tolist()
