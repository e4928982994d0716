"""Reading a column of times in any common spelling."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.types import Array, Ints
from tenseg._events.columns import counts_blocks
from tenseg._events.options import RowOptions, option
from tenseg._events.table import Table, distinct_texts

#: Stands for a time that cannot be read. It is also NumPy's NaT.
BAD = np.iinfo(np.int64).min

_MICROSECONDS = {"s": 10**6, "ms": 10**3, "us": 1, "ns": 1e-3, "excel": 86_400 * 10**6}
_EXCEL_EPOCH = 25_569  # Days from its day 0 to 1970.
_EARLIEST, _LATEST = np.array(["1678", "2262"], "datetime64[us]").astype(np.int64)

#: As Unix seconds, this is 1973. Columns of smaller numbers count something else.
_SMALLEST_UNIX = 1e8

_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]*)?"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"
_NUMERIC_DATE = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?:[ T,]+(.*))?$"
_ZONE = r":\d\d(?:\.\d+)?\s*(?:[AaPp][Mm]\s*)?(?:Z|[-+]\d\d(?::?\d\d)?)$|T\d+(?:Z|[-+][\d:]+)$"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"

#: Only whole dates go to the lenient parser, which would fill in whatever is missing from today.
_WHOLE_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?"
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[- ]{_MONTH},?[- ]\d\d(?:\d\d)?"
    rf"|{_MONTH}[- ]\d\d?,?[- ]\d{{4}})"
    rf"(?:[ T,]+{_CLOCK} ?(?:Z|[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Times:
    #: Microseconds since 1970 on the chosen zone's clock, or plain numbers; `BAD` if unreadable.
    values: Ints
    is_dated: bool
    #: Which order of day and month the column showed, if it has such dates.
    dayfirst: bool | None = None


def parse_times(table: Table, options: RowOptions, plain: bool | None) -> Times:
    """``plain`` says whether numbers are counts, such as blocks; None leaves that to their size."""
    column = table.columns["time"]
    if column.dtype.kind == "M":
        return Times(_wall_clock(pd.DatetimeIndex(column), options.timezone), True)
    if column.dtype.kind in "iuf":
        return _from_numbers(column.to_numpy(float, na_value=np.nan), table, options, plain)
    codes, texts = distinct_texts(column)
    if "date" in table.columns and texts.str.fullmatch(_CLOCK).any():
        days, dates = distinct_texts(table.columns["date"])
        dates = dates.str.removesuffix(" 00:00:00")
        codes, texts = distinct_texts(pd.Series(dates.array[days] + " " + texts.array[codes]))

    is_number = texts.str.fullmatch(_NUMBER).to_numpy(bool)
    values = np.full(len(texts), BAD)
    dayfirst = None
    if not plain:
        values[~is_number], dayfirst = _from_dates(texts[~is_number], codes, table, options)
    has_dates = bool((values != BAD).any())
    if not is_number.any():
        return Times(values[codes], not plain, dayfirst)
    if has_dates and not options.time_unit:
        # A stray small number among dates is a mistake, not a moment in 1970.
        is_number = is_number & (texts.str.len() >= 8).to_numpy(bool)
    numbers = _from_numbers(texts[is_number].to_numpy(float), table, options, plain, has_dates)
    values[is_number] = numbers.values
    return Times(values[codes], numbers.is_dated, dayfirst)


def parse_moment(name: str, value: Any, timezone: str) -> int:
    """One time that was given as an option, such as the start of a range."""
    is_iso = not isinstance(value, str) or re.match(r"\d{4}(-|$)", value)
    try:
        if is_iso and not isinstance(value, int | float | np.number):
            moment = int(_wall_clock(pd.DatetimeIndex([pd.Timestamp(value)]), timezone)[0])
            if moment != BAD:
                return moment
    except (ValueError, TypeError):
        pass
    raise ValueError(f"{name} must be a date such as '2024-03-31', not {value!r}.")


def _from_numbers(
    numbers: Array, table: Table, options: RowOptions, plain: bool | None, has_dates: bool = False
) -> Times:
    name = table.names["time"]
    known = np.abs(numbers) < 2.0**62
    numbers = np.where(known, numbers, 0.0)
    typical = float(np.median(np.abs(numbers[known]))) if known.any() else _SMALLEST_UNIX
    if not plain and not options.time_unit:
        if 19_000_101 <= typical <= 21_001_231 and not counts_blocks(name):
            texts = pd.Series(numbers.astype(np.int64)).astype(str)
            dates = pd.to_datetime(texts, format="%Y%m%d", errors="coerce")
            if dates.notna().mean() > 0.9:
                return Times(_wall_clock(pd.DatetimeIndex(dates), options.timezone), True)
        if counts_blocks(name) or (typical < _SMALLEST_UNIX and not has_dates):
            if plain is False or counts_blocks(name) or (numbers % 1).any():
                raise ValueError(
                    f"{table.places.name}: {name!r} holds numbers near {typical:,.0f}, which are "
                    f"not Unix times. If they count blocks or steps, give {option('every')} as a "
                    f"whole number of them, such as 7200; otherwise give {option('time_unit')}."
                )
            plain = True
    if plain:
        return Times(np.where(known, np.floor(numbers).astype(np.int64), BAD), False)

    if options.time_unit:
        scale: Any = _MICROSECONDS[options.time_unit]
    else:
        # No two units overlap between 1973 and 5138, so each value can tell its own.
        scale = np.array([1e6, 1e3, 1, 1e-3])[np.digitize(np.abs(numbers), [1e11, 1e14, 1e17])]
    if options.time_unit == "excel":
        return Times(_in_range(((numbers - _EXCEL_EPOCH) * scale).round(-3), known), True)
    instants = _in_range(numbers * scale, known)
    if options.timezone != "UTC":
        index = pd.DatetimeIndex(instants.view("datetime64[us]"), tz="UTC")
        instants = _wall_clock(index, options.timezone)
    return Times(instants, True)


def _from_dates(
    texts: pd.Series, codes: Array, table: Table, options: RowOptions
) -> tuple[Ints, bool | None]:
    texts = texts.str.replace("[\u00a0\u202f]", " ", regex=True)
    texts = texts.str.replace(r"(?<=[\dMm]) ?\+?(?:UTC|GMT)$", "Z", regex=True)
    parts = texts.str.extract(_NUMERIC_DATE, flags=re.ASCII).dropna(subset=[0])
    dayfirst = options.dayfirst
    if len(parts):
        if dayfirst is None:
            dayfirst = _day_is_first(parts, texts, codes, table)
        day, month = (parts[0], parts[1]) if dayfirst else (parts[1], parts[0])
        year = parts[2].map(lambda y: y if len(y) == 4 else ("19" if y >= "69" else "20") + y)
        dates = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + " " + parts[3].fillna("")
        texts.loc[parts.index] = dates.str.strip()

    values = pd.Series(BAD, texts.index)
    has_zone = texts.str.contains(_ZONE).astype(bool)
    passes = (
        ("ISO8601", lambda t: t.str.match(r"\d{4}-?\d\d-?\d\d(?:$|[ T]\d[\d:.]* ?(?:Z|[-+].*)?$)")),
        ("mixed", lambda t: t.str.fullmatch(_WHOLE_DATE)),
    )
    for style, fits in passes:
        left = texts[values == BAD]
        left = left[fits(left).astype(bool)]
        for zoned, group in left.groupby(has_zone[left.index]):
            if style == "mixed":
                # The lenient parser would read 2024-13-01 as the 13th of January.
                group = group[~group.str.match(r"\d{4}\D(?:1[3-9]|[2-9]\d)").astype(bool)]
            parsed = pd.DatetimeIndex(
                pd.to_datetime(group, format=style, errors="coerce", utc=True)
            )
            clock = _wall_clock(parsed if zoned else parsed.tz_localize(None), options.timezone)
            values.loc[group.index] = clock
    return values.to_numpy(np.int64), dayfirst


def _day_is_first(parts: pd.DataFrame, texts: pd.Series, codes: Array, table: Table) -> bool | None:
    def example(which: pd.Series) -> str:
        code = which.idxmax()
        return f"{table.places.of_row(int(np.argmax(codes == code)))} has {texts[code]!r}"

    first, second = parts[0].astype(int), parts[1].astype(int)
    day_month, month_day = (first > 12) & (second <= 12), (second > 12) & (first <= 12)
    remedy = "Say which with dayfirst=True or False (--dayfirst or --monthfirst)."
    if day_month.any() and month_day.any():
        raise ValueError(
            f"Dates are both day-first and month-first: {example(day_month)}, and "
            f"{example(month_day)}. Mend the file. To have the others named as bad rows: {remedy}"
        )
    if day_month.any() or month_day.any():
        return bool(day_month.any())
    if (unclear := (first != second) & (first <= 12)).any():
        raise ValueError(f"{example(unclear)}, which could be day-first or month-first. {remedy}")
    return None


def _wall_clock(index: pd.DatetimeIndex, timezone: str) -> Ints:
    """A time with no zone is taken to be on the chosen zone's clock already."""
    seconds = index.as_unit("s").asi8
    index = index.where((seconds > _EARLIEST // 10**6) & (seconds < _LATEST // 10**6))
    if index.tz is not None:
        index = index.tz_convert(timezone).tz_localize(None)
    return index.as_unit("us").asi8


def _in_range(microseconds: Array, known: Array) -> Ints:
    known = known & (microseconds > _EARLIEST) & (microseconds < _LATEST)
    return np.where(known, np.where(known, microseconds, 0).astype(np.int64), BAD)
