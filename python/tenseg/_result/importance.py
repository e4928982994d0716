"""Measuring how much each move matters, so that a summary can lead with the most important.

A *move* is the shift in the mean of the total, of one entry of a mode, or of one edge. Its
*importance* is zero unless the level clearly changed. For counts and amounts with means a and b, it
is then (b − a)·log(b / a), the symmetric Kullback-Leibler divergence of two Poisson rates. Signed
values, and a matrix's columns, have no common scale, so there it is the squared level score.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tenseg._base.types import Floats
from tenseg._result.attribution import Attribution, Ranking

#: The importance of a total that doubles.
DOUBLING = math.log(2) / 2

#: The ratio b / a is capped at this, so that a launch from zero has a finite importance.
_LARGEST_RATIO = 50

#: A move that does not show in the slices next to an abrupt change keeps this fraction of its
#: importance.
_DRIFT_FRACTION = 0.25


@dataclass(frozen=True)
class Importance:
    """The importance of each row of the rankings of one change."""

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
        """An array for each mode. A lone active entry only repeats the total, so it has 0."""
        rankings = self.found.modes
        return [self._of(each) * (each.n_active > 1 or len(rankings) == 1) for each in rankings]

    @cached_property
    def edges(self) -> Floats:
        return self._of(self.found.cells)

    @property
    def largest_entry(self) -> float:
        return max(float(each.max()) for each in self.entries)

    @property
    def largest(self) -> float:
        """The largest of the total or any entry; or 0, if the edges' sum is 100 times that."""
        largest = max(self.total, self.largest_entry)
        return 0.0 if self.has_one_scale and largest < self.edges.sum() / 100 else largest

    def divergence(self, before: Floats, after: Floats) -> Floats:
        """(b − a)·log(b / a), with both means as fractions of the total in the busier segment."""
        scale = max(self.found.total.values[:, :2].max(initial=0), np.finfo(float).tiny)
        low, high = np.minimum(before, after) / scale, np.maximum(before, after) / scale
        floor = np.maximum(low, high / _LARGEST_RATIO).clip(1e-300)
        return (high - low) * np.log(high.clip(1e-300) / floor)

    def certainty(self, ranking: Ranking) -> Floats:
        """min(1, (t / 3)²), where t is the shift in the mean divided by its standard error.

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
        # The divergence over the whole segments, and that next to the change if its sign agrees.
        whole, near = self.divergence(before, after), self.divergence(*ranking.near.T)
        near *= np.sign(ranking.near[:, 1] - ranking.near[:, 0]) == np.sign(change)
        # The score can miss a shift that the stabiliser has flattened, and a surge that then fades.
        is_clear |= np.abs(change) / 2 > sd_before / 2 + sd_after / 2
        is_clear |= (ranking is self.found.total) & (np.minimum(whole, near) > DOUBLING)
        size = whole if self.is_gradual else near.clip(_DRIFT_FRACTION * whole, whole)
        return is_clear * size * (1 if ranking is self.found.cells else self.certainty(ranking))
