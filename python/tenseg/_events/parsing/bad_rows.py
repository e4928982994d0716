"""Naming the rows that cannot be read, each with its place and its fault."""

from __future__ import annotations

import re

import numpy as np

from tenseg._base.display import counted
from tenseg._base.types import Array
from tenseg._events.formats.source import N_NAMED
from tenseg._events.options import RowOptions, option
from tenseg._events.parsing.table import Table
from tenseg._events.values.dates import NUMERIC_DATE


def bad_rows_note(
    table: Table, faults: dict[str, Array], bad: Array, is_dated: bool, options: RowOptions
) -> str:
    """Raise an error for the bad rows or, if they are to be skipped, return a warning's text.

    ``faults`` marks, for each role, the rows whose value could not be read.
    """
    count = int(bad.sum()) + table.n_malformed
    named = _describe(table, faults, bad, is_dated)
    if options.bad_rows == "error":
        verb = "are" if count > 2 else "is"
        others = f" {counted(count - 1, 'more row')} {verb} bad." if count > 1 else ""
        raise ValueError(
            f"{named[0]}.{others} Mend the data, or pass {option('bad_rows', 'skip')}."
        )
    rest = f"; and {count - len(named):,} more" if count > len(named) else ""
    return f"Skipped {counted(count, 'bad row')}: {'; '.join(named)}{rest}."


def _describe(table: Table, faults: dict[str, Array], bad: Array, is_dated: bool) -> list[str]:
    """The first bad rows, each with its place and its fault."""
    found = list(table.malformed)
    for row in np.flatnonzero(bad)[:N_NAMED].tolist():
        role = next(role for role, fault in faults.items() if fault[row])
        text = table.cell(role, row) if role in table.values else ""
        kind = "a date or time" if role == "time" else "a finite number"
        if role == "time" and not is_dated:
            kind = f"a number. If these are dates, {option('every')} needs a unit, such as 7D"
        problem = f"holds {text[:60]!r}, which is not {kind}" if text else "is empty"
        if role == "time" and is_dated and re.match(NUMERIC_DATE, text):
            problem += " in any known order of day and month (--dayfirst, --monthfirst)"
        if role == "layer":
            problem += "; layer=False (--no-layers) ignores that column"
        if role in ("source", "target"):
            problem += ", or has a word for that, such as NA or NULL"
        found.append((table.places.numbers[row], f"{table.columns.names[role]!r} {problem}"))
    if table.malformed:
        found.sort()
    return [f"{table.places.of_number(number)}: {why}" for number, why in found[:N_NAMED]]
