"""The size test: its kernel against the twin, its parts against counting, and what it finds."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tenseg._search import select_backend
from tenseg._search.calibrated import steps
from tenseg._search.calibrated.abrupt import find_abrupt
from tenseg._search.calibrated.wald_wolfowitz import most_runs_evidence, runs_evidence
from tenseg._streams.activity import Group


def wandering(seed, n=300, level=200.0):
    """Rates whose logarithm is an AR(1) with coefficient 0.8 and deviation 0.4."""
    noise = np.random.default_rng(seed).normal(0, 0.24, n)
    return level * np.exp(lfilter([1], [1, -0.8], noise))


def found(*rows, min_size=4, least_shift=None, alpha=0.01):
    groups = [Group(np.array(rows, float).round(), least_shift)]
    changes = find_abrupt(groups, alpha, 0.4, min_size, 1, select_backend(None))
    return [change.split for change in changes]


@given(st.integers(0, 10**6), st.integers(3, 200), st.integers(4, 9), st.integers(4, 50))
def test_the_kernel_equals_its_twin(core, seed, n, shortest, narrow):
    rng = np.random.default_rng(seed)
    lift = np.where(np.arange(n) > rng.integers(n), 5.0, 0.0)
    rows = [
        rng.standard_normal(n) + lift,
        rng.poisson(0.2 + lift),
        rng.poisson(0.1, n),
        lift,
        0 * lift,
    ]
    levels = np.array(rows, float)
    arguments = levels, levels != 0, shortest, ((60, 0.15), (narrow, 0.25)), 2
    np.testing.assert_allclose(
        core.find_steps(*arguments), steps.find_steps(*arguments), atol=1e-12
    )


def test_the_binding_refuses_what_would_panic(core):
    levels, windows = np.ones((2, 20)), ((60, 0.15), (20, 0.25))
    with pytest.raises(ValueError, match="active must match"):
        core.find_steps(levels, np.ones((2, 19), bool), 4, windows, 1)
    with pytest.raises(ValueError, match="at least 4"):
        core.find_steps(levels, levels > 0, 3, windows, 1)
    with pytest.raises(ValueError, match="trim must be a share"):
        core.find_steps(levels, levels > 0, 4, ((60, 1.5), (20, 0.25)), 1)


@pytest.mark.parametrize("coefficient", [0.0, 0.3, 0.6, 0.9, 0.9999])
def test_a_jump_varies_as_a_fixed_multiple_of_a_move(coefficient):
    covariance = coefficient ** np.abs(np.subtract.outer(range(8), range(8)))
    jump = np.r_[-steps.WEIGHTS[::-1], steps.WEIGHTS]
    ratio = np.sqrt(jump @ covariance @ jump / (2 - 2 * coefficient**steps.WIDTH))
    assert ratio == pytest.approx(steps.JUMP_PER_MOVE, rel=0.02)


@pytest.mark.parametrize(
    "high", [(0, 1, 2, 3, 4), (3, 4, 5, 6, 7), (0, 1, 5, 6, 12), (0, 2, 4, 6, 8)]
)
def test_the_runs_test_is_exact(high):
    def n_runs(places):
        return np.count_nonzero(np.diff(np.isin(range(13), places)))

    every = [n_runs(places) for places in itertools.combinations(range(13), 5)]
    values = 9.0 * np.isin(range(13), high) + np.linspace(0, 1, 13)
    chance = np.mean(np.array(every) <= n_runs(high))
    assert np.exp(-runs_evidence(values, 4)) == pytest.approx(chance)


def test_the_quick_bound_on_the_runs_test_holds_and_is_close():
    rng = np.random.default_rng(0)
    rows = np.vstack(
        [rng.poisson(wandering(seed, 80, 3.0 ** (seed % 8 - 4))) for seed in range(80)]
    )
    exact = np.array([runs_evidence(1.0 * row, 4) for row in rows])
    excess = most_runs_evidence(1.0 * rows, 4) - exact
    assert excess.min() > -1e-9
    assert 0 < excess[exact > 10].max() < 1


@pytest.mark.parametrize(("factor", "length"), [(20, 7), (0.05, 7), (20, 4), (0, 10), (12, 50)])
def test_an_excursion_shows_through_autocorrelation(factor, length):
    rates = wandering(0)
    assert found(rates) == []
    rates[150 : 150 + length] *= factor
    assert found(rates) == [150, 150 + length]


@pytest.mark.parametrize("length", [1, 2, 3])
def test_a_few_outliers_are_no_change(length):
    rates = wandering(1)
    rates[150 : 150 + length] *= 1000
    assert found(rates) == []


def test_an_excursion_shorter_than_min_size_is_no_change():
    rates = wandering(1)
    rates[150:157] *= 30
    assert found(rates, min_size=7) == [150, 157]
    assert found(rates, min_size=8) == []


def test_an_outlier_beside_a_step_does_not_move_it():
    rates = wandering(2)
    rates[150:] *= 30
    rates[147] *= 10**5
    assert found(rates) == [150]


def test_one_large_step_makes_no_excursion_with_a_wobble():
    runs = [found(wandering(seed) * np.repeat([1, 100], 150)) for seed in range(60)]
    assert runs == [[150]] * 60


def test_close_changes_in_different_streams_are_both_kept():
    first, second = wandering(3), wandering(4, level=50)
    first[100:] *= 30
    second[104:] *= 30
    assert found(first, second) == [100, 104]
    # Three slices apart, the smaller gives way by one; two apart, it is taken as the same change.
    assert found(first, np.r_[second[1:], second[-1]]) == [100, 104]
    assert found(first, np.r_[second[2:], second[-2:]]) == [100]


def test_a_launch_is_dated_by_its_first_activity():
    counts = np.r_[np.zeros(60), 3, np.random.default_rng(0).lognormal(3, 0.9, 139) + 1]
    assert found(counts) == [60]


def test_regular_gaps_are_no_silences():
    assert found(wandering(5, 336) * (np.arange(336) % 12 < 7)) == []


def test_a_small_account_that_arrives_is_no_change_but_its_outage_is():
    least = np.full(300, 100.0)
    assert found(wandering(6, level=40) * (np.arange(300) >= 100), least_shift=least) == []
    assert found(wandering(6, level=400) * (np.arange(300) >= 100), least_shift=least) == [100]
    assert found(wandering(6, level=40) * (np.arange(300) // 20 != 5), least_shift=least) == [
        100,
        120,
    ]


def test_a_change_in_the_noise_makes_no_steps():
    noise = lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((20, 600)))
    assert found(*(1000 * noise * np.tile(np.repeat([1, 12], 60), 5))) == []


def test_a_size_alone_is_not_enough_in_a_stream_that_may_be_exchangeable():
    """Five high values among twelve are all at one end in 1 order of 396; the share is 0.4."""
    row = np.r_[np.full(7, 1e6), np.full(5, 1e9)] + 10 * np.arange(12)
    assert found(row, alpha=0.01) == [7]
    assert found(row, alpha=0.005) == []


def test_each_stream_and_each_group_adds_to_the_correction():
    row, flat = np.r_[np.full(7, 1e6), np.full(5, 1e9)] + 10 * np.arange(12), np.ones(12)

    def p_value(*groups):
        groups = [Group(np.array(rows)) for rows in groups]
        return find_abrupt(groups, 0.5, 0.4, 4, 1, select_backend(None))[0].p_value

    assert p_value([row]) == pytest.approx(1 / 396 / 0.4)
    assert p_value([row, flat, flat], [flat]) == pytest.approx(6 * p_value([row]))


def test_a_gap_is_judged_against_the_gaps_around_it():
    counts = np.random.default_rng(0).lognormal(3, 0.5, 300) + 1
    counts[150:166] = 0
    assert found(counts) == [150, 166]
    for start in 10, 40, 70, 100, 190, 220, 250, 280:
        counts[start : start + 14] = 0
    assert found(counts) == []


def test_a_step_of_one_count_is_within_poisson_noise():
    assert found(np.repeat([2, 1], 150)) == []
    assert found(np.repeat([200, 100], 150) + np.arange(300) % 2) == [150]
