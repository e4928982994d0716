"""Which events to keep, and a summary of those that one part holds."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.checks import check_flag, check_integer
from tenseg._events.options import RowOptions
from tenseg._events.periods import DAY, Every
from tenseg._events.rows import Rows
from tenseg._events.times import parse_moment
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
        check_flag("binary", self.binary)
        check_flag("normalise", self.normalise)
        if self.top is not None:
            check_integer("top", self.top, 1)

    @property
    def plain(self) -> bool | None:
        return None if self.every is None else self.every.is_plain

    def bounds(self, is_dated: bool, timezone: str) -> tuple[int | None, int | None]:
        """The half-open range to keep. An end that is a date or a plain number is included."""

        def moment(name: str, value: Any) -> int | None:
            if value is None:
                return None
            if is_dated:
                return parse_moment(name, value, timezone)
            is_text = isinstance(value, str) and re.fullmatch("-?[0-9]+", value)
            return check_integer(name, int(value) if is_text else value, -(2**62), 2**62)

        start, end = moment("start", self.start), moment("end", self.end)
        if end is not None and not is_dated:
            end += 1
        elif end is not None and isinstance(self.end, str) and len(self.end) < 8:
            raise ValueError(f"end must be a whole date such as '2024-03-31', not {self.end!r}.")
        elif end is not None and (type(self.end) is datetime.date or len(str(self.end)) <= 10):
            end += DAY
        return start, end

    def in_range(self, rows: Rows) -> Rows:
        start, end = self.bounds(rows.is_dated, rows.options.timezone)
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
    n_read: int
    n_kept: int
    n_skipped: int
    skipped_note: str | None
    is_dated: bool
    options: RowOptions
    names: dict[str, str]
    #: The earliest and latest event, each as its time and its place.
    extremes: list[tuple[int, str]]
    accounts: Counter[str]
    layers: set[str] | None

    @classmethod
    def of(cls, rows: Rows, selection: Selection) -> Summary:
        kept = selection.in_range(rows)
        ends = (kept.times.argmin(), kept.times.argmax()) if len(kept.times) else ()
        return cls(
            rows.places.name,
            len(rows.times) + rows.n_skipped,
            len(kept.times),
            rows.n_skipped,
            rows.skipped_note,
            rows.is_dated,
            rows.options,
            rows.names,
            [(int(kept.times[row]), kept.places.of_row(int(row))) for row in ends],
            kept.labels["source"].counts() + kept.labels["target"].counts(),
            set(kept.labels["layer"].counts()) if "layer" in kept.labels else None,
        )
