"""Inferring the order of dates, the decimal mark and the words for missing, from all the parts.

05/03/24 and 1.250 can each be read in more than one way, but other values in the same export
usually show which is meant. Each part is summarised as `Evidence`, which is small enough to send
between machines, and `settle` infers the `Conventions` from all of it. A *numeric date* is one such
as 05/03/24.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Ints
from tenseg._events.options import RowOptions, option
from tenseg._events.parsing.table import Table
from tenseg._events.values.amounts import MARKS, fits, shapes_of
from tenseg._events.values.arrays import bytes_at, is_text, matches, to_list
from tenseg._events.values.dates import NUMERIC_DATE, NUMERIC_DATE_START, from_fields, full_year
from tenseg._events.values.words import MISSING, forms_of, missing_among
from tenseg._events.values.zones import BAD

T = TypeVar("T")

#: In a stream, fewer numeric dates than this among times of another form are mistakes.
_FORM_RUN = 10

_ORDER_REMEDY = "Say which with dayfirst=True or False (--dayfirst or --monthfirst)."
_MARK_REMEDY = f"Say which with {option('decimal', '.')} or {option('decimal', ',')}."
_DATE = re.compile(NUMERIC_DATE, re.ASCII)


@dataclass(frozen=True)
class Conventions:
    """How a part's values are read. None means that no value depended on the choice."""

    dayfirst: bool | None
    #: Whether dates with two-digit years start with the year.
    yearfirst: bool
    decimal: str | None
    #: Whether a column of tokens or layers holds anything.
    has_layers: bool
    #: The words that are no account.
    missing: frozenset[str]
    #: In a stream whose mark is not given, the `Evidence.lead` of the earlier batches.
    lead: int | None = None

    def kept_in(self, options: RowOptions) -> RowOptions:
        """Options that read later rows in the same way."""
        return replace(
            options, dayfirst=False if self.yearfirst else self.dayfirst, decimal=self.decimal
        )


