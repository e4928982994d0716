"""All the streams of the rank test, with their corrections, ready to be tested in any segment."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tenseg._base.threads import map_in_order
from tenseg._base.types import Floats, Ints
from tenseg._search.calibrated import corrections
from tenseg._search.calibrated.kernels import Kernels
from tenseg._search.calibrated.plan import Slide
from tenseg._search.calibrated.ranks import follows_cycle, rank_scores
from tenseg._streams.family import Family
from tenseg._tensor import Series

#: A scan computes the exact evidence of this many tests: those with the best quick estimates. So a
#: change is also located by at most this many streams.
_KEEP = 16

#: A test whose quick estimate is further than this below the threshold is not computed exactly.
_SLACK = 5.0

#: From this many non-zeros, the families are prepared in threads.
_LARGE = 2**20

#: A stream shows a change that another has found if it differs there at the 1% level,
#: with no correction for the number of streams.
_SHOWS = -math.log(0.01)


class Finding(NamedTuple):
    """The times ``[first, last)`` differ from the rest of ``[start, end)`` in one stream."""

    #: −log p, corrected for multiple testing and for autocorrelation.
    score: float
    stream: int
    start: int
    first: int
    last: int
    end: int


class RankTest:
    """The rank test of some families. The first stream of the first must be the slices' total.

    With ``independent``, there is no correction for autocorrelation. That is quicker and gives
    higher scores, so it can show that nothing is significant.
    """

    def __init__(
        self, families: Sequence[Family], period: int, backend: Kernels, independent: bool = False
    ) -> None:
        families = [family for family in families if len(family.streams)]
        sizes = [len(family.streams) for family in families]
        self._streams = Series.stack([family.streams for family in families])
        self._period, self._is_cyclic = period, follows_cycle(self._streams, period)
        self._backend, self._firsts = backend, np.cumsum([0, *sizes])
        self._search = backend.rank_search(self._streams, period, self._is_cyclic)
        self._autocorrelations: list[corrections.Autocorrelation] = []
        floors = [1.0] * len(families)
        if not independent:
            firsts = self._firsts.tolist()
            apply = map_in_order if len(self._streams.values) >= _LARGE else map
            self._autocorrelations = list(
                apply(
                    lambda at: corrections.Autocorrelation(families[at], self._search, firsts[at]),
                    range(len(families)),
                )
            )
            floors = list(apply(corrections.overdispersion, families))
        #: The log of each stream's Bonferroni factor.
        self.costs = corrections.costs(families)
        self._floors = np.repeat(floors, sizes)
        self.is_lagged = np.repeat([family.is_lagged for family in families], sizes)
        self._factors = next((f.factors for f in families if f.factors is not None), None)

    def only(self, streams: Ints) -> RankTest:
        """The test of some ascending streams, with the corrections that they have among all."""
        some = copy.copy(self)
        some._streams, some._is_cyclic = self._streams.take(streams), self._is_cyclic[streams]
        some._search = self._backend.rank_search(some._streams, self._period, some._is_cyclic)
        some.costs, some._floors = self.costs[streams], self._floors[streams]
        some.is_lagged, cuts = self.is_lagged[streams], streams.searchsorted(self._firsts).tolist()
        some._autocorrelations = [
            family.only(streams[low:high] - first)
            for family, first, low, high in zip(
                self._autocorrelations, self._firsts, cuts, cuts[1:], strict=False
            )
            if low < high
        ]
        return some

    def adjustments(self, start: int, end: int, follows_total: bool = True) -> Floats:
        """A row for each stream: its cost, and the last three arguments of `inflation`.

        Without ``follows_total``, the first stream is not taken to be the total.
        """
        parts = [each.within(start, end) for each in self._autocorrelations]
        rho = np.concatenate(parts) if parts else np.zeros(len(self.costs))
        # Counts are a slowly varying rate plus noise, so their autocorrelation decays more slowly
        # than an AR(1)'s, and no faster than the total's. A periodogram has it only because
        # successive differences share a slice.
        decay = np.maximum(np.where(self.is_lagged, rho, np.sqrt(rho)), rho[0] * follows_total)
        return np.column_stack([self.costs, rho, decay.clip(0, 0.9), self._floors])

    def suspects(self, windows: Sequence[Slide], pairs: Sequence[Slide], threshold: float) -> Ints:
        """The streams that a `scan` of the whole series might find, in any subset from `only`."""
        whole, floor = (0, self._streams.n_times), threshold - _SLACK
        adjustments = self.adjustments(*whole, follows_total=False)
        found = self._search.scan(adjustments, whole, windows, pairs, floor, 2 * len(self.costs))
        return np.array([finding[1] for finding in found], np.int64)

    def scan(
        self,
        start: int,
        end: int,
        windows: Sequence[Slide],
        pairs: Sequence[Slide] = (),
        threshold: float = -math.inf,
    ) -> list[Finding]:
        """The strongest findings that score above ``threshold``, best first."""
        found = self._search.scan(
            self.adjustments(start, end), (start, end), windows, pairs, threshold - _SLACK, _KEEP
        )
        return [Finding(*finding) for finding in found if finding[0] > threshold]

    def test(
        self, start: int, first: int, last: int, end: int, cost: float, only: int | None = None
    ) -> list[Finding]:
        """The streams in which ``[first, last)`` differs most from the rest of ``[start, end)``.

        With ``only``, just that stream is tested, with no correction for the number of streams.
        """
        adjustments = self.adjustments(start, end)
        if only is not None:
            adjustments[:, 0] = np.where(np.arange(len(adjustments)) == only, 0.0, np.inf)
        window = last - first, first - start, first - start, 1, cost
        found = self._search.scan(adjustments, (start, end), [window], [], -math.inf, _KEEP)
        return [Finding(*finding) for finding in found]

    def datable(self, support: list[Finding]) -> list[Finding]:
        """Those findings at one split that can date it, which may be none.

        A periodogram with no factors behind it only vouches for a change that a level shows too.
        """
        if self._factors is not None or not self.is_lagged[support[0].stream]:
            return support
        levels = (own for own in support if not self.is_lagged[own.stream])
        return [own for own in levels if own.score + self.costs[own.stream] > _SHOWS]

    def scores(self, stream: int, start: int, end: int) -> Floats:
        """One stream's rank scores in an interval."""
        stored = slice(*self._streams.offsets[stream : stream + 2])
        times, values = self._streams.times[stored], self._streams.values[stored]
        inside, dense = slice(*times.searchsorted([start, end])), np.zeros(end - start)
        dense[times[inside] - start] = values[inside]
        return rank_scores(dense, self._period if self._is_cyclic[stream] else 1)

    def covariance_scores(self, start: int, split: int, end: int) -> Floats | None:
        """Rank scores of how much better each time's factors fit the later side's covariance.

        Periodograms show a change in the factors' covariance only pair by pair. This quadratic
        discriminant uses all pairs at once. It is None unless each side has six slices for each
        factor.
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
