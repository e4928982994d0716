"""Inputs that `detect` gets wrong without one rule, for the rules that no benchmark shows."""

import numpy as np
import pytest
from scipy.signal import lfilter

import tenseg


def autoregressive(rng, n, coefficient, deviation):
    noise = rng.normal(0, deviation * (1 - coefficient**2) ** 0.5, n + 50)
    return lfilter([1], [1, -coefficient], noise)[50:]


def counts(rng, rate):
    return rng.poisson(np.broadcast_to(rate, (2, 3, 3, rate.shape[-1])))


def changes(X, period=None):
    return tenseg.detect(X, method=tenseg.Calibrated(period=period)).change_points.tolist()


def test_random_spikes_on_a_weekly_cycle_are_no_change():
    """The runs test must also reject once the cycle is taken out."""
    rng, week = np.random.default_rng(8), np.where(np.arange(280) % 7 >= 5, 2, 20)
    assert changes(counts(rng, week * np.where(rng.random(280) < 0.08, 20, 1)), 7) == []


def test_a_step_in_three_weeks_is_not_taken_out_with_the_cycle():
    """A stream keeps its levels if removing the cycle would make it noisier."""
    rng, rate = np.random.default_rng(0), np.full((2, 1, 1, 21), 40.0)
    rate[0, ..., np.arange(21) % 7 < 2] /= 5
    rate[1] *= np.exp(autoregressive(rng, 21, 0.8, 0.2))
    rate[1, ..., 10:] *= 20
    with pytest.warns(tenseg.TensegWarning, match="under 5 cycles"):
        assert changes(counts(rng, rate), 7) == [10]


def test_the_first_and_last_of_many_regular_gaps_are_like_the_others():
    """A short stretch at the series' end does not show that there are no other gaps."""
    rng = np.random.default_rng(0)
    is_open = (np.arange(300) + rng.integers(30)) % 30 >= 10
    assert changes(counts(rng, 5.0 * is_open)) == []


def test_a_pause_of_a_minor_account_is_no_change_of_the_ledger():
    """An excursion in a long mode must move 1% of the whole activity."""
    rng, rate = np.random.default_rng(0), np.full((60, 2, 200), 0.05)
    rate[:4] = 3000 * np.exp(autoregressive(rng, 200, 0.8, 0.3))
    rate[5] = 50 * np.exp(autoregressive(rng, 200, 0.8, 0.3))
    rate[5, :, 100:106] /= 50
    assert changes(rng.poisson(rate)) == []


def test_of_close_steps_in_two_columns_the_clearer_gives_the_date():
    """Columns in their own units are not ranked by how much they move."""
    rng = np.random.default_rng(0)
    precise = rng.normal(2000, 1, 200) + 60 * (np.arange(200) >= 100)
    noisy = np.exp(autoregressive(rng, 200, 0.8, 0.3)) * np.repeat([1, 12], [102, 98])
    assert changes(np.column_stack([precise, noisy])) == [100]


def test_the_swings_of_a_volatile_stretch_are_not_steps():
    """A positive stream is measured in a narrow window where that is far noisier."""
    rng, swing = np.random.default_rng(0), np.repeat([1, 8, 1], [140, 25, 135])
    found = changes(counts(rng, 300 * np.exp(swing * autoregressive(rng, 300, 0.9, 0.1))))
    assert not [point for point in found if 145 < point < 160]


def test_a_slow_drift_of_every_cell_has_no_abrupt_change():
    """The whole-slice test skips the segments beside a gradual change."""
    rng = np.random.default_rng(0)
    first, last = rng.lognormal(0, 0.3, (2, 4, 10, 10, 1))
    X = rng.poisson(2 * (first + (last - first) * np.linspace(0, 1, 300)))
    assert tenseg.detect(X).gradual.tolist() == [True]