@dataclass
class Evidence:
    """What one part shows about its conventions.

    An *example* is a value with its location, for a message: "t.csv, line 2 has '1.250'".
    """

    delimiter: str | None
    has_layers: bool
    #: An example of each distinct date such as 05/03/24.
    dates: dict[str, str] = field(default_factory=dict)
    #: How many amounts fit only the decimal mark "." or only ",".
    votes: Counter[str] = field(default_factory=Counter)
    #: An example for each of those marks; and under "?", an example that fits both.
    amounts: dict[str, str] = field(default_factory=dict)
    #: How many times are numeric dates, and how many have a year in another form.
    n_dates: int = 0
    n_other_times: int = 0
    #: How many accounts have names of each form.
    forms: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, table: Table, options: RowOptions, plain: bool | None) -> Evidence:
        has_receiver = ~table.labels["target"].blanked(MISSING).is_missing()
        tokens = (table.labels[role] for role in ("layer", "contract") if role in table.labels)
        evidence = cls(table.delimiter, any((~t.is_missing() & has_receiver).any() for t in tokens))
        evidence.forms = forms_of(table.labels["source"].texts)
        if not plain and not options.dayfirst:
            evidence._add_dates(table)
        for role in table.columns.exact_amounts if options.decimal is None else ():
            evidence._add_amounts(table, role)
        return evidence

    def after(self, earlier: Evidence) -> Evidence:
        """This batch of a stream, with the counts of the batches before it.

        A stream cannot be mended and read again, so a few odd dates must neither stop it nor decide
        how the rest are read. Dates that are outvoted here are no evidence, and become bad rows.
        """
        # A time in another form ends a run of numeric dates.
        n_dates = self.n_dates if self.n_other_times else self.n_dates + earlier.n_dates
        n_other_times, dates = self.n_other_times + earlier.n_other_times, self.dates
        orders = Counter(map(_order_of, dates))
        if n_other_times and n_dates < max(_FORM_RUN, self.n_other_times):
            dates = {}
        elif orders[True] >= 3 * orders[False] or orders[False] >= 3 * orders[True]:
            odd = orders[True] < orders[False]
            dates = {date: own for date, own in dates.items() if _order_of(date) is not odd}
        return replace(
            self,
            # Whether a column of tokens stays empty cannot be known yet, so it makes layers.
            has_layers=True,
            dates=dates,
            votes=self.votes + earlier.votes,
            n_dates=n_dates,
            n_other_times=n_other_times,
            forms=self.forms + earlier.forms,
        )

    @property
    def lead(self) -> int:
        """How many more amounts need a decimal point than need a decimal comma."""
        return self.votes["."] - self.votes[","]

    def _add_dates(self, table: Table) -> None:
        self.n_other_times = len(table)
        for above, texts in _text_chunks(table, "time"):
            if all((bytes_at(texts, i) - ord("0") < 10).all() for i in (1, 2, 3)):
                continue  # Years or Unix times.
            is_numeric = matches(texts, NUMERIC_DATE_START)
            self.n_other_times -= len(texts) - int(
                matches(texts.filter(~is_numeric), r"\d{4}").sum()
            )
            self.n_dates += len(rows := np.flatnonzero(is_numeric))
            if not len(rows):
                continue
            starts = pc.utf8_slice_codeunits(pc.utf8_ltrim_whitespace(texts.take(rows)), 0, 10)
            starts = pc.dictionary_encode(starts)
            firsts = np.full(len(starts.dictionary), len(texts))
            np.minimum.at(firsts, starts.indices.to_numpy(), rows)
            for start, row in zip(to_list(starts.dictionary), firsts.tolist(), strict=True):
                if (found := _DATE.match(start)) and found[0] not in self.dates:
                    self.dates[found[0]] = _example(table, "time", above + row)

    def _add_amounts(self, table: Table, role: str) -> None:
        # Commas between fields go with a decimal point. Semicolons go with either mark.
        unclear = {",": None, ";": "[.,]"}.get(table.delimiter or "", ",")

        def examine(chunk: tuple[int, pa.Array]) -> tuple[int, dict[str, Array]]:
            shapes, codes = shapes_of(chunk[1])
            point, comma = (fits(shapes, mark) for mark in MARKS)
            found = {".": point & ~comma, ",": comma & ~point}
            if unclear:
                found["?"] = point & comma & matches(shapes, unclear)
            return chunk[0], {key: is_found[codes] for key, is_found in found.items()}

        for above, found in map_in_order(examine, _text_chunks(table, role)):
            self.votes.update({mark: int(found[mark].sum()) for mark in MARKS})
            for key, rows in found.items():
                if rows.any() and key not in self.amounts:
                    self.amounts[key] = _example(table, role, above + int(rows.argmax()))


def settle(parts: Sequence[Evidence], options: RowOptions) -> tuple[list[Conventions], list[str]]:
    """The conventions of each part, and notes on any that are a guess."""
    orders = _shared(parts, lambda some: _date_order(some, options.dayfirst))
    marks = _shared(parts, lambda some: options.decimal or _decimal_mark(some))
    has_layers = isinstance(options.layer, str | int) or any(part.has_layers for part in parts)
    missing = missing_among(sum((part.forms for part in parts), Counter()))
    conventions = [
        Conventions(*order, mark, has_layers, missing)
        for order, mark in zip(orders, marks, strict=True)
    ]
    notes = [
        f"Dates were read with the year first, as in yy-mm-dd: {next(iter(part.dates.values()))}. "
        "If the day is first, pass dayfirst=True (--dayfirst)."
        for part, own in zip(parts, conventions, strict=True)
        if own.yearfirst and part.dates and options.dayfirst is None
    ]
    return conventions, notes[:1]


class _Disagreement(ValueError):
    pass


def _shared(parts: Sequence[Evidence], infer: Callable[[Sequence[Evidence]], T]) -> list[T]:
    """One answer for all the parts.

    Files with different delimiters come from different programs, and so they may disagree, as long
    as the files of each delimiter settle the question by themselves.
    """
    try:
        return [infer(parts)] * len(parts)
    except _Disagreement as error:
        delimiters = dict.fromkeys(part.delimiter for part in parts)
        try:
            answers = {d: infer([p for p in parts if p.delimiter == d]) for d in delimiters}
        except ValueError:
            raise ValueError(str(error)) from None
        return [answers[part.delimiter] for part in parts]


