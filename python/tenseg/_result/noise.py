"""Comparing the two sides of a change in a way that outliers and autocorrelation do not fool."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tenseg._base.types import Floats

#: So many values at each extreme are winsorised, but at most a fifth of all.
_OUTLIERS = 3

_MOST_AUTOCORRELATION = 0.95


def winsorised(values: Floats, at_least: int = 0) -> Floats:
    """With the few most extreme values along the last axis pulled in to the next."""
    n, ordered = values.shape[-1], np.sort(values)
    count = min(max(_n_outliers(n), at_least), max(n // 2 - 1, 0))
    return values.clip(ordered[..., count, None], ordered[..., -1 - count, None])


def _n_outliers(n: int) -> int:
    return min(_OUTLIERS, n // 5)


def compare(before: Floats, after: Floats, width: int) -> tuple[Floats, Floats, Floats]:
    """Yuen's t-test of each row, on the winsorised means of ``width`` slices on each side.

    The noise is estimated from the whole of both sides. Returns the statistic, its p-value, and the
    p-value if the noise is an AR(1), so that drift is not taken for a step.
    """
    from scipy.special import stdtr

    before, after = winsorised(before), winsorised(after)
    shifts = after[:, :width].mean(axis=1) - before[:, -width:].mean(axis=1)
    residuals = [side - side.mean(axis=1, keepdims=True) for side in (before, after)]
    memory = autocorrelations(residuals)

    def of_sum(n: int) -> Floats:
        """The variance of a sum of n values of that AR(1), whose own variance is 1."""
        return (n * (1 + memory) - 2 * memory * (1 - memory**n) / (1 - memory)) / (1 - memory)

    # The floor keeps the statistic finite for a series with no noise.
    white = drifting = 1e-4 * shifts**2 + 1e-200
    for side in residuals:
        n, length = side.shape[1], min(width, side.shape[1])
        yuen = (n / (n - 2 * _n_outliers(n))) ** (2 * length / n)
        squares = yuen * np.square(side).sum(axis=1) / length
        white = white + squares / max(n - 1, 1)
        drifting = drifting + squares / np.maximum(n - of_sum(n) / n, 0.1)
    a, b = min(width, before.shape[1]), min(width, after.shape[1])
    across = of_sum(a + b) - of_sum(a) - of_sum(b)
    inflation = (of_sum(a) / a**2 + of_sum(b) / b**2 - across / (a * b)) / (1 / a + 1 / b)
    drifting = np.maximum(drifting * inflation, white)

    freedom = max(before.shape[1] + after.shape[1] - 2, 1)
    fewer = freedom * (1 - memory**2) / (1 + memory**2)
    t = shifts / np.sqrt(white)
    return t, 2 * stdtr(freedom, -np.abs(t)), 2 * stdtr(fewer, -np.abs(shifts) / np.sqrt(drifting))


def autocorrelations(residuals: Sequence[Floats]) -> Floats:
    """Each row's lag-1 autocorrelation within some centred sides, floored at the rows' median.

    The estimate r from sides of n values is low by about (1 + 3r) / n, which is added back.
    """
    products = sum((each[:, 1:] * each[:, :-1]).sum(axis=1) for each in residuals)
    squares = sum(np.square(each).sum(axis=1) for each in residuals)
    found = products / np.maximum(squares, 1e-300)
    found = found + (1 + 3 * found) / np.mean([each.shape[1] for each in residuals])
    return np.maximum(found, np.median(found)).clip(0, _MOST_AUTOCORRELATION)
