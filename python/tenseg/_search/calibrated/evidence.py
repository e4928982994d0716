"""Families of streams, made ready to be asked for evidence of change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tenseg._base.types import Floats
from tenseg._search.backend import Backend
from tenseg._search.calibrated import dependence
from tenseg._search.calibrated.ranks import follows_cycle, rank_scores
from tenseg._search.calibrated.scan import Slide
from tenseg._streams.family import Family
from tenseg._tensor import Series

#: Tests computed in full in one scan. A change is located by at most this many streams.
_KEEP = 16

#: How far below the mark a quick estimate may fall, and still be computed in full.
_SLACK = 5.0


class Finding(NamedTuple):
    """The times ``[first, last)`` differ from the rest of ``[start, end)`` in one stream."""

    #: Minus the log of a p-value that allows for the search.
    score: float
    stream: int
    start: int
    first: int
    last: int
    end: int


class Evidence:
    """The first stream of the first family must be the slices' total.

    With ``independent``, nothing is discounted for memory. That is quicker, and serves to rule out.
    """

    def __init__(
        self, families: Sequence[Family], period: int, backend: Backend, independent: bool = False
    ) -> None:
        families = [family for family in families if len(family.streams)]
        self._memories: list[dependence.Memory] = []
        floors = [1.0] * len(families)
        if not independent:
            self._memories = [dependence.Memory(family, period, backend) for family in families]
            floors = [dependence.peer_inflation(family) for family in families]
        sizes = [len(family.streams) for family in families]
        #: Minus the log of each stream's share of alpha.
        self.costs = dependence.costs(families)
        self._floors = np.repeat(floors, sizes)
        self.is_lagged = np.repeat([family.factors is not None for family in families], sizes)
        self._factors = next((f.factors for f in families if f.factors is not None), None)
        self._streams = Series.stack([family.streams for family in families])
        self._period = period
        self._search = backend.rank_search(self._streams, period)

    def discounts(self, start: int, end: int) -> Floats:
        """Each stream's cost, correlation, decay and least inflation in a segment."""
        parts = [memory.within(start, end) for memory in self._memories]
        memory = np.concatenate(parts) if parts else np.zeros(len(self.costs))
        # Counts are a slow rate plus noise, so their correlation fades more slowly than its size
        # suggests, and no faster than the total's. A periodogram's comes from overlap alone.
        decay = np.maximum(np.where(self.is_lagged, memory, np.sqrt(memory)), memory[0])
        return np.column_stack([self.costs, memory, decay.clip(0, 0.9), self._floors])

    def scan(
        self,
        start: int,
        end: int,
        windows: Sequence[Slide],
        steps: Sequence[Slide] = (),
        mark: float = -math.inf,
    ) -> list[Finding]:
        """The strongest findings that score above ``mark``, best first."""
        found = self._search.scan(
            self.discounts(start, end), (start, end), windows, steps, mark - _SLACK, _KEEP
        )
        return [Finding(*finding) for finding in found if finding[0] > mark]

    def test(
        self, start: int, first: int, last: int, end: int, cost: float, only: int | None = None
    ) -> list[Finding]:
        """The streams in which one window stands out most; or just ``only``, free of its cost."""
        discounts = self.discounts(start, end)
        if only is not None:
            discounts[:, 0] = np.where(np.arange(len(discounts)) == only, 0.0, np.inf)
        window = last - first, first - start, first - start, 1, cost
        found = self._search.scan(discounts, (start, end), [window], [], -math.inf, _KEEP)
        return [Finding(*finding) for finding in found]

    def scores(self, stream: int, start: int, end: int) -> Floats:
        """One stream's rank scores in an interval."""
        row = self._streams.take(np.array([stream]))
        period = self._period if follows_cycle(row, self._period)[0] else 1
        return rank_scores(row.between(start, end).to_dense()[0], period)

    def covariance_scores(self, start: int, split: int, end: int) -> Floats | None:
        """Rank scores of how much better each time's factors fit the later side's covariance.

        Periodograms notice that factors have begun to move together, but only pair by pair. This
        finds the mixture that shows it best. It needs many times for each factor on both sides.
        """
        factors = self._factors
        if factors is None or min(split - start, end - split) < 6 * factors.shape[1]:
            return None
        whole, distances = factors[start:end], []
        ridge = np.diag(1e-6 * whole.var(axis=0) + 1e-12)
        for side in factors[start:split], factors[split:end]:
            offsets, covariance = whole - side.mean(axis=0), np.cov(side.T) + ridge
            distances.append(np.sum(offsets.T * np.linalg.solve(covariance, offsets.T), axis=0))
        return rank_scores((distances[0] - distances[1]).round(4), self._period)
