"""The reader's stages for rows that come a batch at a time, as a monitor's and a watch's do."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from tenseg._events.ledger.filters import Filter
from tenseg._events.ledger.notes import left_out_notes
from tenseg._events.ledger.repeats import without_own_repeats
from tenseg._events.options import RowOptions
from tenseg._events.parsing.conventions import Evidence, settle
from tenseg._events.parsing.parse import parse_rows
from tenseg._events.parsing.rows import Rows
from tenseg._events.parsing.table import Table
from tenseg._events.parsing.times import Localise
from tenseg._events.periods import Every
from tenseg._events.selection import Selection
from tenseg._events.values.labels import token_of
from tenseg._events.values.zones import rows_to_instants


def parse_batch(
    table: Table,
    evidence: Evidence,
    options: RowOptions,
    every: Every,
    *,
    accounts: Collection[str] = (),
    lead: int | None = None,
    localise: Localise = rows_to_instants,
) -> Rows:
    """The rows without their repeats. No word that is among ``accounts`` is taken as missing."""
    (conventions,), _ = settle([evidence], options)
    missing = frozenset(word for word in conventions.missing if word not in accounts)
    conventions = replace(conventions, missing=missing, lead=lead)
    return without_own_repeats(parse_rows(table, conventions, options, every, localise))


def batch_filter(rows: Rows, options: RowOptions, kept_layers: Collection[str]) -> Filter:
    """The filter for a batch. A token that was kept before is kept, whatever its symbol is now.

    It is applied apart from parsing, as the rows that it drops still tell the time.
    """
    wanted = Filter.of(options, Selection(None), rows.layers.texts)
    return replace(wanted, tokens=wanted.tokens.union(map(token_of, kept_layers)))


def batch_notes(rows: Rows) -> Iterator[str]:
    """The warnings about the rows that were left out of a batch unasked."""
    yield from filter(None, [rows.log.skipped_note])
    yield from left_out_notes(rows.log.left_out)
