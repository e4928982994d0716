"""Cutting time into periods.

Times are 64-bit integers of one of two kinds. An *instant* counts microseconds since 1970 in UTC. A
*plain* time counts something with no calendar, such as blocks or simulation steps.
"""

from __future__ import annotations

import datetime
import math
import numbers
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.checks import check_integer
from tenseg._base.types import Ints
from tenseg._events.values.zones import DAY, HOUR, MINUTE, to_instants, to_wall

_MONDAY = 4 * DAY  # 1970-01-05.
_LONGEST = {"us": 36_600 * DAY, "week": 36_600 * DAY, "month": 1_200}

#: The spellings of each unit, with the `Every.kind` and `Every.size` of one of it.
_UNITS = {
    "ms": ("us", 10**3),
    "s sec second": ("us", 10**6),
    "min minute": ("us", MINUTE),
    "h hr hour": ("us", HOUR),
    "d day": ("us", DAY),
    "w week": ("week", 7 * DAY),
    "mo me month": ("month", 1),
    "q qs qe quarter": ("month", 3),
    "y ys ye year": ("month", 12),
}

#: What ``every="auto"`` chooses from, and the number of periods that it aims at.
_ROUND = "1s 2s 5s 10s 15s 30s 1min 2min 5min 10min 15min 30min 1h 2h 3h 6h 12h 1D 1W 1month 1Q 1Y"
_AIM = 300


@dataclass(frozen=True)
class Every:
    """The length of a period.

    ``size`` is in microseconds for the kinds "us" and "week", in calendar months for "month", and
    in the times' own unit for "plain". ``text`` is the length as the user wrote it.
    """

    kind: str
    size: int
    text: str

    @classmethod
    def parse(cls, every: Any) -> Every:
        if isinstance(every, str) and every.strip().isdecimal():
            every = int(every)
        if isinstance(every, datetime.timedelta | np.timedelta64):  # NumPy's is also an Integral.
            every = f"{pd.Timedelta(every).total_seconds():.3f}s"
        if isinstance(every, numbers.Integral):
            return cls("plain", check_integer("every", every, 1, 2**60), str(every))
        found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?)? ?([A-Za-z]+)", str(every).strip())
        # "M" and "MS" are months, as in pandas. "m" could be months or minutes, and is neither.
        unit = "" if not found else "month" if found[2] in ("M", "MS") else found[2].lower()
        for names, (kind, size) in _UNITS.items():
            if found and {unit, unit.removesuffix("s")} & set(names.split()):
                total = round(float(found[1] or 1) * size, 3)
                if total.is_integer() and 0 < total <= _LONGEST[kind]:
                    return cls(kind, int(total), every.strip())
        raise ValueError(
            "every must be a length of time such as '15min', '1h', '1D', '1W' or '1month', or a "
            f"whole number when the times count blocks or steps, not {every!r}."
        )

    @classmethod
    def fitting(cls, span: int, resolution: int, is_dated: bool) -> Every:
        """The round length that cuts ``span`` into nearest to a few hundred periods.

        ``resolution`` is the least gap between two times; shorter periods would be mostly empty.
        """
        plain = [digit * 10**power for power in range(18) for digit in (1, 2, 5)]
        choices = [cls.parse(text) for text in (_ROUND.split() if is_dated else plain)]
        lengths = {c: c.size * (30.4 * DAY if c.kind == "month" else 1) for c in choices}
        # Periods under a day would show the daily cycle, so prefer days if there are at least 150.
        if is_dated and _AIM / 2 <= span / DAY <= _AIM:
            resolution = max(resolution, DAY)
        choices = [c for c in choices if lengths[c] >= 0.9 * resolution] or choices[-1:]
        return min(choices, key=lambda c: abs(math.log((span / lengths[c] + 1) / _AIM)))

    @property
    def is_plain(self) -> bool:
        return self.kind == "plain"

    @property
    def plain(self) -> bool | None:
        """Whether the times must be plain numbers, or None if they may be either."""
        return None if self.kind == "auto" else self.is_plain

    @property
    def follows_wall_clock(self) -> bool:
        """True for days and longer. Shorter periods keep their length when the clocks change."""
        return self.kind in ("week", "month") or (self.kind == "us" and self.size >= DAY)


