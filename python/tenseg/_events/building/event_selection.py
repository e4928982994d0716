"""Which events to keep, and a summary of those that one part holds."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.checks import check_flag, check_integer
from tenseg._events.periods import AUTO, Every
from tenseg._events.rows import Log, Rows
from tenseg._events.values.zones import DAY, EARLIEST, LATEST, to_instants, to_wall
from tenseg._tensor import Sparse
from tenseg._tensor.base import is_active


@dataclass(frozen=True)
class Selection:
    """Which events to keep, and what to make of them. `read_events` documents each."""

    every: Every | None
    start: Any = None
    end: Any = None
    top: int | None = None
    binary: bool = False
    normalise: bool = False

    def __post_init__(self) -> None:
        # NumPy's scalars become Python's, which can be saved as JSON.
        for name in "binary", "normalise":
            object.__setattr__(self, name, check_flag(name, getattr(self, name)))
        if self.top is not None:
            object.__setattr__(self, "top", check_integer("top", self.top, 1))

    @property
    def plain(self) -> bool | None:
        return None if self.every is None else self.every.plain

    def bounds(self, is_dated: bool, zone: str) -> tuple[int | None, int | None]:
        """The half-open range to keep. An end that is a date or a plain number is included."""
        start = end = None
        if self.start is not None:
            start = _instant(self.start, "start", zone) if is_dated else _count(self.start, "start")
        if self.end is not None and not is_dated:
            end = _count(self.end, "end") + 1
        elif self.end is not None:
            is_day = type(self.end) is datetime.date or len(str(self.end)) <= 10
            end = _instant(self.end, "end", zone, DAY * is_day)
            if isinstance(self.end, str) and len(self.end) < 8:
                raise ValueError(
                    f"end must be a whole date such as '2024-03-31', not {self.end!r}."
                )
        return start, end

    def anchor(self, is_dated: bool, zone: str) -> int | None:
        """The ``start`` option as a wall-clock time, to which the periods are aligned."""
        if self.start is None or not is_dated:
            return self.bounds(is_dated, zone)[0]
        time, has_zone = _moment(self.start, "start")
        return int(to_wall(np.array([time]), zone)[0]) if has_zone else time

    def in_range(self, rows: Rows) -> Rows:
        if not len(rows.times):
            return rows
        start, end = self.bounds(rows.is_dated, rows.log.options.timezone)
        if start is not None:
            rows = rows.where(rows.times >= start)
        return rows if end is None else rows.where(rows.times < end)

    def finish(self, tensor: Sparse) -> Sparse:
        """Apply ``binary`` and ``normalise`` to whole periods."""
        if self.binary:
            tensor = tensor.transform(is_active)
        if self.normalise:
            totals = tensor.slice_sums(np.abs)[0][tensor.rows.times]
            tensor = tensor.transform(lambda values: values / totals)
        return tensor


@dataclass(frozen=True)
class Summary:
    """What one part holds within the chosen range."""

    name: str
    log: Log
    #: The numbers of events, and of those within the range.
    n_events: int
    n_kept: int
    is_dated: bool
    #: The earliest and latest event, each as its time and its place.
    extremes: list[tuple[int, str]]
    #: The least gap between two different times, if the periods are to be chosen; or else 0.
    resolution: int
    accounts: Counter[str]
    #: The time of each layer's latest event.
    layers: dict[str, int]
    unit_places: dict[tuple[str, str], str]

    @classmethod
    def of(cls, rows: Rows, selection: Selection) -> Summary:
        kept = selection.in_range(rows)
        ends = (kept.times.argmin(), kept.times.argmax()) if len(kept.times) else ()
        gaps = np.diff(np.sort(kept.times if selection.every == AUTO else kept.times[:0]))
        return cls(
            rows.places.name,
            rows.log,
            len(rows.times),
            len(kept.times),
            rows.is_dated,
            [(int(kept.times[row]), kept.places.of_row(row)) for row in ends],
            int(gaps[gaps > 0].min()) if gaps.any() else 0,
            kept.labels["source"].counts(kept.labels["target"]),
            kept.labels["layer"].latest(kept.times) if "layer" in kept.labels else {},
            kept.unit_places(),
        )

    @property
    def n_read(self) -> int:
        return self.n_events + self.log.left_out.total()


def _count(value: Any, name: str) -> int:
    is_text = isinstance(value, str) and re.fullmatch("-?[0-9]+", value)
    return check_integer(name, int(value) if is_text else value, -(2**62), 2**62)


def _instant(value: Any, name: str, zone: str, later: int = 0) -> int:
    time, has_zone = _moment(value, name)
    return time if has_zone else int(to_instants(np.array([time + later]), zone)[0])


def _moment(value: Any, name: str) -> tuple[int, bool]:
    """A time that was given as an option, in microseconds since 1970, and whether it has a zone."""
    is_iso = not isinstance(value, str) or re.match(r"\d{4}(-|$)", value)
    with suppress(ValueError, TypeError, OverflowError):
        if is_iso and not isinstance(value, int | float | np.number):
            index = pd.DatetimeIndex([pd.Timestamp(value)]).as_unit("us")
            if EARLIEST < (time := int(index.asi8[0])) < LATEST:
                return time, index.tz is not None
    raise ValueError(f"{name} must be a date such as '2024-03-31', not {value!r}.")
