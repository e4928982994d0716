"""The windows that the rank test examines, and the Bonferroni correction of each.

A test's cost is −log of its share of alpha. The shares of all the tests of a series add up to at
most 1, so the probability of any false change is at most alpha. The choice of windows therefore
affects only the power and the speed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

#: A sliding window: (length, first start, last start, stride, cost of each test).
Slide = tuple[int, int, int, int, float]

#: Splits, windows and pairs have equal shares, and each test has two sides.
_KINDS_AND_SIDES = 3 * 2

#: The ratio of successive window lengths.
_GROWTH = 1.2

#: Two adjacent windows shorter than this have too few orderings to be significant.
_SHORTEST_HALF = 16


@dataclass(frozen=True)
class Plan:
    """The tests of a series. A segment gets those that fit in it, each at the same cost."""

    n_times: int
    min_size: int

    def tests(self, length: int) -> tuple[list[Slide], list[Slide]]:
        """All of a segment's windows, and its pairs."""
        return self.splits(length) + self.windows(length), self.pairs(length)

    def splits(self, length: int) -> list[Slide]:
        """Windows that start with the segment, and so split it in two."""
        cost = self.split_cost(length)
        return [(split, 0, 0, 1, cost) for split in self._split_points(length)]

    def split_cost(self, length: int) -> float:
        count = max(len(self._split_points(length)), 1)
        return math.log(_KINDS_AND_SIDES * count * self.n_times / length)

    def windows(self, length: int) -> list[Slide]:
        """Windows inside the segment, with at least ``min_size`` times on either side."""
        margin = self.min_size
        return [
            (size, margin, length - margin - size, _stride(size), self.window_cost(size))
            for size in lengths(margin, length - 2 * margin)
        ]

    def window_cost(self, size: int) -> float:
        n_lengths = max(len(lengths(self.min_size, self.n_times - 2 * self.min_size)), 1)
        return math.log(_KINDS_AND_SIDES * n_lengths * math.ceil(self.n_times / _stride(size)))

    def pairs(self, length: int) -> list[Slide]:
        """Two adjacent windows, as one. They find changes that cancel over the whole segment."""
        halves = lengths(max(self.min_size, _SHORTEST_HALF), self.n_times // 2)
        return [
            (2 * half, 0, length - 2 * half, stride, math.log(count * self.n_times / stride))
            for half in halves
            if 2 * half <= length
            for stride, count in [(_stride(half), _KINDS_AND_SIDES * len(halves))]
        ]

    def _split_points(self, length: int) -> list[int]:
        """Every split near the segment's ends, and sparser ones towards its middle."""
        near = lengths(self.min_size, length // 2, growth=1 + 1 / 16)
        return sorted({*near, *(length - split for split in near)})


@lru_cache(1024)
def lengths(shortest: int, longest: int, growth: float = _GROWTH) -> tuple[int, ...]:
    found, length = [], shortest
    while length <= longest:
        found.append(length)
        length = max(length + 1, int(length * growth))
    return tuple(found)


def _stride(size: int) -> int:
    return max(1, size // 8)
