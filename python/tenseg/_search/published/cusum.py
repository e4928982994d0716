"""The published search in plain NumPy, to be read beside its formulas.

``streams`` is always a times × streams matrix of non-negative values, and intervals are half-open.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tenseg._base.types import Floats

#: Scores this close, relatively, are tied: rounding must not decide which split comes first.
TIE = 1e-10


def cusum(streams: Floats, start: int, end: int) -> Floats:
    """Each stream's scaled CUSUM at the splits ``start + 1`` to ``end - 1``.

    With m1 rows before the split and m2 after, that is
    ``sqrt(m1·m2 / (m1 + m2)) · |mean before − mean after| / mean of the interval``.
    """
    sums = np.cumsum(streams[start:end], axis=0)
    before, total = sums[:-1], sums[-1]
    m1 = np.arange(1, end - start)[:, None]
    m2 = end - start - m1
    contrast = np.sqrt(m1 * m2 / (m1 + m2)) * np.abs(before / m1 - (total - before) / m2)
    return contrast / np.where(total > 0, total / (end - start), np.inf)


def aggregate(scores: Floats, norm: str) -> Floats:
    """The largest score of each row, or its root mean square."""
    return scores.max(axis=1) if norm == "linf" else np.sqrt(np.mean(scores**2, axis=1))


def isolate_detect(
    streams: Floats, norm: str, threshold: float, step: int, restart: str
) -> list[int]:
    """The splits at which an expanding interval scores above ``threshold``, ascending."""
    n = len(streams)
    start, end, hits = 0, n, []
    # How many intervals have missed, of those that expand from the start and from the end. After a
    # hit, the authors' code goes on from that count on the side whose fixed end has not moved.
    missed = [0, 0]
    while end - start > 2:
        ends = [x for x in range(step, end, step) if x > start + 1] + [end]
        starts = [x for x in range(n - step, start, -step) if x < end - 1] + [start]
        sides = [(start, x) for x in ends], [(x, end) for x in starts]
        for low, high in _expand(sides, missed):
            scores = aggregate(cusum(streams, low, high), norm)
            if scores.max() > threshold:
                break
        else:
            break
        split = low + 1 + int(np.argmax(scores >= scores.max() * (1 - TIE)))
        hits.append(split)
        if restart == "interval":
            start, end = (high, end) if low == start else (start, low)
            missed = [0, 0]
        elif split > (start + end + 1) / 2:
            end, missed = split, [missed[0], 0]
        else:
            start, missed = split, [0, max(0, missed[1] - 1)]
    return sorted(hits)


def _expand(sides: Sequence[list[tuple[int, int]]], missed: list[int]) -> Iterator[tuple[int, int]]:
    """Intervals in the order of testing. Asking for the next counts the last as a miss."""
    for side, other in (0, 1), (1, 0):
        while missed[side] < min(missed[other], len(sides[side]) - 1):
            yield sides[side][missed[side]]
            missed[side] += 1
    while missed[0] < len(sides[0]) and missed[1] < len(sides[1]):
        yield sides[0][missed[0]]
        yield sides[1][missed[1]]
        missed[:] = missed[0] + 1, missed[1] + 1


def prune(streams: Floats, candidates: Sequence[int], min_distance: int | None) -> list[int]:
    """Candidates in the order in which the weakest is removed.

    With ``min_distance``, only those closer than that to a neighbour are ever removed.
    """
    points, removed = list(candidates), []

    def strength(index: int) -> float:
        # The authors' code starts one row before the left neighbour.
        start = points[index - 1] - 1 if index else 0
        end = points[index + 1] if index + 1 < len(points) else len(streams)
        return float(cusum(streams, start, end)[points[index] - start - 1].max())

    strengths = [strength(index) for index in range(len(points))]
    while points:
        open_strengths = np.array(strengths)
        if min_distance is not None:
            close = np.diff(points, prepend=-np.inf, append=np.inf) < min_distance
            open_strengths[~(close[:-1] | close[1:])] = np.inf
        if (least := open_strengths.min()) == np.inf:
            break
        index = int(np.argmax(open_strengths <= least + TIE * (1 + least)))
        removed.append(points.pop(index))
        del strengths[index]
        for neighbour in range(max(index - 1, 0), min(index + 1, len(points))):
            strengths[neighbour] = strength(neighbour)
    return removed
