"""The options that apply to a ledger as a whole: its range of time, and the tensor to make."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.checks import check_flag, check_integer
from tenseg._events.periods import Every
from tenseg._events.values.zones import DAY, EARLIEST, LATEST, to_instants, to_wall
from tenseg._tensor import Sparse
from tenseg._tensor.base import is_active

_DAY = re.compile(r"\d{4}-\w+[-/. ]\d\d?")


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
            text = str(self.end).strip()
            end = _instant(self.end, "end", zone, later=DAY if _DAY.fullmatch(text) else 0)
            if not _DAY.match(text):  # A month or a year would end with its first day.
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

    def finish(self, tensor: Sparse) -> Sparse:
        """Apply ``binary`` and ``normalise`` to whole periods."""
        if self.binary:
            tensor = tensor.transform(is_active)
        if self.normalise:
            totals = tensor.slice_sums(np.abs)[0][tensor.rows.times]
            tensor = tensor.transform(lambda values: values / totals)
        return tensor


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
