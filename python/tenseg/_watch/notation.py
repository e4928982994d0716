"""How a watched file writes its dates and amounts, learned as its rows arrive.

`read_events` infers the order of day and month, and the decimal mark, from all rows at once. A
watch has only the rows so far, and one odd row must neither stop it nor decide how the rest are
read.

A *numeric date* is one such as 05/03/2024, whose order of day and month may be unclear.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tenseg._base.checks import check_integer
from tenseg._base.types import Floats, Ints
from tenseg._events.conventions import Conventions, Evidence, settle
from tenseg._events.loading import Table
from tenseg._events.options import RowOptions
from tenseg._events.values.amounts import MARKS, parse_amounts
from tenseg._events.values.arrays import is_text, matches
from tenseg._events.values.dates import NUMERIC_DATE_START
from tenseg._events.values.zones import DAY, readings

#: After this many numeric dates in a row, they count as the file's format, and not as mistakes.
_FORMAT_RUN = 10
#: Once a decimal mark leads by this many amounts, it is used for unclear ones such as 1.250.
_LIKELY = 3
#: Once it leads by this many, an amount that fits only the other mark is a bad row.
_CERTAIN = 10
#: In the hour that comes twice, a step back of ten minutes or more starts the second pass.
_STEP_BACK = DAY // 144


@dataclass
class Notation:
    """What the rows so far have shown. The fields are saved under their own names."""

    dayfirst: bool | None = None
    #: How many more amounts have fitted only a decimal point than only a decimal comma.
    lead: int = 0
    #: Whether any time has been in a format other than a numeric date.
    has_other_times: bool = False
    #: The number of numeric dates since the last such time.
    run: int = 0
    #: The instant of the latest time that had no zone.
    latest: int = 0

    def conventions(self, table: Table, options: RowOptions, plain: bool | None) -> Conventions:
        """How to read this batch's dates.

        A few numeric dates in a file of another format do not set the order of day and month. It is
        left unknown, so those that need it become bad rows.
        """
        given = self.dayfirst if options.dayfirst is None else options.dayfirst
        options = replace(options, dayfirst=given, decimal=options.decimal or ".")
        if plain or (self._are_exceptions(table) and given is None):
            return Conventions(None, False, options.decimal, True)
        evidence = Evidence.of(table, options, plain)
        try:
            (found,), _ = settle([evidence], options)
        except ValueError:
            if (dayfirst := _majority(evidence)) is None:
                raise
            found = Conventions(dayfirst, False, options.decimal, True)
        self.dayfirst = found.kept_in(options).dayfirst
        # Whether a column of tokens stays empty cannot be known yet, so it always makes layers.
        return replace(found, has_layers=True)

    def amounts(self, table: Table, options: RowOptions) -> Floats:
        """Parse the amounts, each by the lead that the rows before it give to a decimal mark.

        Until the lead is `_CERTAIN`, an amount that fits only one mark is read by that mark.
        """
        if options.decimal:
            return parse_amounts(table.values["weight"], options.decimal)
        point, comma = (parse_amounts(table.values["weight"], mark) for mark in MARKS)
        # +1 for an amount that fits only a point, and -1 for one that fits only a comma.
        votes = np.isnan(comma).astype(np.int64) - np.isnan(point)
        leads, final = self.lead + np.cumsum(votes) - votes, self.lead + int(votes.sum())
        is_unclear = (votes == 0) & (point != comma) & ~np.isnan(point)
        guess = final
        if abs(final) < _LIKELY and (is_unclear & (np.abs(leads) < _LIKELY)).any():
            evidence = Evidence.of(table, replace(options, dayfirst=True), True)
            guess = final if "?" in evidence.amounts else 1
            if not guess:
                # With no votes, this raises the error that asks for --decimal.
                settle([replace(evidence, votes=Counter())], options)
        is_comma = np.where(np.abs(leads) >= _LIKELY, leads < 0, guess < 0)
        is_comma = np.where((votes != 0) & (np.abs(leads) < _CERTAIN), votes < 0, is_comma)
        self.lead = final
        return np.where(is_comma, comma, point)

    def instants(self, wall: Ints, zone: str) -> tuple[Ints, Ints]:
        """Wall-clock times as instants, and the rows whose time the clocks skipped.

        This is `zones.rows_to_instants`, but it resolves a repeated hour from earlier rows alone.
        """
        instants, rows, later = readings(wall, zone)
        is_skipped = later < instants[rows]
        for row, second in zip(rows[~is_skipped], later[~is_skipped], strict=True):
            previous, first = instants[row - 1] if row else self.latest, instants[row]
            if _STEP_BACK <= previous - first < 2 * (second - first):
                instants[row] = second
        self.latest = int(instants[-1])
        return instants, rows[is_skipped]

    @property
    def decimal(self) -> str | None:
        return None if abs(self.lead) < _LIKELY else MARKS[self.lead < 0]

    def encode(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Notation:
        """Format version 1 saved the mark itself, perhaps from one amount. It gets a small lead."""
        lead = {".": _LIKELY, ",": -_LIKELY, None: 0}[saved.get("decimal")]
        dayfirst = RowOptions(dayfirst=saved["dayfirst"]).dayfirst
        numbers = (("lead", lead), ("run", 0), ("latest", 0))
        lead, run, latest = (check_integer(n, saved.get(n, d), -(2**62), 2**62) for n, d in numbers)
        return cls(dayfirst, lead, bool(saved.get("has_other_times")), run, latest)

    def _are_exceptions(self, table: Table) -> bool:
        """Whether the batch's numeric dates are a few exceptions. It also updates the counts."""
        found = [
            (matches(chunk, NUMERIC_DATE_START), matches(chunk, r"\d{4}"))
            if is_text(chunk)
            else (np.zeros(len(chunk), bool), np.ones(len(chunk), bool))
            for chunk in table.values["time"]
        ]
        if not found:
            return False
        is_numeric, has_year = map(np.concatenate, zip(*found, strict=True))
        others = np.flatnonzero(has_year & ~is_numeric)
        self.has_other_times |= bool(len(others))
        since = int(is_numeric[others[-1] if len(others) else 0 :].sum())
        self.run = since + self.run * (not len(others))
        is_few = is_numeric.sum() < max(_FORMAT_RUN, len(others))
        return self.has_other_times and self.run < _FORMAT_RUN and bool(is_few)


def _majority(evidence: Evidence) -> bool | None:
    """Whether the day is first, if conflicting dates favour one order by 3 to 1; else None."""
    pairs = [tuple(map(int, re.split("[-/.]", date)[:2])) for date in evidence.dates]
    days, months = (sum(pair[i] > 12 >= pair[1 - i] for pair in pairs) for i in (0, 1))
    return days > months if max(days, months) >= 3 * min(days, months) > 0 else None
