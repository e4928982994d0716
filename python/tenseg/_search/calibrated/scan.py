"""The rank test of many windows in many streams, in NumPy, one dense stream at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._search.calibrated.dependence import block_correlations, inflation
from tenseg._search.calibrated.evidence import evidence, extremes, log_choose
from tenseg._search.calibrated.plan import Slide
from tenseg._search.calibrated.ranks import rank_scores

#: (score, stream, start, from, to, end): the times [from, to) against the rest of [start, end).
RawFinding = tuple[float, int, int, int, int, int]


class RankSearch:
    """Streams in compressed sparse rows. ``cycle`` is a period, and which streams follow it."""

    def __init__(
        self,
        offsets: Ints,
        times: Array,
        values: Floats,
        n_times: int,
        cycle: tuple[int, Array],
        n_threads: int,
    ) -> None:
        rows = map(slice, offsets[:-1], offsets[1:])
        self._streams = [(times[row], values[row]) for row in rows]
        self._n_times, (self._period, self._is_cyclic) = n_times, cycle

    def block_correlations(self, chosen: tuple[int, int], size: int) -> tuple[Ints, Ints, Floats]:
        """The stream, number and lag-1 rank correlation of each whole block that varies.

        ``chosen`` is a half-open range of streams, which are numbered from its start.
        """
        owners, numbers, correlations = [], [], []
        for stream in range(*chosen):
            varying, own = block_correlations(self._scores(stream, 0, self._n_times), size)
            owners += [stream - chosen[0]] * len(own)
            numbers += varying.tolist()
            correlations += own.tolist()
        return np.array(owners, np.int64), np.array(numbers, np.int64), np.array(correlations)

    def scan(
        self,
        adjustments: Floats,
        segment: tuple[int, int],
        windows: Sequence[Slide],
        pairs: Sequence[Slide],
        floor: float,
        keep: int,
    ) -> list[RawFinding]:
        """The strongest findings in a segment, best first.

        ``windows`` are tested against the rest of the segment, and the second half of each of
        ``pairs`` against its first. A quick estimate of the score picks each stream's best window
        and best pair. Of those above ``floor``, the ``keep`` best are then computed exactly. A row
        of ``adjustments`` is a stream's cost, then the last three arguments of `inflation`.
        """
        kinds = [(f, _Slides(s)) for f, s in ((_best_window, windows), (_best_pair, pairs)) if s]
        candidates = []
        for stream in np.flatnonzero(np.isfinite(adjustments[:, 0])).tolist():
            scores = self._scores(stream, *segment)
            if not scores.any():
                continue
            times = self._streams[stream][0]
            n_active = np.count_nonzero((times >= segment[0]) & (times < segment[1]))
            # A stream that is mostly zero has too few values in a pair of windows to test them.
            is_dense = 8 * n_active >= len(scores) or self._cycle(stream) > 1
            for best_of, slides in kinds:
                if is_dense or best_of is _best_window:
                    score, cost, at = best_of(scores, slides, adjustments[stream])
                    if score > floor:
                        candidates.append((score, stream, cost, [segment[0] + time for time in at]))

        findings = []
        for _, stream, cost, at in sorted(candidates, key=lambda candidate: -candidate[0])[:keep]:
            start, first, last, end = at
            scores = self._scores(stream, start, end)
            found = evidence(scores, last - first, scores[first - start : last - start].sum())
            shorter = min(last - first, end - start - (last - first))
            score = float(_score(found, cost, shorter, adjustments[stream]))
            findings.append((score, stream, start, first, last, end))
        return sorted(findings, key=lambda finding: -finding[0])

    def _cycle(self, stream: int) -> int:
        return self._period if self._is_cyclic[stream] else 1

    def _scores(self, stream: int, start: int, end: int) -> Floats:
        times, values = self._streams[stream]
        inside = slice(*np.searchsorted(times, [start, end]))
        dense = np.zeros(end - start)
        dense[times[inside] - start] = values[inside]
        return rank_scores(dense, self._cycle(stream))


class _Slides:
    """Every window of some slides, end to end."""

    def __init__(self, slides: Sequence[Slide]) -> None:
        starts = [np.arange(first, last + 1, stride) for _, first, last, stride, _ in slides]
        counts = [len(each) for each in starts]
        self.lengths = np.array([slide[0] for slide in slides])
        self.costs = np.array([slide[4] for slide in slides])
        self.starts = np.concatenate(starts)
        self.ends = self.starts + np.repeat(self.lengths, counts)
        self._offsets = np.cumsum([0, *counts])

    def largest(self, values: Floats) -> Floats:
        """Each slide's largest value."""
        return np.maximum.reduceat(values, self._offsets[:-1])

    def best_window(self, slide: int, values: Floats) -> tuple[int, int]:
        first, last = self._offsets[slide : slide + 2]
        window = first + values[first:last].argmax()
        return int(self.starts[window]), int(self.ends[window])


#: (estimated score, cost, [start, from, to, end]).
_Candidate = tuple[float, float, list[int]]


def _best_window(scores: Floats, slides: _Slides, adjustment: Floats) -> _Candidate:
    """The best estimated score, among the windows of each length with the highest and lowest sum.

    The estimate is the normal approximation, corrected to be exact at the highest possible sum.
    """
    n, sums = len(scores), np.r_[0, np.cumsum(scores)]
    totals = sums[slides.ends] - sums[slides.starts]
    outer = np.column_stack([slides.largest(totals), -slides.largest(-totals)])
    m = slides.lengths[:, None]
    highest, ceiling = extremes(scores, np.where(outer >= 0, m, n - m))
    normal = highest**2 / (2 * m * (n - m) / (n * (n - 1)) * (scores @ scores))
    share = np.abs(outer) / highest
    estimates = np.where(
        ceiling >= normal,
        normal * share**2 + (ceiling - normal) * share**8,
        np.minimum(normal * share**2, ceiling * share**1.5),
    )
    candidates = _score(estimates, slides.costs[:, None], np.minimum(m, n - m), adjustment)
    slide, is_low = divmod(int(candidates.argmax()), 2)
    first, last = slides.best_window(slide, -totals if is_low else totals)
    return candidates.max(), slides.costs[slide], [0, first, last, n]


def _best_pair(scores: Floats, slides: _Slides, adjustment: Floats) -> _Candidate:
    """The window whose halves differ most, by the normal likelihood ratio."""
    sums, squares = np.r_[0, np.cumsum(scores)], np.r_[0, np.cumsum(scores**2)]
    starts, ends, halves = slides.starts, slides.ends, slides.lengths // 2
    before, after = (
        sums[(starts + ends) // 2] - sums[starts],
        sums[ends] - sums[(starts + ends) // 2],
    )
    spread = (ends - starts) * (squares[ends] - squares[starts]) - (before + after) ** 2
    shares = (after - before) ** 2 / np.maximum(spread, 1)
    normal = -halves * np.log(np.maximum(1 - slides.largest(shares), 1e-300))
    candidates = _score(
        np.minimum(normal, log_choose(2 * halves, halves)), slides.costs, halves, adjustment
    )
    start, end = slides.best_window(slide := int(candidates.argmax()), shares)
    return candidates.max(), slides.costs[slide], [start, (start + end) // 2, end, end]


def _score(evidence: Any, cost: Any, shorter_side: Any, adjustment: Floats) -> Any:
    """The evidence after both corrections. It is rounded, so that equal scores tie exactly."""
    own_cost, *dependence = adjustment.tolist()
    return np.round(evidence / inflation(shorter_side, *dependence) - cost - own_cost, 4)
