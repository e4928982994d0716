"""A stream's *rank scores* in an interval of n times: 2·(mid-rank) − (n + 1), which sum to zero."""

from __future__ import annotations

import math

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
    order, scores = values.argsort(), np.empty(len(values))
    ordered = values[order]
    scores[order] = ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right")
    return scores - len(values)
