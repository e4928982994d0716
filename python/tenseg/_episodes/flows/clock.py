"""A ledger's time: the periods by which flows are placed, and how long money is followed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from tenseg._base.display import printable
from tenseg._base.words import period_name, span_text
from tenseg._events.building.grid import MAX_PERIODS
from tenseg._events.options import option
from tenseg._events.periods import Every, Periods
from tenseg._events.values.zones import DAY

#: The units in which a sentence gives the time that a chain took, in microseconds.
_UNITS = {"day": DAY, "hour": DAY // 24, "minute": 60 * 10**6, "second": 10**6}


def parse_within(within: Any) -> Every:
    try:
        return Every.parse(within)
    except (ValueError, TypeError):
        raise ValueError(
            "within must be a length of time such as '12h' or '30D', or a whole number when the "
            f"times count blocks or steps, not {within!r}."
        ) from None


def length_of(within: Every, is_dated: bool) -> int:
    """In the unit of the ledger's times. A month has 30 days."""
    if within.is_plain == is_dated:
        times = "dates" if is_dated else "numbers of blocks or steps"
        remedy = "a length such as '30D'" if is_dated else "a whole number of those"
        raise ValueError(
            f"within={within.text} does not suit these times, which are {times}. "
            f"Set {option('within')} to {remedy}."
        )
    return within.size * (30 * DAY if within.kind == "month" else 1)


@dataclass(frozen=True)
class Clock:
    """The periods are days, or single blocks or steps unless those are too many."""

    first: int
    last: int
    is_dated: bool
    #: None if the times have no zone.
    zone: Any

    @cached_property
    def periods(self) -> Periods:
        every, span = Every.parse("1D" if self.is_dated else 1), self.last - self.first
        if span // every.size >= MAX_PERIODS:
            every = Every.fitting(span, 1, self.is_dated)
        return Periods.starting(every, self.first, self.zone or "UTC")

    @cached_property
    def labels(self) -> pd.Index:
        """The start of each period, and the end of the last."""
        return self.periods.labels(range(int(self.periods.index(self.last)) + 2))

    @property
    def unit(self) -> str:
        return period_name({"every": self.periods.every.text})

    def window(self, first: int, last: int) -> tuple[int, int]:
        """The periods that hold these two times and all between."""
        return int(self.periods.index(first)), int(self.periods.index(last)) + 1

    def during(self, start: int, end: int) -> str:
        first = printable(self.labels[start])
        if not self.is_dated:
            return f"from time {first} until {self.labels[end]}"
        return span_text(first, end - start, self.unit)

    def taking(self, first: int, last: int) -> str:
        """Such as "in 3.5 hours from 2024-01-05 10:00:00"."""
        if not self.is_dated:
            return f"from time {first} to {last}"
        if last - first < _UNITS["second"]:
            return f"at {self.periods.describe(first)}"
        unit = next((u for u, size in _UNITS.items() if last - first >= 2 * size), "second")
        length = f"{(last - first) / _UNITS[unit]:,.1f}".removesuffix(".0")
        return f"in {length} {unit}{'s' * (length != '1')} from {self.periods.describe(first)}"
