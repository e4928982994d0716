"""How a watched file's lines are split: as delimited text, or as JSON Lines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from tenseg._base.checks import check_choice
from tenseg._events.columns.choice import Columns
from tenseg._events.formats import json_records
from tenseg._events.formats.decoding import Lines
from tenseg._events.formats.delimited import split
from tenseg._events.formats.dialect import DELIMITERS, Dialect, fields_of
from tenseg._events.formats.json_fields import Fields, KeyWatch, Path
from tenseg._events.formats.json_syntax import record_in
from tenseg._events.formats.source import TOP_ROWS, Batch, column_of
from tenseg._events.options import RowOptions
from tenseg._result.codec import texts, typed

#: Any JSON key is looked for in this many lines at the start of a batch; one of interest, in all.
_SAMPLE = 1000


@dataclass(frozen=True)
class JsonLayout:
    """The paths of the keys that have been seen. A later record may bring more."""

    paths: tuple[Path, ...] = ()
    n_lines_above = 0
    delimiter = None

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(".".join(path) for path in self.paths)

    def widened(self, lines: Sequence[str], options: RowOptions) -> JsonLayout:
        """This layout with any new keys that the lines have."""
        paths = [*self.paths, *Fields.of(_records(lines[:_SAMPLE])).paths]
        late = KeyWatch(paths, options).new_records(_block(lines[_SAMPLE:], 0))
        return JsonLayout(tuple(dict.fromkeys([*paths, *Fields.of(late).paths])))


Layout = Dialect | JsonLayout


def split_lines(lines: list[str], above: int, layout: Layout, columns: Columns) -> Batch:
    """Split lines into the chosen columns. ``above`` lines of the file come before them."""
    block = _block(lines, above)
    if isinstance(layout, Dialect):
        # Each line is one row, so a broken quote spoils one row wherever the batch happens to end.
        return split(block, layout, columns, one_line_rows=True)[0]
    fields = Fields(list(layout.paths), _records(lines[:TOP_ROWS]))
    return json_records.split_lines(block, fields, columns, False)


def sampler(lines: Sequence[str], layout: Layout) -> Callable[[int], list[str]]:
    """A function from a column's position to its first values."""
    if isinstance(layout, Dialect):
        return partial(column_of, fields_of(lines[:TOP_ROWS], layout.delimiter))
    return Fields(list(layout.paths), _records(lines[:TOP_ROWS])).sample


def restore(saved: dict[str, Any]) -> Layout:
    if "paths" in saved:
        return JsonLayout(tuple(map(texts, typed(saved["paths"], list))))
    return Dialect(
        check_choice("The delimiter", saved["delimiter"], DELIMITERS),
        texts(saved["header"]),
        typed(saved["n_lines_above"], int),
        typed(saved["has_comments"], bool),
    )


def _records(lines: Sequence[str]) -> list[Any]:
    return [record for record in map(record_in, lines) if isinstance(record, dict)]


def _block(lines: Sequence[str], above: int) -> Lines:
    return Lines.of("".join(f"{line}\n" for line in lines).encode(errors="replace"), above)
