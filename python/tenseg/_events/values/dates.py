"""Reading dates and clocks that are written as text.

The *shape* of a text is that text with every digit made a 0. A column of millions has only a few
shapes. Each is matched once, and then the digits of all its rows are read together.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.types import Array, Floats, Ints
from tenseg._events.values import arrays
from tenseg._events.values.zones import BAD, DAY, EARLIEST, HOUR, LATEST, MINUTE

#: A date such as 05/03/24, in which the order of the day, month and year has to be inferred.
NUMERIC_DATE = r"(?P<a>\d\d?)(?P<separator>[-/.])(?P<b>\d\d?)[-/.](?P<c>\d{4}|\d\d)"

#: Finds the texts that start as such a date does.
NUMERIC_DATE_START = r"^\s*\d\d?[-/.]\d\d?[-/.]"

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_SIXTIETH = r"(?<=:)\d\d?|\d\d"
_CLOCK = (
    rf"(?P<hour>\d\d?)(?:(?P<colon>[:.])?(?P<minute>{_SIXTIETH})"
    rf"(?:(?(colon)[:.])(?P<second>{_SIXTIETH})(?:[.,](?P<fraction>\d{{1,6}})\d*)?)?)?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r" *\(?(?P<zone>(?:z|\+?utc|\+?gmt)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?)\)?(?: utc)?"
)
#: JavaScript and e-mail add the zone's name after its offset: +0100 (Central European Time).
_REMARK = r"(?:(?<=[-+]0000) +\([^()]*\)|(?<=[-+]00:00) +\([^()]*\))?"
_TIME = rf"(?:(?:[ T,_]{{1,3}}| at ){_CLOCK}{_ZONE}{_REMARK}| (?P<utc>utc|gmt))?"
#: The zones that RFC 5322 names, with their hours behind UTC. Outside e-mail, CST is also China's.
_MAIL_ZONES = {
    "ut": 0,
    "edt": 4,
    "est": 5,
    "cdt": 5,
    "cst": 6,
    "mdt": 6,
    "mst": 7,
    "pdt": 7,
    "pst": 8,
}
_FORMS = [
    re.compile(rf"\s*{_WEEKDAY}{form}\s*", re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.]{_DAY}{_TIME}",
        rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)[ T_]{_CLOCK}{_ZONE}",
        NUMERIC_DATE + _TIME,
        rf"{_DAY}\.?[-/ ]{_MONTH},?[-/ ](?P<year>\d\d(?:\d\d)?){_TIME}",
        rf"{_MONTH}[-/ ]+{_DAY},?[-/ ](?P<year>\d{{4}}){_TIME}",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}{_TIME}",
        rf"{_MONTH} +{_DAY} {_CLOCK}{_ZONE} (?P<year>\d{{4}})",
        rf"{_DAY} {_MONTH} (?P<year>\d\d(?:\d\d)?) {_CLOCK} (?P<mail>{'|'.join(_MAIL_ZONES)})",
        # A month stands for its first day.
        r"(?P<year>\d{4})(?:[-/]|-?m)(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        rf"{_MONTH},?[-/ ](?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}",
    )
]
#: An exponent needs enough digits before it: a spreadsheet's 1.71E+09 has lost the time.
_NUMBER = re.compile(r"\s*[-+]?(?:0+(?:\.0*)?|0{4,},0+|0\.0{7,}[eE]\+?00?)\s*")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:[0-9:.]+(Z| UTC|[-+][0-9:]+)?)?")
_HEX = "^0[xX][0-9a-fA-F]{1,15}$"
_LONGEST = 160


@dataclass(frozen=True)
class Dates:
    """What each text holds: a date, or a number, or neither."""

    #: Microseconds since 1970, or `BAD`: an instant if the text has a zone, else a wall clock.
    values: Ints
    has_zone: Array
    #: NaN where the text is not a number; None if no text is.
    numbers: Floats | None


def parse_dates(texts: pa.Array, dayfirst: bool | None, yearfirst: bool) -> Dates:
    """``dayfirst`` and ``yearfirst`` say how to read a `NUMERIC_DATE`."""
    if (arrays.bytes_at(texts, 1) | 32 == ord("x")).any():  # The 32 makes a letter lower case.
        is_hex = arrays.matches(texts, _HEX)
        numerals = texts.filter(is_hex).cast(pa.int64()).cast(texts.type)
        texts = pc.replace_with_mask(texts, pa.array(is_hex), numerals)
    data, offsets = arrays.buffers(texts)
    digits, lengths = data - np.uint8(ord("0")), np.diff(offsets)
    if len(texts) and digits.max(initial=0) < 10 and 0 < lengths.min() <= lengths.max() < 20:
        whole = texts.cast(pa.uint64()).to_numpy().astype(np.float64)
        return Dates(np.full(len(texts), BAD), np.zeros(len(texts), bool), whole)
    shapes = pc.dictionary_encode(arrays.from_buffers(data - digits * (digits < 10), offsets))
    codes = shapes.indices.to_numpy()
    order = np.argsort(codes, kind="stable") if len(shapes.dictionary) > 1 else None
    ends = np.cumsum([0, *np.bincount(codes)])
    values, has_zone = np.full(len(texts), BAD), np.zeros(len(texts), bool)
    is_number = np.zeros(len(texts), bool)
    # Only numbers, and shapes with three or more digits, are tried. So a wrong column fails fast.
    is_candidate = arrays.matches(shapes.dictionary, r"(?s)^[\s+-]*0[0.]*\s*$|0.*0.*0")
    for code in np.flatnonzero(is_candidate).tolist():
        shape = shapes.dictionary[code].as_py()
        rows = slice(None) if order is None else order[ends[code] : ends[code + 1]]
        if len(shape) > _LONGEST:
            continue
        if _NUMBER.fullmatch(shape):
            is_number[rows] = True
        elif found := _match(shape):
            width = len(found.string.encode())
            cells = (
                digits.reshape(-1, width)
                if order is None
                else np.lib.stride_tricks.sliding_window_view(digits, width)[offsets[:-1][rows]]
            )
            values[rows], has_zone[rows] = _read(found, cells, dayfirst, yearfirst)
    if not is_number.any():
        return Dates(values, has_zone, None)
    numbers, own = np.full(len(texts), np.nan), texts.filter(is_number)
    if any(re.search(r"[\s,]", shape) for shape in arrays.to_list(shapes.dictionary)):
        own = pc.replace_substring(pc.utf8_trim_whitespace(own), ",", ".")
    numbers[is_number] = own.cast(pa.float64()).to_numpy()
    return Dates(values, has_zone, numbers)


def as_timestamps(texts: pa.Array) -> pa.Array | None:
    """The texts as timestamps, if all are valid dates that start with their year; or else None.

    Such dates are read alike under any conventions, so they need not wait for the other rows to be
    seen. Timestamps take less than a third of the memory.
    """
    if not len(texts):
        return None
    if (quick := _from_iso(texts)) is not None:
        return quick
    if not all(((arrays.bytes_at(texts, i) - ord("0") < 10) == (i < 4)).all() for i in range(5)):
        return None
    dates = parse_dates(texts, None, False)
    if (dates.values == BAD).any() or dates.has_zone.any() != dates.has_zone.all():
        return None
    return pa.array(dates.values, pa.timestamp("us", "UTC" if dates.has_zone[0] else None))


def _from_iso(texts: pa.Array) -> pa.Array | None:
    """Arrow reads ISO 8601 several times faster, but is slow to fail, so a few rows go first."""
    if not (found := _ISO.fullmatch(texts[0].as_py())):
        return None
    if found[1] == " UTC":
        texts = pc.replace_substring(texts, " UTC", "Z")
    kind = pa.timestamp("us", found[1] and "UTC")
    try:
        texts.take(np.arange(0, len(texts), len(texts) // 50 + 1)).cast(kind)
        times = texts.cast(kind)
    except pa.ArrowInvalid:
        return None
    ticks = times.view(pa.int64()).to_numpy()
    return times if ticks.min() > EARLIEST + DAY and ticks.max() < LATEST - DAY else None


def from_fields(year: Array, month: Array, day: Array, *clock: Array) -> Ints:
    """Microseconds since 1970, or `BAD`, from a date and any of its hour, minute and second."""
    is_valid = (year >= 1678) & (year < 2262) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_valid, (year - 1678) * 12 + month - 1, 0)
    firsts = np.arange("1678-01", "2262-02", dtype="datetime64[M]").astype("datetime64[D]")
    days = firsts.view(np.int64)[months] + (day - 1)
    is_valid &= days < firsts.view(np.int64)[months + 1]
    seconds = np.zeros_like(year)
    for part, limit, length in zip(clock, (24, 60, 60), (3600, 60, 1), strict=False):
        is_valid &= part < limit
        seconds += part * length
    return np.where(is_valid, days * DAY + seconds.astype(np.int64) * 10**6, BAD)


def full_year(year: Array) -> Array:
    """A year of two digits, as POSIX reads it."""
    return year + np.where(year >= 69, 1900, 2000).astype(year.dtype)


def with_dates(
    times: Sequence[pa.Array], dates: Sequence[pa.Array], plain: bool | None
) -> list[pa.Array] | None:
    """Join each date to its time of day, such as 09:30 or 93000. None if the times are not such."""
    if any(pa.types.is_timestamp(chunk.type) for chunk in times):
        return None
    spread = (chunk.take(np.arange(0, len(chunk), len(chunk) // 500 + 1)) for chunk in times)
    sample = [text.strip() for chunk in spread for text in arrays.to_list(arrays.as_texts(chunk))]
    width = 0 if plain else _compact_clock_width([text for text in sample if text])
    if not width and not any(re.match(r"\d\d?(:\d\d|\.\d\d\.\d\d$| ?[AP]M)", t) for t in sample):
        return None
    joined = []
    for clock, date in zip(times, dates, strict=True):
        if not arrays.is_text(clock):
            clock = clock.cast(arrays.TEXT).fill_null("")
        clock = pc.utf8_trim_whitespace(clock)
        if width:
            clock = pc.if_else(pc.equal(clock, ""), clock, pc.ascii_lpad(clock, width, "0"))
        if pa.types.is_timestamp(date.type):
            date = date.cast(pa.date32()).cast(arrays.TEXT)
        date = pc.utf8_trim_whitespace(arrays.as_texts(date))
        date = pc.replace_substring_regex(date, r"[ T]00:00(:00(\.0+)?)?$", "")
        joined.append(arrays.joined(date, " ", clock))
    return joined


def _compact_clock_width(sample: Sequence[str]) -> int:
    """6 for HHMMSS and 4 for HHMM, which may have lost their leading zeros; otherwise 0."""
    longest = max(map(len, sample), default=0)
    for width, pattern in (4, "[0-5][0-9]"), (6, "[0-5][0-9][0-5][0-9]"):
        fitting = (re.fullmatch(f"([01][0-9]|2[0-3]){pattern}", t.zfill(width)) for t in sample)
        if longest > 2 and sum(map(bool, fitting)) > 0.9 * len(sample):
            return width
    return 0


def _match(shape: str) -> re.Match[str] | None:
    # A wide space becomes as many plain ones as it has bytes, so that positions stay true.
    shape = shape.replace("\u00a0", "  ").replace("\u202f", "   ")
    return next(filter(None, (form.fullmatch(shape) for form in _FORMS)), None)


def _read(
    found: re.Match[str], cells: Array, dayfirst: bool | None, yearfirst: bool
) -> tuple[Ints, bool]:
    """The times of the rows of one shape, from their digits, and whether they have a zone."""
    texts = defaultdict(str, {k: text for k, text in found.groupdict().items() if text})

    def number(name: str) -> Array:
        value = np.zeros(len(cells), np.int32)
        for position in range(*found.span(name)) if texts[name] else ():
            value *= 10
            value += cells[:, position]
        return value

    names: Sequence[str] = ("year", "month", "day")
    if texts["a"]:
        names = "abc" if yearfirst and len(texts["c"]) == 2 else "cba" if dayfirst else "cab"
    year, day, hour = number(names[0]), number(names[2]), number("hour")
    day += not texts[names[2]]
    year = full_year(year) if len(texts[names[0]]) <= 2 else year
    if texts["name"]:
        month = np.full_like(day, _MONTHS.index(texts["name"].lower()) + 1)
    else:
        month = number(names[1])
    if half := texts["half"].lower():  # 13 PM is 13, and 13 AM is made too large to be valid.
        hour = np.where(hour > 12, hour + 24 * (half == "a"), hour % 12 + 12 * (half == "p"))
    values = from_fields(year, month, day, hour, number("minute"), number("second"))
    is_valid = values != BAD
    if names == "cab" and dayfirst is None:
        is_valid &= day == month  # With no order known, only 05/05/2024 and its like can be read.
    if texts["fraction"]:
        values += number("fraction") * 10 ** (6 - len(texts["fraction"]))
    if texts["sign"]:
        hours, minutes = number("hours"), number("minutes")
        is_valid &= (hours < 24) & (minutes < 60)
        offsets = (hours * 60 + minutes).astype(np.int64) * MINUTE
        values += offsets if texts["sign"] == "-" else -offsets
    if texts["mail"]:
        values += _MAIL_ZONES[texts["mail"].lower()] * HOUR
    return np.where(is_valid, values, BAD), bool(texts["zone"] or texts["utc"] or texts["mail"])
