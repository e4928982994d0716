"""The rank test of one window, in NumPy.

A stream's *rank scores* in an interval of n times are 2·(mid-rank) − (n + 1), which sum to zero.
The test statistic is their sum over a window, as in Wilcoxon's rank-sum test. Its evidence is
−log p, where p is the probability that as many times, drawn at random, have so extreme a sum.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats
from tenseg._tensor import Series


def follows_cycle(streams: Series, period: int) -> Array:
    """Which streams to rank within each phase of the cycle.

    That breaks up a sparse stream's tied zeros, and costs most of its power. So such a stream is
    included only if its activity is clearly uneven over the phases, by a chi-squared test.
    """
    if period == 1:
        return np.zeros(len(streams), bool)
    counts = streams.counts
    owners = np.repeat(np.arange(len(streams)), counts)
    cells, sizes = np.unique(owners * period + streams.times % period, return_counts=True)
    squares = np.bincount(cells // period, sizes**2.0, len(streams))
    chi_squared = squares * period / np.maximum(counts, 1) - counts
    return (4 * counts > streams.n_times) | (
        chi_squared > period - 1 + 3 * math.sqrt(2 * (period - 1))
    )


def rank_scores(values: Floats, period: int = 1) -> Floats:
    """The scores, after replacing each value by its quantile among those in the same phase."""
    if period > 1:
        values = values.copy()
        for phase in range(min(period, len(values))):
            values[phase::period] = rank_scores(values[phase::period]) / len(values[phase::period])
    _, tie, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (2 * np.cumsum(counts) - counts - len(values))[tie].astype(np.float64)


def inflation(count: Any, correlation: float, decay: float, least: float) -> Any:
    """The variance inflation of a sum of ``count`` consecutive rank scores, from autocorrelation.

    It is ``1 + 2·Σ (1 − k/count)·correlation·decay^(k−1)``, or ``least`` if that is more.
    """
    reach = 1 - (1 - decay**count) / (count * (1 - decay))
    return np.maximum(least, 1 + 2 * correlation / (1 - decay) * reach)


def evidence(scores: Floats, count: int, total: float) -> float:
    """−log P(``count`` of the ``scores``, drawn at random, have a sum as extreme as ``total``).

    It is exact at the highest possible sum, and otherwise Skovgaard's saddlepoint approximation.
    The saddlepoint is the logistic regression of "inside the window" on the score.
    """
    n = len(scores)
    count, total = (count, total) if total >= 0 else (n - count, -total)
    levels, sizes = np.unique(scores, return_counts=True)
    corrected = total - np.diff(levels).min(initial=np.inf) / 2
    if corrected <= 0:
        return 0.0
    highest, ceiling = map(float, extremes(scores, count))
    if total >= highest:
        return ceiling

    def fit(intercept: float, slope: float) -> tuple[float, Floats, float, float, float]:
        odds = intercept + slope * levels
        softplus = np.logaddexp(0, odds)
        inside, weights = sizes * np.exp(odds - softplus), sizes * np.exp(odds - 2 * softplus)
        weight = weights.sum()
        centre = weights @ levels / (weight or 1.0)
        likelihood = intercept * count + slope * corrected - sizes @ softplus
        gradient = np.array([count - inside.sum(), corrected - inside @ levels])
        return likelihood, gradient, weight, centre, weights @ (levels - centre) ** 2

    point = np.array([math.log(count / (n - count)), 0.0])
    null = now = fit(*point)
    for _ in range(100):
        likelihood, gradient, weight, centre, spread = now
        slope = (gradient[1] - centre * gradient[0]) / spread
        step = np.array([gradient[0] / weight - centre * slope, slope])
        for halvings in range(40):
            trial = fit(*(moved := point + step / 2**halvings))
            if trial[0] >= likelihood - 1e-9 * n and trial[4] > 0:
                point, now = moved, trial
                break
        if step @ gradient < 1e-10:
            break
    wald = max(point[1] * math.sqrt(now[4] * now[2] / null[2]), 1e-300)
    return min(max(now[0] - null[0] + math.log(wald * math.sqrt(math.tau)), 0.0), ceiling)


def log_choose(n: Any, k: Any) -> Any:
    from scipy.special import gammaln

    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def extremes(scores: Floats, counts: Any) -> tuple[Any, Any]:
    """For each of ``counts``, the highest sum of that many scores, and its exact evidence."""
    n, ascending = len(scores), np.sort(scores)
    edge = ascending[n - counts]
    first, last = ascending.searchsorted(edge), ascending.searchsorted(edge, "right")
    highest = np.cumsum(ascending[::-1])[counts - 1]
    return highest, log_choose(n, counts) - log_choose(last - first, counts - (n - last))
