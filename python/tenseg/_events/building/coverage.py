"""Warnings about how events fill the periods: stray dates, short periods, gaps and partial ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tenseg._base.display import counted
from tenseg._base.types import Floats, Ints
from tenseg._events.options import option
from tenseg._events.periods import Every, Periods

#: The first and the last period are each compared with this many of their neighbours.
_NEIGHBOURS = 50

#: Periods are too short if there are more than so many, and over this fraction of them hold at most
#: one event. That many days are 54 years, so the default length gets no such warning.
_MANY_PERIODS, _MOSTLY = 20_000, 0.75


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

    @cached_property
    def _active(self) -> Ints:
        """The periods that have events."""
        return np.flatnonzero(self.counts)

    @cached_property
    def _gaps(self) -> Ints:
        """The number of empty periods between each active period and the next."""
        return np.diff(self._active) - 1

    def notes(self, periods: Periods, first_place: str, last_place: str) -> list[str]:
        """The places are those of the earliest and the latest event."""
        if len(self._active) < 2:
            return []
        # A stray date distorts all that the other warnings measure, so it is reported alone.
        return list(self._strays(periods, first_place, last_place)) or [
            *self._too_short(periods),
            *self._long_gap(periods),
            *self._partial_ends(periods),
        ]

    def _strays(self, periods: Periods, first_place: str, last_place: str) -> Iterator[str]:
        """A few events beyond a gap of at least 10 periods and a third of the range.

        A few is 1% of the events, or up to three if those are at most a fifth.
        """
        active, widest, total = self._active, int(self._gaps.argmax()), int(self.counts.sum())
        gap, before = int(self._gaps[widest]), int(self.counts[: active[widest] + 1].sum())
        count = min(before, total - before)
        if gap < max(len(self.counts) / 3, 10) or count > max(total / 100, min(total / 5, 3)):
            return
        if count == before:
            side, time, place, name = "before", self.firsts[active[0]], first_place, "start"
        else:
            side, time, place, name = "after", self.lasts[active[-1]], last_place, "end"
        yield (
            f"The range is stretched by {gap:,} empty periods to reach "
            f"{counted(count, 'stray event')} far {side} the rest, such as "
            f"{periods.describe(time)} ({place}). Set {option(name)} to leave that out."
        )

    def _too_short(self, periods: Periods) -> Iterator[str]:
        """Very many periods, of which most hold no event or only one."""
        n_periods, n_sparse = len(self.counts), int(np.count_nonzero(self.counts <= 1))
        if n_periods <= _MANY_PERIODS or n_sparse <= _MOSTLY * n_periods:
            return
        firsts, every = self.firsts[self._active], periods.every
        span = int(self.lasts[self._active[-1]] - firsts[0])
        longer = Every.fitting(span, int(np.diff(firsts).min()), not every.is_plain)
        yield (
            f"Periods of {every.text} look too short for this data: there are {n_periods:,}, and "
            f"{n_sparse:,} of them hold at most one event. A search for changes will be slow, and "
            f"may find little. Try {option('every', longer.text)}."
        )

    def _long_gap(self, periods: Periods) -> Iterator[str]:
        """One gap far longer than any other, where most periods have events."""
        second, longest = np.sort(np.append(self._gaps, 0))[-2:]
        if longest > 3 * (second + 1) and np.median(self.counts) > 0:
            first = periods.describe(periods.start(self._active[self._gaps.argmax()] + 1))
            yield (
                f"There are no events at all in the {longest:,} periods from {first}. If part of "
                "the export is missing, that will show as a change."
            )

    def _partial_ends(self, periods: Periods) -> Iterator[str]:
        """A first period whose events start late, or a last one whose events stop early."""
        firsts, lasts = self.firsts[self._active], self.lasts[self._active]
        starts, ends = periods.starts(self._active), periods.starts(self._active + 1)

        def note(which: str, start: int, time: int, name: str, side: str) -> str:
            return (
                f"The {which} period looks partial: it starts at {periods.describe(start)}, and "
                f"its {which} event is at {periods.describe(time)}. To leave it out, set "
                f"{option(name)} to a time {side} that period."
            )

        if _first_stands_out((firsts - starts) / (ends - starts)):
            yield note("first", starts[0], firsts[0], "start", "after")
        if _first_stands_out(((ends - lasts) / (ends - starts))[::-1]):
            yield note("last", starts[-1], lasts[-1], "end", "before")


def _first_stands_out(idle: Floats) -> bool:
    """``idle`` is the fraction of each period before its first event, or after its last.

    It is compared with other periods', so office hours or dates with no clock give no warning.
    """
    others = idle[1 : _NEIGHBOURS + 1]
    return bool(idle[0] > others.max() and idle[0] > np.median(others) + 0.2)
