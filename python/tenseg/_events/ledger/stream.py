"""The ledger's stage for rows that come a batch at a time, as a monitor's and a watch's do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from tenseg._events.ledger.filters import Filter
from tenseg._events.ledger.notes import left_out_notes
from tenseg._events.ledger.repeats import without_repeats
from tenseg._events.parsing.rows import Rows
from tenseg._events.selection import Selection


def finish_batch(rows: Rows, earlier_layers: Iterable[str] = ()) -> tuple[Rows, Filter]:
    """The batch without its own repeats, and filtered as its options say."""
    (rows,), _ = without_repeats([rows], [0])
    wanted = Filter.of(rows.log.options, Selection(None), [*earlier_layers, *rows.layers.texts])
    return wanted.apply(rows), wanted


def batch_notes(rows: Rows) -> Iterator[str]:
    """The warnings about the rows that were left out of a batch unasked."""
    yield from filter(None, [rows.log.skipped_note])
    yield from left_out_notes(rows.log.left_out)
