"""What the reader says of rows that it left out, and of what it had to guess."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import numpy as np

from tenseg._base.display import counted
from tenseg._base.types import Array
from tenseg._events.loading import N_NAMED, Table
from tenseg._events.options import RowOptions, option
from tenseg._events.times import Times
from tenseg._events.values.dates import NUMERIC_DATE
from tenseg._events.values.labels import symbol_of, token_of


def bad_rows_note(
    table: Table, faults: dict[str, Array], bad: Array, is_dated: bool, options: RowOptions
) -> str:
    """Name the bad rows: in an error, unless they are to be skipped. ``faults`` is by role."""
    count = int(bad.sum()) + table.n_malformed
    named = _describe(table, faults, bad, is_dated)
    if options.bad_rows == "error":
        others = f" {count - 1:,} more row{'s are' if count > 2 else ' is'} bad." * (count > 1)
        raise ValueError(
            f"{named[0]}.{others} Mend the data, or pass {option('bad_rows', 'skip')}."
        )
    rest = f"; and {count - len(named):,} more" * (count > len(named))
    return f"Skipped {counted(count, 'bad row')}: {'; '.join(named)}{rest}."


def left_out_notes(left_out: Mapping[str, int]) -> Iterator[str]:
    if count := left_out.get("failed"):
        yield (
            f"Left out {counted(count, 'failed transaction')}, which moved nothing. To count "
            "failures, pass keep_failed=True (--keep-failed)."
        )
    if count := left_out.get("no_receiver"):
        yield f"Left out {counted(count, 'row')} with no receiver, as when a contract is created."


def unit_notes(places: Mapping[tuple[str, str], str]) -> Iterator[str]:
    """Different layers may have different units, but the amounts of one are added up."""
    seen: dict[str, tuple[str, str]] = {}
    for (layer, unit), place in places.items():
        other, other_place = seen.setdefault(token_of(layer), (unit, place))
        # A spreadsheet shows a currency's sign on some cells and not on others.
        if other.casefold() != unit.casefold() and (
            (unit and other) or (unit + other)[0].isalpha()
        ):
            whose = f" of {symbol_of(layer)!r}" if layer else ""
            yield (
                f"Amounts{whose} are in mixed units, and were added up as they stand: "
                f"{other_place} is in {other or 'no unit'}, and {place} in {unit or 'no unit'}. "
                f"Convert them to one unit, or leave out {option('weight')}."
            )
            return


def doubts_about(table: Table, options: RowOptions, times: Times) -> dict[str, str]:
    """What was guessed or left unused in a part, by the kind of doubt."""
    name, doubts = table.places.name, {"time": times.note} if times.note else {}
    if table.guessed_encoding:
        doubts["encoding"] = (
            f"{name} is not UTF-8, and was read as Windows-1252. If names look wrong, give its "
            f"{option('encoding')}."
        )
    if column := table.columns.possible_token:
        doubts["token"] = (
            f"{name} has the column {column!r}, which may say which token moved, and is not used. "
            f"Make it the layers with {option('layer')}, or say that there are none with "
            "layer=False (--no-layers)."
        )
    if len(times.guessed):
        doubts["clock"] = (
            f"{table.places.of_row(times.guessed[0])} has a time with no zone that is skipped or "
            f"repeated when the clocks change in {options.timezone}, so periods near it may look "
            f"changed. If the times are UTC, leave out {option('timezone')}."
        )
    for role, pattern in table.columns.failures.items():
        values = table.labels[role].counts().keys() - {""}
        is_understood = re.fullmatch(pattern, "0") or re.fullmatch(pattern, "1")
        if table.columns.is_chain and values == {"0", "1"} and not is_understood:
            doubts["status"] = (
                f"{name}: {table.columns.names[role]!r} holds 0 and 1, and exports differ on which "
                "is a failure, so every row counts. To leave out failures, rename it 'success' or "
                "'isError'."
            )
    return doubts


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
        found.append((table.places.numbers[row], f"{table.columns.names[role]!r} {problem}"))
    if table.malformed:
        found.sort()
    return [f"{table.places.of_number(number)}: {why}" for number, why in found[:N_NAMED]]
