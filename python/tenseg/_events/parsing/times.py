"""Reading a column of times: timestamps, dates in text, or numbers of several kinds."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from tenseg._base.threads import map_in_order
from tenseg._base.types import Floats, Ints
from tenseg._events.columns.header import is_named, simplify
from tenseg._events.columns.known_exports import FIRST_BLOCK
from tenseg._events.options import RowOptions, option
from tenseg._events.parsing.conventions import Conventions
from tenseg._events.parsing.table import Table
from tenseg._events.periods import AUTO, Every
from tenseg._events.values.arrays import is_text
from tenseg._events.values.dates import Dates, parse_dates
from tenseg._events.values.numeric_times import (
    DOUBTFUL_UNIX,
    PER_SECOND,
    SMALLEST_UNIX,
    are_compact,
    from_numbers,
)
from tenseg._events.values.zones import BAD, EARLIEST, LATEST, offset_in

_EXCEL_DAYS = 20_000, 80_000  # From 1954 to 2119.

#: From times on a zone's wall clock to their instants, and the rows for which that is a guess.
Localise = Callable[[Ints, str], tuple[Ints, Ints]]


@dataclass(frozen=True)
class Times:
    #: Instants, in microseconds since 1970, or plain numbers; `BAD` where they cannot be read.
    values: Ints
    is_dated: bool
    #: The rows whose local time is skipped or repeated by daylight saving, and so was guessed.
    guessed: Ints
    note: str | None = None
    #: Whether any time is a true instant, and not just what some clock showed.
    has_zone: bool = False


def parse_times(
    table: Table,
    conventions: Conventions,
    options: RowOptions,
    every: Every | None,
    localise: Localise,
) -> Times:
    chunks = list(map_in_order(partial(_parse, conventions=conventions), table.values["time"]))
    values = np.concatenate([np.empty(0, np.int64), *(chunk.values for chunk in chunks)])
    has_zone = np.concatenate([np.empty(0, bool), *(chunk.has_zone for chunk in chunks)])
    name, guessed, note = table.columns.names["time"], np.empty(0, np.int64), None
    plain = None if every is None else every.plain
    if any(chunk.numbers is not None for chunk in chunks):
        numbers = np.concatenate(
            [np.full(len(c.values), np.nan) if c.numbers is None else c.numbers for c in chunks]
        )
        del chunks
        is_number = np.abs(numbers) < 2.0**62
        has_dates = not plain and bool((values != BAD).any())
        kind, note = _kind_of(numbers[is_number], has_dates, table, options, every)
        if kind == "plain":
            counts = np.floor(np.where(is_number, numbers, 0)).astype(np.int64)
            return Times(np.where(is_number, counts, BAD), False, guessed)
        if has_dates and kind == "unix":
            # A stray small number among dates is a mistake, not a moment in 1970.
            is_number &= np.abs(numbers) >= SMALLEST_UNIX / 10
        if kind == "epoch":
            kind, numbers = "s", numbers + table.columns.export.epoch
        values[is_number] = from_numbers(numbers[is_number], kind)
        has_zone[is_number] = kind in ("unix", *PER_SECOND)
    elif plain and not any(pa.types.is_timestamp(chunk.type) for chunk in table.values["time"]):
        return Times(np.full(len(values), BAD), False, guessed)

    is_local = ~has_zone & (values != BAD)
    offset = offset_in(f"{name} {table.columns.names.get('date', '')}".strip())
    if offset is not None:
        values[is_local] -= offset
    elif options.timezone != "UTC" and is_local.any():
        values[is_local], guessed = localise(values[is_local], options.timezone)
        guessed = np.flatnonzero(is_local)[guessed]
    is_placed = offset is not None or options.timezone != "UTC" or bool(has_zone.any())
    return Times(values, True, guessed, note, is_placed)


def _parse(chunk: pa.Array, conventions: Conventions) -> Dates:
    if is_text(chunk):
        return parse_dates(chunk, conventions.dayfirst, conventions.yearfirst)
    if not pa.types.is_timestamp(chunk.type):
        numbers = chunk.to_numpy(zero_copy_only=False)
        return Dates(np.full(len(chunk), BAD), np.zeros(len(chunk), bool), numbers)
    ticks, rate = chunk.cast(pa.int64()).fill_null(BAD).to_numpy(), PER_SECOND[chunk.type.unit]
    seconds = ticks // rate
    is_valid = (seconds > EARLIEST // 10**6) & (seconds < LATEST // 10**6)
    values = ticks // 1000 if rate > 10**6 else ticks * (10**6 // rate)
    return Dates(np.where(is_valid, values, BAD), np.full(len(chunk), bool(chunk.type.tz)), None)


def _kind_of(
    numbers: Floats, has_dates: bool, table: Table, options: RowOptions, every: Every | None
) -> tuple[str, str | None]:
    """What the numbers are: "plain", "epoch" or a kind of `from_numbers`; and any warning."""
    if every is not None and every.plain:
        return "plain", None
    if options.time_unit or not len(numbers):
        return options.time_unit or "unix", None
    name = table.columns.names["time"]
    sample = numbers[:: len(numbers) // 10_000 + 1]
    typical = float(np.median(np.abs(sample)))
    holds = f"{table.places.name}: {name!r} holds numbers near {typical:,.0f}"
    counts_blocks = is_named("block", name) or bool(
        re.search("block(?!.*(time|date|month|epoch|ts$|at$))", name.lower())
    )
    if not counts_blocks:
        is_short = 190_000 < typical < 210_100  # Such as 202311: a month, a week or a step.
        if are_compact(sample) and not (is_short and re.search("week|step", name.lower())):
            return "compact", None
        if is_short and np.ptp(sample // 100) and ((sample % 100 - 1) // 53 == 0).all():
            raise ValueError(
                f"{holds}, which look like years and weeks. Convert them to dates, or, if they "
                f"count steps, give {option('every')} as a whole number."
            )
        if table.columns.export.epoch_of(typical):
            return "epoch", None
        is_date = bool(re.search("(?<!up)dat(e|um)", simplify(name)))
        if is_date and _EXCEL_DAYS[0] < typical < _EXCEL_DAYS[1]:
            return "excel", (
                f"{holds}, which were read as Excel's dates. If they are not, give "
                f"{option('time_unit')}, or {option('every')} as a whole number."
            )
        if table.columns.is_chain and DOUBTFUL_UNIX <= typical < FIRST_BLOCK:
            return "unix", (
                f"{holds}, which were read as Unix times from before any blockchain. If they count "
                "from 2000, as the XRP Ledger's do, add 946,684,800 to them."
            )
        if typical >= DOUBTFUL_UNIX or has_dates:
            return "unix", None
        if typical >= SMALLEST_UNIX:
            return "unix", (
                f"{holds}, which were read as Unix times before 1986. If they count blocks, give "
                f"{option('every')} as a whole number of them."
            )
    # Steps default to periods of 1. Blocks have no default, so they need a number or "auto".
    if (every == AUTO or (every is None and not counts_blocks)) and not (numbers % 1).any():
        return "plain", None
    remedy = f"otherwise give {option('time_unit')}"
    if not counts_blocks and _EXCEL_DAYS[0] < typical < _EXCEL_DAYS[1]:
        remedy = f"if they are Excel's dates, give {option('time_unit', 'excel')}"
    raise ValueError(
        f"{holds}, which are not Unix times. If they count blocks or steps, give "
        f"{option('every')} as a whole number of them, such as 7200, or as 'auto'; {remedy}."
    )
