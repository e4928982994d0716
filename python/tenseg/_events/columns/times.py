"""Choosing the column of times.

The first by name that holds dates is the reference. Of the columns that tell the same time as it,
one with a clock beats a day, and UTC beats a local clock. Blocks and steps come last.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tenseg._base.types import Floats
from tenseg._events.columns.header import Header, is_named
from tenseg._events.values.arrays import TEXT
from tenseg._events.values.dates import parse_dates, with_dates
from tenseg._events.values.numeric_times import DOUBTFUL_UNIX, are_compact, from_numbers
from tenseg._events.values.zones import BAD, DAY, HOUR, MINUTE, offset_in

#: Of more columns than this, only the first are considered.
_MOST = 20


@dataclass(frozen=True)
class _Reading:
    """A column's first values as times."""

    #: In microseconds, or NaN: a row with the day first in 05/03/24, and one with the month first.
    times: Floats
    is_utc: bool
    is_text: bool

    @property
    def has_clock(self) -> bool:
        return bool((self.times % DAY > 0).any())

    def agrees_with(self, other: _Reading) -> bool:
        """Whether the two differ only by a time zone, or because one has no clock."""
        if self.times.shape != other.times.shape:
            return False
        gaps = (self.times[:, None] - other.times).reshape(4, -1)
        if self.has_clock and other.has_clock:
            # Zones are whole quarters of an hour apart, and either clock may lack its seconds.
            is_near = (np.abs(gaps) < 15 * HOUR) & ((gaps / MINUTE + 1) % 15 <= 2)
        else:
            # A day's start is up to 24 hours before its clock, and zones are up to 14 from UTC.
            is_near = np.abs(gaps) < (38 if self.has_clock or other.has_clock else 25) * HOUR
        return bool((is_near.sum(axis=1) > 0.8 * np.isfinite(gaps).sum(axis=1)).any())


def choose_time(header: Header, plain: bool | None) -> None:
    """``plain`` says whether the periods count blocks or steps."""
    usual, others = header.matching("time"), header.matching("time", "other time")[:_MOST]
    if "month" in header.simple:  # Beside a month, a day that is a number counts no steps.
        others = [i for i in others if header.simple[i] != "day" or _read(header, i)]
        usual = [i for i in usual if i in others]
    counters = header.matching("block", "step")
    possible = [
        i
        for i in header.matching("possible time")[:_MOST]
        if i not in others + counters and not is_named("record's time", header.exact[i])
    ]
    if len(others + counters) == 1 and not possible:
        header.chosen["time"] = (others + counters)[0]
        return
    dated = {i: own for i in others + possible if (own := _read(header, i))}
    if plain:
        order = [*(i for i in usual if i < header.width), *counters, *others]
        order.sort(key=lambda i: i in dated and dated[i].is_text)
    else:
        # A column of nothing, or of words, is the last resort.
        order = [*dated, *others, *counters]
        order.sort(key=lambda i: i not in dated and header.share(i, _has_digit) == 0)
    if not order:
        raise header.missing("has no column that looks like the time", "time")
    header.chosen["time"] = first = order[0]
    if not plain and first in dated:
        _choose_most_exact(header, dated, usual)


def _choose_most_exact(header: Header, dated: dict[int, _Reading], usual: list[int]) -> None:
    """Choose among the columns that agree with the reference, and warn of a rival that does not."""
    first = header.chosen["time"]
    dated = {i: own for i, own in dated.items() if i < header.width or i == first}
    same = [i for i in dated if i == first or dated[i].agrees_with(dated[first])]
    fair = [i for i in dated if i == first or not is_named("record's time", header.exact[i])]
    header.chosen["time"] = best = max(
        (i for i in same if i in fair),
        key=lambda i: (dated[i].has_clock, dated[i].has_clock and dated[i].is_utc),
    )
    for i in (i for i in fair if i not in same and i != date_of(header, first)):
        is_peer = first not in usual or (i in usual and header.simple[i] != "createdat")
        if is_peer or dated[i].has_clock > dated[best].has_clock:
            header.doubt(["time"], [i])
            return


def date_of(header: Header, time: int) -> int | None:
    """The column of dates beside a column of times that may be only clocks, such as 09:30."""
    if not (own := re.fullmatch(r"(.*)time(utc\d*|gmt)?", header.simple[time])):
        return None
    pattern = re.compile(rf"{re.escape(own[1])}date(utc\d*|gmt)?")
    date = next((i for i in header.unused() if pattern.fullmatch(header.simple[i])), None)
    if date is None or not any(header.sample(time)) or _joined(header, time, date):
        return date
    return None


def _joined(header: Header, time: int, date: int) -> list[pa.Array] | None:
    clocks = header.sample(time)
    dates = np.resize(np.array(header.sample(date) or [""], object), len(clocks))
    return with_dates([pa.array(clocks, TEXT)], [pa.array(dates, TEXT)], None)


def _read(header: Header, position: int) -> _Reading | None:
    """None unless most of the column's first values are dates or Unix times."""
    if not (n_filled := sum(map(bool, header.sample(position)))):
        return None
    texts, date = pa.array(header.sample(position), TEXT), date_of(header, position)
    if date is not None:
        (texts,) = _joined(header, position, date) or [texts]
    dates = [parse_dates(texts, dayfirst, False) for dayfirst in (True, False)]
    values, numbers = np.array([own.values for own in dates]), dates[0].numbers
    is_utc = bool(dates[0].has_zone.any()) or offset_in(header.exact[position]) is not None
    is_text = bool((values != BAD).any())
    if numbers is not None and (is_number := np.abs(numbers) < 2.0**62).any():
        if are_compact(own := numbers[is_number]):
            values[:, is_number] = from_numbers(own, "compact")
        elif np.median(own) >= DOUBTFUL_UNIX:
            epoch = header.export.epoch_of(float(np.median(own)))
            values[:, is_number], is_utc = from_numbers(own + epoch, "unix"), True
    if (values != BAD).any(axis=0).sum() <= n_filled / 2:
        return None
    return _Reading(np.where(values == BAD, np.nan, values), is_utc, is_text)


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
