"""The calibrated search of a whole series: isolate the changes, then prune them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from tenseg._search.evidence import Evidence, Finding
from tenseg._search.locate import Location, locate
from tenseg._search.plan import Plan


@dataclass(frozen=True)
class Change:
    location: Location
    p_value: float


def gradual(changes: list[Change]) -> list[bool]:
    """Which changes are steps of a trend. In a staircase, the weaker steps need show less drift."""
    drifts = [change.location.drift for change in changes]
    is_staircase = sum(drift > 0.5 for drift in drifts) >= max(len(drifts) / 2, 2)
    return [drift > (0.1 if is_staircase else 0.5) for drift in drifts]


def isolate(evidence: Evidence, plan: Plan, alpha: float) -> list[int]:
    """Cut each segment at its strongest finding, until no segment has one."""
    points: list[int] = []
    segments = [(0, plan.n_times)]
    while segments:
        start, end = segments.pop()
        windows = plan.splits(end - start) + plan.windows(end - start)
        found = evidence.scan(start, end, windows, plan.steps(end - start), -math.log(alpha))
        if not found:
            continue
        best = found[0]
        bounds = sorted({best.start, best.first, best.last, best.end})
        support = evidence.test(best.start, best.first, best.last, best.end, 0.0) or found[:1]
        for i in range(1, len(bounds) - 1):
            left, split, right = bounds[i - 1 : i + 2]
            bounds[i] = locate(evidence, support, left, split, right, plan.min_size).split
        cuts = [start, *bounds[1:-1], end]
        points += cuts[1:-1]
        segments += pairwise(cuts)
    return sorted(points)


def prune(evidence: Evidence, plan: Plan, alpha: float, points: list[int]) -> list[Change]:
    """Place each change between its neighbours, and drop the weakest until all pass."""

    @cache
    def support(start: int, split: int, end: int) -> list[Finding]:
        return evidence.test(start, start, split, end, 0.0)

    @cache
    def place(start: int, split: int, end: int) -> Location:
        streams = support(start, split, end)
        if not streams:
            return Location(split, (split, split), 0.0)
        return locate(evidence, streams, start, split, end, plan.min_size)

    @cache
    def score(start: int, split: int, end: int, outer: tuple[int | None, int | None]) -> float:
        """As a split; or, since an episode's ends vouch for each other, as one of those."""
        split_cost = plan.split_cost(end - start)
        best = max((found.score - split_cost for found in support(start, split, end)), default=0.0)
        for episode in (outer[0], start, split, end), (start, split, end, outer[1]):
            low, first, last, high = episode
            if low is None or high is None or best > -2 * math.log(alpha) + split_cost:
                continue
            for found in evidence.test(low, first, last, high, plan.window_cost(last - first))[:1]:
                edge = evidence.test(start, start, split, end, split_cost, only=found.stream)
                best = max(best, min(found.score, edge[0].score if edge else 0.0))
        return best

    bounds = [0, *points, plan.n_times]
    while True:
        inner = range(1, len(bounds) - 1)
        locations = []
        for i in inner:
            locations.append(place(*bounds[i - 1 : i + 2]))
            bounds[i] = locations[-1].split
        padded = [None, *bounds, None]
        scores = [score(*bounds[i - 1 : i + 2], (padded[i - 1], padded[i + 3])) for i in inner]
        if not scores or min(scores) > -math.log(alpha):
            # The floor keeps a p-value from reading as exactly zero.
            p_values = (max(math.exp(-value), 1e-300) for value in scores)
            return list(map(Change, locations, p_values))
        del bounds[1 + scores.index(min(scores))]
