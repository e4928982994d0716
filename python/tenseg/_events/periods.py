"""Cutting time into periods."""

from __future__ import annotations

import datetime
import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.checks import check_integer
from tenseg._base.types import Ints

DAY = 86_400 * 10**6
_MONDAY = 4 * DAY  # 1970-01-05.
_LONGEST = {"us": 36_600 * DAY, "week": 36_600 * DAY, "month": 1_200}

_UNITS = {
    "ms": ("us", 10**3),
    "s sec second": ("us", 10**6),
    "min minute": ("us", 60 * 10**6),
    "h hr hour": ("us", 3_600 * 10**6),
    "d day": ("us", DAY),
    "w week": ("week", 7 * DAY),
    "mo me month": ("month", 1),
    "q qs qe quarter": ("month", 3),
    "y ys ye year": ("month", 12),
}


@dataclass(frozen=True)
class Every:
    """``size`` microseconds (kinds "us" and "week"), calendar months, or "plain" numbers."""

    kind: str
    size: int
    text: str

    @classmethod
    def parse(cls, every: Any) -> Every:
        if isinstance(every, str) and every.strip().isdecimal():
            every = int(every)
        if isinstance(every, numbers.Integral):
            return cls("plain", check_integer("every", every, 1, 2**60), str(every))
        if isinstance(every, datetime.timedelta | np.timedelta64):
            every = f"{pd.Timedelta(every).total_seconds():.3f}s"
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

    @property
    def is_plain(self) -> bool:
        return self.kind == "plain"


@dataclass(frozen=True)
class Periods:
    """Period 0 starts at ``origin``: a time, or for months a count of them since 1970."""

    every: Every
    origin: int

    @classmethod
    def starting(cls, every: Every, first: int, anchor: int | None = None) -> Periods:
        """Periods from the one that holds ``first``.

        Unless ``anchor`` is one's start, weeks start on Monday, months, quarters and years with the
        calendar, and shorter periods count from midnight.
        """
        if every.kind == "month":
            month = int(_months(np.array([first]))[0])
            return cls(every, month - month % every.size)
        if anchor is None:
            midnight = first - first % DAY
            monday = first - (first - _MONDAY) % (7 * DAY)
            anchor = {"us": midnight, "week": monday, "plain": 0}[every.kind]
        return cls(every, first - (first - anchor) % every.size)

    def index(self, times: Any) -> Ints:
        times = np.asarray(times, np.int64)
        counts = _months(times) if self.every.kind == "month" else times
        return (counts - self.origin) // self.every.size

    def starts(self, indices: Any) -> Ints:
        counts = self.origin + np.asarray(indices, np.int64) * self.every.size
        if self.every.kind == "month":
            return counts.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
        return counts

    def start(self, index: int) -> int:
        return int(self.starts([index])[0])

    def labels(self, indices: Any) -> pd.Index:
        starts = self.starts(indices)
        return pd.Index(
            starts if self.every.is_plain else starts.astype("datetime64[us]"), name="time"
        )

    def describe(self, time: int) -> str:
        if self.every.is_plain:
            return f"{time:,}"
        return str(pd.Timestamp(int(time), unit="us").floor("s")).removesuffix(" 00:00:00")


def _months(times: Ints) -> Ints:
    return times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
