"""The evidence of Wilcoxon's rank-sum test, in NumPy.

The test statistic is the sum of a stream's rank scores over a window. Its evidence is −log p, where
p is the probability that as many times, drawn at random, have so extreme a sum.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tenseg._base.types import Floats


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
