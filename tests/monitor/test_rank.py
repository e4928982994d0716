"""The monitor's rank test: its threshold, its assumptions, and the model that it reads."""

import numpy as np
from scipy.signal import lfilter

from tenseg import Monitor


def first_alarm(X, history, *arguments, **options):
    """For a matrix with time in rows."""
    monitor = Monitor(X[:history], *arguments, **options)
    return next(filter(None, map(monitor.update, X[history:])), None)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_rarer_false_alarms_cost_a_longer_delay():
    X = noise(90, 2)
    X[60:] += 2.5
    quick, slow = (first_alarm(X, 60, every) for every in (20, 10**5))
    assert 60 < quick.raised < slow.raised


def test_noise_raises_no_more_alarms_than_promised():
    """In 10 runs of 5 slices, at one in 25, the bound on the mean number of alarms is 2."""
    assert sum(first_alarm(X, 40, 25) is not None for X in noise(10, 45, 2)) <= 2


def test_autocorrelation_is_not_a_change():
    X = lfilter([1], [1, -0.8], noise(130, 4), axis=0)
    assert first_alarm(X, 80, 100) is None


def test_a_known_cycle_does_not_hide_a_small_shift():
    X = noise(120, 2) + 20 * (np.arange(120) % 4)[:, None]
    X[100:] += 2.5
    assert abs(first_alarm(X, 100, period=4).began - 100) <= 1
    assert first_alarm(X, 100) is None


def test_columns_that_begin_to_move_together():
    X = noise(140, 2)
    X[100:, 1] = X[100:, 0]
    assert abs(first_alarm(X, 100).began - 100) <= 5