#: Stands for a length that `Every.fitting` will choose once the times are known.
AUTO = Every("auto", 0, "auto")


def parse_every(every: Any) -> Every | None:
    """The option ``every`` of a whole export, which may also be "auto" or left out."""
    if isinstance(every, str) and every.strip().lower() == "auto":
        return AUTO
    return None if every is None else Every.parse(every)


@dataclass(frozen=True)
class Periods:
    """A sequence of periods, numbered from 0.

    Period 0 starts at ``origin``. That is a count of months since 1970 for monthly periods, a time
    on the zone's wall clock for days and weeks, and otherwise an instant or a plain time.
    """

    every: Every
    origin: int
    zone: str

    def __post_init__(self) -> None:
        if self.every.is_plain:
            object.__setattr__(self, "zone", "UTC")

    @classmethod
    def starting(cls, every: Every, first: int, zone: str, anchor: int | None = None) -> Periods:
        """Periods from the one that holds ``first``.

        Months, quarters and years follow the calendar. Other periods are aligned to ``anchor``, a
        wall-clock time. Without one, weeks start on Monday and the rest count from midnight.
        """
        zone = "UTC" if every.is_plain else zone
        wall = int(to_wall(np.array([first]), zone)[0])
        if every.kind == "month":
            month = int(_months(np.array([wall]))[0])
            return cls(every, month - month % every.size, zone)
        if anchor is None:
            monday = wall - (wall - _MONDAY) % (7 * DAY)
            anchor = {"us": wall - wall % DAY, "week": monday, "plain": 0}[every.kind]
        if every.follows_wall_clock:
            first = wall
        else:
            anchor = int(to_instants(np.array([anchor]), zone)[0])
        return cls(every, first - (first - anchor) % every.size, zone)

    def from_period(self, index: int) -> Periods:
        return replace(self, origin=self.origin + index * self.every.size)

    def index(self, times: Any) -> Ints:
        counts = np.asarray(times, np.int64).reshape(-1)
        if self.every.follows_wall_clock:
            counts = to_wall(counts, self.zone)
        if self.every.kind == "month":
            counts = _months(counts)
        return ((counts - self.origin) // self.every.size).reshape(np.shape(times))

    def starts(self, indices: Any) -> Ints:
        counts = self._counts(indices)
        return to_instants(counts, self.zone) if self.every.follows_wall_clock else counts

    def wall_starts(self, indices: Any) -> Ints:
        counts = self._counts(indices)
        return counts if self.every.follows_wall_clock else to_wall(counts, self.zone)

    def start(self, index: int) -> int:
        return int(self.starts([index])[0])

    def labels(self, indices: Any) -> pd.Index:
        """The periods' starts in local time. They carry the zone only if an hour is repeated."""
        starts = self.wall_starts(indices)
        if self.every.is_plain:
            return pd.Index(starts, name="time")
        if (np.diff(starts) > 0).all():
            return pd.Index(starts.astype("datetime64[us]"), name="time")
        instants = self.starts(indices).astype("datetime64[us]")
        return pd.DatetimeIndex(instants, tz="UTC", name="time").tz_convert(self.zone)

    def describe(self, time: int) -> str:
        if self.every.is_plain:
            return f"{time:,}"
        wall = int(to_wall(np.array([time], np.int64), self.zone)[0])
        return str(pd.Timestamp(wall, unit="us").floor("s")).removesuffix(" 00:00:00")

    def _counts(self, indices: Any) -> Ints:
        counts = self.origin + np.asarray(indices, np.int64) * self.every.size
        if self.every.kind == "month":
            return counts.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
        return counts


def _months(times: Ints) -> Ints:
    return times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
