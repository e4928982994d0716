"""Weighing the moves between two segments, so that an explanation can lead with the largest.

A move's *weight* is zero unless its level clearly changed. For counts and amounts it is then the
shift in the mean times the log of its ratio, which is the divergence of two Poisson rates. Signed
values, and a matrix's columns, have no common scale, so their weights are their squared scores.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tenseg._base.types import Floats
from tenseg._result.attribution import Attribution, Ranking

#: The weight of a total that doubles.
DOUBLING = math.log(2) / 2

#: A ratio of more than this, such as a launch's, counts as this.
_LARGEST_RATIO = 50

#: A move that does not show just around an abrupt change keeps this fraction of its weight.
_DRIFT_FRACTION = 0.25


@dataclass(frozen=True)
class Weights:
    found: Attribution
    is_gradual: bool

    @property
    def has_one_scale(self) -> bool:
        return len(self.found.modes) > 1 and not self.found.has_negative_values

    @cached_property
    def total(self) -> float:
        return float(self._of(self.found.total).max(initial=0))

    @cached_property
    def entries(self) -> list[Floats]:
        """For each mode. A mode with one active entry only repeats the total."""
        rankings = self.found.modes
        return [self._of(each) * (each.n_active > 1 or len(rankings) == 1) for each in rankings]

    @cached_property
    def edges(self) -> Floats:
        return self._of(self.found.cells)

    @property
    def largest_entry(self) -> float:
        return max(float(weights.max()) for weights in self.entries)

    @property
    def largest(self) -> float:
        """The largest weight of the total or an entry; or zero, if the edges' dwarfs it."""
        largest = max(self.total, self.largest_entry)
        return 0.0 if self.has_one_scale and largest < self.edges.sum() / 100 else largest

    def divergence(self, before: Floats, after: Floats) -> Floats:
        """In units of the total on the busier side."""
        scale = max(self.found.total.values[:, :2].max(initial=0), np.finfo(float).tiny)
        low, high = np.minimum(before, after) / scale, np.maximum(before, after) / scale
        floor = np.maximum(low, high / _LARGEST_RATIO).clip(1e-300)
        return (high - low) * np.log(high.clip(1e-300) / floor)

    def certainty(self, ranking: Ranking) -> Floats:
        """1 for a shift of three standard errors or more, and falling to 0 below that.

        Among amounts, one huge payment can shift a mean greatly, but only by one standard error.
        """
        errors = np.hypot(*(ranking.values[:, 3:5] / np.sqrt(self.found.lengths)).T)
        shifts = np.abs(ranking.values[:, 2]) / 3
        return np.divide(shifts, errors, out=np.ones(len(shifts)), where=shifts < errors) ** 2

    def _of(self, ranking: Ranking) -> Floats:
        before, after, change, sd_before, sd_after, _ = ranking.values.T
        is_clear = ranking.level_scores > ranking.chance
        if not self.has_one_scale:
            return is_clear * ranking.level_scores**2
        weights, near = self.divergence(before, after), self.divergence(*ranking.near.T)
        near *= np.sign(ranking.near[:, 1] - ranking.near[:, 0]) == np.sign(change)
        # A score misses a surge that then fades, and one that the stabiliser has flattened.
        is_clear |= np.abs(change) / 2 > sd_before / 2 + sd_after / 2
        is_clear |= (ranking is self.found.total) & (np.minimum(weights, near) > DOUBLING)
        if not self.is_gradual:
            weights = near.clip(_DRIFT_FRACTION * weights, weights)
        return is_clear * weights * (1 if ranking is self.found.cells else self.certainty(ranking))