def _decimal_mark(parts: Sequence[Evidence]) -> str | None:
    """Each part takes the mark that most of its amounts need, and the parts must then agree."""
    shown: dict[str, str] = {}
    for part in parts:
        if any(part.votes.values()):
            mark = max(MARKS, key=part.votes.__getitem__)
            shown.setdefault(mark, part.amounts.get(mark, ""))
    if len(shown) > 1:
        raise _Disagreement(
            f"Amounts have both a decimal point and a decimal comma: {shown['.']}, and "
            f"{shown[',']}. Mend one, or have its rows named as bad. {_MARK_REMEDY}"
        )
    if not shown and (unclear := [part.amounts["?"] for part in parts if "?" in part.amounts]):
        raise ValueError(
            f"{unclear[0]}, an amount whose mark could be for decimals or for thousands. "
            f"{_MARK_REMEDY}"
        )
    return next(iter(shown), None)


def _date_order(parts: Sequence[Evidence], dayfirst: bool | None) -> tuple[bool | None, bool]:
    """Whether the day comes before the month, and whether two-digit years come first."""
    dates: dict[str, str] = {}
    for part in parts:
        dates |= {date: example for date, example in part.dates.items() if date not in dates}
    short = {date: example for date, example in dates.items() if not date[-4:].isdigit()}
    if yearfirst := bool(short) and _year_is_first(short, dayfirst):
        dates = {date: example for date, example in dates.items() if date not in short}
    if dayfirst is not None:
        return dayfirst, yearfirst
    shown: dict[bool | None, str] = {}
    for date, example in dates.items():
        first, second, _ = map(int, re.split("[-/.]", date))
        if first != second and min(first, second) <= 12:
            shown.setdefault(_order_of(date), example)
    if True in shown and False in shown:
        raise _Disagreement(
            f"Dates are both day-first and month-first: {shown[True]}, and {shown[False]}. Mend "
            f"the file. To have the others named as bad rows: {_ORDER_REMEDY}"
        )
    if list(shown) == [None]:
        raise ValueError(f"{shown[None]}, which could be day-first or month-first. {_ORDER_REMEDY}")
    return next((order for order in shown if order is not None), None), yearfirst


def _order_of(date: str) -> bool | None:
    """True if a numeric date must have its day before its month, and False if after it."""
    first, second, _ = map(int, re.split("[-/.]", date))
    return first > 12 if min(first, second) <= 12 < max(first, second) else None


def _year_is_first(dates: dict[str, str], dayfirst: bool | None) -> bool:
    """Whether dates of three short numbers are yy-mm-dd, judged by which reading spans less time.

    24-03-01 to 24-03-31 are valid either way, but with the day first they span thirty years.
    """
    a, b, c = np.array([re.split("[-/.]", date) for date in dates]).astype(np.int64).T

    def span(year: Ints, month: Ints, day: Ints, share: float) -> float:
        """The range of the dates, or infinity unless over this share of them are valid."""
        times = from_fields(full_year(year), month, day)
        times = times[times != BAD]
        return float(np.ptp(times)) if len(times) > share * len(a) else np.inf

    year_first, month_first = span(a, b, c, 0.9), span(c, a, b, 0.5)
    other = min(span(c, b, a, 0.5), month_first)
    date, example = next(iter(dates.items()))
    # Yearly dates such as 31/12/15 to 31/12/24 would pass for consecutive days of one year.
    if year_first == np.inf or "." in date or not date[1].isdigit() or set(a) <= {1, 30, 31}:
        return False
    if dayfirst is False and month_first < np.inf and "-" not in date:
        return False
    if 1.25 * year_first < other:
        return True
    is_monthly = "-" in date and set(c) == {1} and np.ptp(a) < 15
    if 1.25 * other < year_first and not is_monthly:
        return False
    if dayfirst is None and "-" in date:
        raise ValueError(
            f"{example}, which could start with the day or the year. Pass dayfirst=True "
            "(--dayfirst), or for yy-mm-dd and mm-dd-yy, dayfirst=False (--monthfirst)."
        )
    return dayfirst is False and month_first == np.inf


def _text_chunks(table: Table, role: str) -> Iterator[tuple[int, pa.Array]]:
    """Each chunk of text, with the number of rows above it."""
    above = 0
    for chunk in table.values[role]:
        if is_text(chunk):
            yield above, chunk
        above += len(chunk)


def _example(table: Table, role: str, row: int) -> str:
    return f"{table.places.of_row(row)} has {table.cell(role, row)[:60]!r}"
