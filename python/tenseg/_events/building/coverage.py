"""Warnings about partial periods, gaps and stray dates, which could be mistaken for changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._base.display import counted
from tenseg._base.types import Ints
from tenseg._events.options import option
from tenseg._events.periods import Periods

#: The first and the last period are each compared with this many of their neighbours.
_NEIGHBOURS = 50


@dataclass(frozen=True)
class Coverage:
    """For each period, its number of events and the times of its first and last."""

    counts: Ints
    firsts: Ints
    lasts: Ints

    @classmethod
    def measure(cls, times: Ints, periods: Ints, n_periods: int) -> Coverage:
        limits = np.iinfo(np.int64)
        firsts, lasts = np.full(n_periods, limits.max), np.full(n_periods, limits.min)
        np.minimum.at(firsts, periods, times)
        np.maximum.at(lasts, periods, times)
        return cls(np.bincount(periods, minlength=n_periods), firsts, lasts)

    @classmethod
    def combine(cls, parts: Sequence[Coverage]) -> Coverage:
        return cls(
            np.sum([part.counts for part in parts], axis=0),
            np.min([part.firsts for part in parts], axis=0),
            np.max([part.lasts for part in parts], axis=0),
        )

    def notes(self, periods: Periods, first_place: str, last_place: str) -> Iterator[str]:
        active = np.flatnonzero(self.counts)
        if len(active) < 2:
            return
        if stray := self._stray(active):
            is_early, count, gap = stray
            time = self.firsts[active[0]] if is_early else self.lasts[active[-1]]
            side, place, name = (
                ("before", first_place, "start") if is_early else ("after", last_place, "end")
            )
            yield (
                f"The range is stretched by {gap:,} empty periods to reach "
                f"{counted(count, 'stray event')} far {side} the rest, such as "
                f"{periods.describe(time)} ({place}). Set {option(name)} to leave that out."
            )
            return
        gaps = np.diff(active) - 1
        usual, longest = np.sort([0, *gaps])[-2:]
        if longest > 3 * (usual + 1) and np.median(self.counts) > 0:
            first = periods.describe(periods.start(active[gaps.argmax()] + 1))
            yield (
                f"There are no events at all in the {longest:,} periods from {first}. If part of "
                "the export is missing, that will show as a change."
            )
        starts, ends = periods.starts(active), periods.starts(active + 1)
        edges = (
            ("first", "start", 0, (self.firsts[active] - starts) / (ends - starts), self.firsts),
            ("last", "end", -1, ((ends - self.lasts[active]) / (ends - starts))[::-1], self.lasts),
        )
        for which, name, edge, idle, times in edges:
            # ``idle`` is the fraction of a period before its first event, or after its last. It is
            # compared with other periods, so office hours or dates with no clock give no warning.
            others = idle[1 : _NEIGHBOURS + 1]
            if idle[0] > others.max() and idle[0] > np.median(others) + 0.2:
                yield (
                    f"The {which} period looks partial: it starts at "
                    f"{periods.describe(starts[edge])}, and its {which} event is at "
                    f"{periods.describe(times[active[edge]])}. To leave it out, set {option(name)} "
                    f"to a time {'before' if edge else 'after'} that period."
                )

    def _stray(self, active: Ints) -> tuple[bool, int, int] | None:
        """Find a few events that lie beyond a gap of at least a third of the range.

        Returns whether they come before the rest, their number, and the gap's length in periods.
        """
        gaps = np.diff(active) - 1
        widest = int(gaps.argmax())
        before, total = int(self.counts[: active[widest] + 1].sum()), int(self.counts.sum())
        few = min(before, total - before)
        if gaps[widest] < max(len(self.counts) / 3, 10) or few > max(
            total / 100, min(total / 5, 3)
        ):
            return None
        return few == before, few, int(gaps[widest])
