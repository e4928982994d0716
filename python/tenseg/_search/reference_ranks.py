"""The calibrated scan in plain NumPy, one dense stream at a time.

A stream's *scores* in an interval of n times are twice its mid-ranks less n + 1. The *evidence* of
a window is minus the log of the chance that as many times, drawn at random, have so extreme a sum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tenseg._base.types import Array, Floats, Ints

#: Windows of one length: (length, first start, last start, stride, cost of each test).
Slide = tuple[int, int, int, int, float]

#: (score, stream, start, from, to, end): the times [from, to) against the rest of [start, end).
RawFinding = tuple[float, int, int, int, int, int]


class RankSearch:
    """Streams in compressed sparse rows. ``period`` is a known cycle, or 1."""

    def __init__(
        self, offsets: Ints, times: Array, values: Floats, n_times: int, period: int, n_threads: int
    ) -> None:
        rows = map(slice, offsets[:-1], offsets[1:])
        self._streams = [(times[row], values[row]) for row in rows]
        self._n_times, self._period = n_times, period

    def block_correlations(self, size: int) -> tuple[Ints, Floats]:
        """The stream and lag-1 rank correlation of each whole block in which a stream varies."""
        owners, correlations = [], []
        for stream in range(len(self._streams)):
            scores = self._scores(stream, 0, self._n_times)
            blocks = scores[: len(scores) // size * size].reshape(-1, size)
            blocks = blocks[np.ptp(blocks, axis=1) > 0]
            ranks = np.sign(blocks[:, :, None] - blocks[:, None, :]).sum(axis=2)
            correlations.append((ranks[:, 1:] * ranks[:, :-1]).sum(1) / (ranks**2).sum(1))
            owners += [stream] * len(blocks)
        return np.array(owners, np.int64), np.concatenate([[], *correlations])

    def scan(
        self,
        discounts: Floats,
        segment: tuple[int, int],
        windows: Sequence[Slide],
        steps: Sequence[Slide],
        floor: float,
        keep: int,
    ) -> list[RawFinding]:
        """The strongest findings in a segment, best first.

        ``windows`` are tested against the rest of the segment, and the second half of each of
        ``steps`` against its first. Each stream offers its best of each kind by a quick estimate,
        if that scores above ``floor``; the ``keep`` best offers are then computed in full. A row
        of ``discounts`` is a stream's cost, correlation, decay and least inflation.
        """
        offers = []
        for stream in np.flatnonzero(np.isfinite(discounts[:, 0])).tolist():
            scores = self._scores(stream, *segment)
            if not scores.any():
                continue
            times = self._streams[stream][0]
            n_active = np.count_nonzero((times >= segment[0]) & (times < segment[1]))
            is_busy = 8 * n_active >= len(scores) or self._cycle(stream) > 1
            for tests in _windows(scores, windows), _steps(scores, steps if is_busy else []):
                scored = [(_score(*test, discounts[stream]), *test[1:]) for test in tests]
                if scored and (best := max(scored, key=lambda test: test[0]))[0] > floor:
                    offers.append((best[0], stream, best[1], [segment[0] + t for t in best[2]]))

        findings = []
        for _, stream, cost, at in sorted(offers, key=lambda offer: -offer[0])[:keep]:
            start, first, last, end = at
            scores = self._scores(stream, start, end)
            found = evidence(scores, last - first, scores[first - start : last - start].sum())
            score = _score(found, cost, at, discounts[stream])
            findings.append((score, stream, start, first, last, end))
        return sorted(findings, key=lambda finding: -finding[0])

    def _cycle(self, stream: int) -> int:
        return stream_period(len(self._streams[stream][0]), self._n_times, self._period)

    def _scores(self, stream: int, start: int, end: int) -> Floats:
        times, values = self._streams[stream]
        inside = slice(*np.searchsorted(times, [start, end]))
        dense = np.zeros(end - start)
        dense[times[inside] - start] = values[inside]
        return rank_scores(dense, self._cycle(stream))


def stream_period(n_active: int, n_times: int, period: int) -> int:
    """A stream can follow the cycle only if it is active once in two cycles, or more."""
    return period if 2 * n_active * period >= n_times else 1


def rank_scores(values: Floats, period: int = 1) -> Floats:
    """The scores, after replacing each value by its quantile among those in the same phase."""
    if period > 1:
        values = values.copy()
        for phase in range(min(period, len(values))):
            values[phase::period] = rank_scores(values[phase::period]) / len(values[phase::period])
    _, tie, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (2.0 * np.cumsum(counts) - counts - len(values))[tie]


def inflation(count: int, correlation: float, decay: float, least: float) -> float:
    """The variance of a sum of ``count`` consecutive scores, over that of independent ones.

    It is ``1 + 2·Σ (1 − k/count)·correlation·decay^(k−1)``, or ``least`` if that is more.
    """
    reach = 1 - (1 - decay**count) / (count * (1 - decay))
    return max(least, 1 + 2 * correlation / (1 - decay) * reach)


def evidence(scores: Floats, count: int, total: float) -> float:
    """Exact at the highest possible sum, and otherwise Skovgaard's saddlepoint tail.

    The saddlepoint is the logistic regression of "inside the window" on the score.
    """
    n = len(scores)
    count, total = (count, total) if total >= 0 else (n - count, -total)
    levels, sizes = np.unique(scores, return_counts=True)
    corrected = total - np.diff(levels).min(initial=np.inf) / 2
    if corrected <= 0:
        return 0.0
    highest, ceiling = _extreme(np.sort(scores), count)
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


def log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def _extreme(ascending: Floats, count: int) -> tuple[float, float]:
    """The highest sum of ``count`` scores, and its exact evidence."""
    n = len(ascending)
    edge = ascending[n - count]
    first, last = ascending.searchsorted(edge), ascending.searchsorted(edge, "right")
    ties = log_choose(int(last - first), int(count - (n - last)))
    return float(ascending[n - count :].sum()), log_choose(n, count) - ties


#: (evidence, cost, [start, from, to, end]).
_Tests = Iterator[tuple[float, float, list[int]]]


def _windows(scores: Floats, slides: Sequence[Slide]) -> _Tests:
    """The highest and lowest window of each length.

    The estimate bends the normal tail so that it meets the exact value at the highest sum.
    """
    n, ascending, squares = len(scores), np.sort(scores), float(scores @ scores)
    sums = np.r_[0, np.cumsum(scores)]
    for length, first, last, stride, cost in slides:
        totals = sums[first + length : last + length + 1 : stride] - sums[first : last + 1 : stride]
        for index in dict.fromkeys([int(totals.argmax()), int(totals.argmin())]):
            total, start = float(totals[index]), first + index * stride
            highest, ceiling = _extreme(ascending, length if total >= 0 else n - length)
            normal = highest**2 / (2 * length * (n - length) / (n * (n - 1)) * squares)
            share = abs(total) / highest
            if ceiling >= normal:
                estimate = normal * share**2 + (ceiling - normal) * share**8
            else:
                estimate = min(normal * share**2, ceiling * share**1.5)
            yield estimate, cost, [0, start, start + length, n]


def _steps(scores: Floats, slides: Sequence[Slide]) -> _Tests:
    """The window of each length whose halves differ most, by the normal likelihood ratio."""
    sums, squares = np.r_[0, np.cumsum(scores)], np.r_[0, np.cumsum(scores**2)]
    for length, first, last, stride, cost in slides:
        starts, half = np.arange(first, last + 1, stride), length // 2
        before = sums[starts + half] - sums[starts]
        after = sums[starts + length] - sums[starts + half]
        spread = length * (squares[starts + length] - squares[starts]) - (before + after) ** 2
        shares = (after - before) ** 2 / np.maximum(spread, 1)
        start = int(starts[shares.argmax()])
        estimate = min(-half * math.log(max(1 - shares.max(), 1e-300)), log_choose(length, half))
        yield estimate, cost, [start, start + half, start + length, start + length]


def _score(evidence: float, cost: float, at: Sequence[int], discount: Floats) -> float:
    """Minus the log of a p-value that allows for the search; rounded, so that equal ones tie."""
    start, first, last, end = at
    shorter = min(last - first, end - start - (last - first))
    own_cost, *dependence = discount.tolist()
    return round((evidence / inflation(shorter, *dependence) - cost - own_cost) * 1e4) / 1e4
