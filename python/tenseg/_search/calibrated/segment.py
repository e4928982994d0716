"""The rank test of a whole series: isolate the changes, then prune them."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from tenseg._search.calibrated import drift
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.families import Finding, RankTest
from tenseg._search.calibrated.locate import Location, leading_streams, locate
from tenseg._search.calibrated.plan import Plan


def isolate(rank_test: RankTest, plan: Plan, alpha: float, known: Sequence[int]) -> list[int]:
    """Cut the segments between ``known`` changes at their strongest findings, while any is left."""
    points = list(known)
    segments = list(pairwise([0, *known, plan.n_times]))
    while segments:
        start, end = segments.pop()
        found = rank_test.scan(start, end, *plan.tests(end - start), -math.log(alpha))
        if not found:
            continue
        best = found[0]
        bounds = sorted({best.start, best.first, best.last, best.end})
        support = rank_test.test(best.start, best.first, best.last, best.end, 0.0) or found[:1]
        for i in range(1, len(bounds) - 1):
            left, split, right = bounds[i - 1 : i + 2]
            bounds[i] = locate(rank_test, support, left, split, right, plan.min_size).split
        cuts = [start, *bounds[1:-1], end]
        points += cuts[1:-1]
        segments += pairwise(cuts)
    return sorted(points)


def prune(
    rank_test: RankTest, plan: Plan, alpha: float, points: list[int], known: Collection[int]
) -> list[Change]:
    """Locate each change between its neighbours, and drop the weakest until all are significant.

    Those of ``points`` that are ``known`` stay where they are, and are not returned.
    """

    @cache
    def support(start: int, split: int, end: int) -> list[Finding]:
        return rank_test.test(start, start, split, end, 0.0)

    @cache
    def place(start: int, split: int, end: int) -> Location:
        streams = support(start, split, end)
        if not streams:
            return Location(split, (split, split))
        return locate(rank_test, streams, start, split, end, plan.min_size)

    @cache
    def score(start: int, split: int, end: int, outer: tuple[int | None, int | None]) -> float:
        """The better of a change's score as a split, and as one end of a temporary change.

        In the second case, the segment on one side is tested against both of its neighbours, whose
        far ends are ``outer``. The stream that shows it must then also differ at this split.
        """
        split_cost = plan.split_cost(end - start)
        best = max((found.score - split_cost for found in support(start, split, end)), default=0.0)
        for excursion in (outer[0], start, split, end), (start, split, end, outer[1]):
            low, first, last, high = excursion
            if low is None or high is None or best > -2 * math.log(alpha) + split_cost:
                continue
            for found in rank_test.test(low, first, last, high, plan.window_cost(last - first))[:1]:
                edge = rank_test.test(start, start, split, end, split_cost, only=found.stream)
                best = max(best, min(found.score, edge[0].score if edge else 0.0))
        return best

    bounds = [0, *points, plan.n_times]
    while True:
        inner = [i for i in range(1, len(bounds) - 1) if bounds[i] not in known]
        locations = []
        for i in inner:
            locations.append(place(*bounds[i - 1 : i + 2]))
            bounds[i] = locations[-1].split
        padded = [None, *bounds, None]
        scores = [score(*bounds[i - 1 : i + 2], (padded[i - 1], padded[i + 3])) for i in inner]
        if not scores or min(scores) > -math.log(alpha):
            break
        del bounds[inner[scores.index(min(scores))]]

    changes = []
    for i, location, value in zip(inner, locations, scores, strict=True):
        found = support(*bounds[i - 1 : i + 2])
        if found and not rank_test.datable(found):
            continue
        streams = leading_streams(rank_test, found) if found else []
        is_gradual = _is_gradual(rank_test, streams, bounds[max(i - 2, 0) : i + 3], bounds[i])
        changes.append(Change(location.split, location.interval, value, is_gradual))
    return changes


def _is_gradual(rank_test: RankTest, streams: list[int], bounds: list[int], split: int) -> bool:
    """Whether drift explains the sum of ``streams``, over the segments in ``bounds``."""
    if not streams:
        return False
    start, end = bounds[0], bounds[-1]
    scores = np.array([rank_test.scores(stream, start, end) for stream in streams])
    at = bounds.index(split)
    before, after = (scores[:, a - start : b - start] for a, b in pairwise(bounds[at - 1 : at + 2]))
    weights = np.sign(after.mean(axis=1) - before.mean(axis=1)) / scores.std(axis=1).clip(1)
    splits = [bound - start for bound in bounds[1:-1]]
    return drift.step_z(weights @ scores, splits, split - start) < drift.LEAST_Z
