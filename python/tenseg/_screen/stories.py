"""The order of the table. A *story* is one finding, or a change and the next that reverses it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from tenseg._screen.finding import Finding
from tenseg._screen.together import Cluster

Story = tuple[Finding, ...]

#: The longest surge or lull is this many periods, or this share of them all if that is more.
_LONGEST, _LONGEST_SHARE = 64, 0.25

#: Other kinds have a weight of 1. Every token has a launch, and these others are brief or slow.
_WEIGHTS = {"launch": 0.5, "trend": 0.5, "spike": 0.5}

#: The fold that a cluster's layers share is divided among them, as if only this many had it.
_SHARED = 3


def notability(finding: Finding, shared: float = 0.0, n_sharing: int = 1) -> float:
    """`Finding.fold` times the log of its transfers.

    The fold is capped at log(1 + transfers per period), so a tiny layer cannot lead. The part that
    is ``shared`` by the ``n_sharing`` layers of its cluster is discounted.
    """
    fold = min(finding.fold, math.log1p(finding.rate))
    fold -= min(fold, shared) * max(1 - _SHARED / n_sharing, 0)
    return round(fold * math.log1p(finding.transfers) * _WEIGHTS.get(finding.kind, 1), 6)


def stories_of(changes: Sequence[Finding], n_times: int) -> Iterator[Story]:
    """``changes`` are one layer's, in time order. A surge is preferred to a lull beside it."""
    left, longest = dict.fromkeys(changes), max(_LONGEST, _LONGEST_SHARE * n_times)
    for first, second in sorted(pairwise(changes), key=lambda pair: not pair[0].is_up):
        if first in left and second in left and _reverses(first, second, longest):
            del left[first], left[second]
            yield first, second
    yield from ((finding,) for finding in left)


def ranked(stories: Sequence[Story], clusters: Sequence[Cluster]) -> list[Story]:
    """The most notable first."""
    common: dict[Finding, tuple[float, int]] = {}
    for cluster in clusters:
        common |= dict.fromkeys(cluster, (median(own.fold for own in cluster), len(cluster)))

    def key(story: Story) -> tuple[float, int, int]:
        total = sum(notability(own, *common.get(own, ())) for own in story)
        return -total, story[0].start, story[0].layer

    return sorted(stories, key=key)


def _reverses(first: Finding, second: Finding, longest: float) -> bool:
    """Whether the second goes back, soon, by from half to twice as much."""
    smaller, larger = sorted([first.fold, second.fold])
    return (
        first.is_up != second.is_up
        and "trend" not in (first.kind, second.kind)
        and second.start - first.start <= longest
        and 2 * smaller >= larger
    )
