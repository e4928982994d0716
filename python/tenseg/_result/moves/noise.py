"""Comparing the two sides of a change in a way that outliers and autocorrelation do not fool."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tenseg._base.median import median
from tenseg._base.types import Floats

#: So many values at each extreme are winsorised, but at most a fifth of all.
_OUTLIERS = 3

_MOST_AUTOCORRELATION = 0.95

#: The variance of the median of 7 normal values, over that of their mean.
_MEDIAN = 1.47

#: For the first differences of normal noise: the share of their sum of squares that is left when
#: the largest fifth are winsorised, and the degrees of freedom that each difference adds.
_KEPT_SQUARES, _FREEDOM_PER_STEP = 0.68, 0.5


def winsorised(values: Floats, at_least: int = 0) -> Floats:
    """With the few most extreme values along the last axis pulled in to the next."""
    n, ordered = values.shape[-1], np.sort(values)
    count = min(max(_n_outliers(n), at_least), max(n // 2 - 1, 0))
    return values.clip(ordered[..., count, None], ordered[..., -1 - count, None])


def _n_outliers(n: int) -> int:
    return min(_OUTLIERS, n // 5)


def compare_medians(
    rows: Floats, least_variances: Floats, split: int, width: int
) -> tuple[Floats, Floats]:
    """Each row's t statistic and p-value, for the medians of ``width`` slices on each side.

    The noise is estimated from the steps between slices, with the largest fifth winsorised, so that
    neither a spike nor another change nearby adds to it.
    """
    from scipy.special import stdtr

    before, after = rows[:, :split][:, -width:], rows[:, split:][:, :width]
    shifts = median(after) - median(before)
    steps = np.square(np.diff(rows))
    limits = np.sort(steps)[:, -1 - steps.shape[1] // 5, None]
    variances = np.minimum(steps, limits).mean(axis=1) / (2 * _KEPT_SQUARES) + least_variances
    t = shifts / np.sqrt(variances * _MEDIAN * (1 / before.shape[1] + 1 / after.shape[1]))
    return t, 2 * stdtr(max(steps.shape[1] * _FREEDOM_PER_STEP, 1), -np.abs(t))


def compare_presence(rows: Floats, split: int) -> Floats:
    """Fisher's exact p-value for each row that is all zeros on one side; for the others, 1."""
    from scipy.special import betaln

    n, counts = rows.shape[1], np.count_nonzero(rows, axis=1).clip(1)
    n_before = np.count_nonzero(rows[:, :split], axis=1)
    lengths = np.where(n_before, split, n - split)
    # The logarithm of (lengths choose counts) / (n choose counts).
    rest = np.maximum(lengths - counts, 0) + 1
    logs = betaln(counts, n - counts + 1) - betaln(counts, rest)
    return np.where((n_before == 0) | (n_before == counts), 2 * np.exp(np.minimum(logs, 0)), 1)


def compare_means(
    rows: Floats, least_variances: Floats, split: int
) -> tuple[Floats, Floats, Floats]:
    """A t-test of each row's winsorised means on the two sides, with Yuen's standard error.

    Returns the statistic, its p-value, and the p-value if the noise is an AR(1), so that drift is
    not taken for a step.
    """
    from scipy.special import stdtr

    a, b = split, rows.shape[1] - split
    sides = winsorised(rows[:, :split]), winsorised(rows[:, split:])
    means = [side.mean(axis=1) for side in sides]
    shifts = means[1] - means[0]
    residuals = [side - mean[:, None] for side, mean in zip(sides, means, strict=True)]
    rho = autocorrelations(residuals)
    # The variance of a sum of a, of b, and of a + b values of that AR(1), whose own variance is 1.
    ns = np.array([[a], [b], [a + b]])
    of_sums = (ns * (1 + rho) - 2 * rho * (1 - rho**ns) / (1 - rho)) / (1 - rho)
    of_a, of_b, of_both = of_sums

    white = drifting = least_variances * (1 / a + 1 / b)
    for side, n, of_sum in zip(residuals, (a, b), (of_a, of_b), strict=True):
        squares = np.vecdot(side, side) * (n / (n - 2 * _n_outliers(n)) ** 2)
        white = white + squares / max(n - 1, 1)
        drifting = drifting + squares / np.maximum(n - of_sum / n, 0.1)
    inflation = (of_a / a**2 + of_b / b**2 - (of_both - of_a - of_b) / (a * b)) / (1 / a + 1 / b)
    drifting = np.maximum(drifting * inflation, white)

    freedom = max(a + b - 2, 1)
    fewer = freedom * (1 - rho**2) / (1 + rho**2)
    t = shifts / np.sqrt(white)
    return t, 2 * stdtr(freedom, -np.abs(t)), 2 * stdtr(fewer, -np.abs(shifts) / np.sqrt(drifting))


def autocorrelations(residuals: Sequence[Floats]) -> Floats:
    """Each row's lag-1 autocorrelation within some centred sides, floored at the rows' median.

    The estimate r from sides of n values is low by about (1 + 3r) / n, which is added back.
    """
    products = sum(np.vecdot(each[:, 1:], each[:, :-1]) for each in residuals)
    squares = sum(np.vecdot(each, each) for each in residuals)
    found = products / np.maximum(squares, 1e-300)
    found = found + (1 + 3 * found) * len(residuals) / sum(each.shape[1] for each in residuals)
    return np.maximum(found, median(found)).clip(0, _MOST_AUTOCORRELATION)
