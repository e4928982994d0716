"""How a watched file's lines are split: as delimited text, or as JSON Lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tenseg._base.checks import check_choice
from tenseg._events.column_roles import Columns
from tenseg._events.formats import json_records
from tenseg._events.formats.decoding import Lines
from tenseg._events.formats.delimited import split
from tenseg._events.formats.dialect import DELIMITERS, Dialect
from tenseg._events.formats.json_records import Fields, Path, record_in, value_at
from tenseg._events.loading import Batch
from tenseg._result.codec import texts, typed

#: JSON keys are looked for in this many lines at the start of each batch.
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

    def widened(self, lines: Sequence[str]) -> JsonLayout:
        """This layout with any new keys that the lines have."""
        found = Fields.of(_records(lines[:_SAMPLE])).paths
        return JsonLayout(tuple(dict.fromkeys([*self.paths, *found])))


Layout = Dialect | JsonLayout


def split_lines(lines: list[str], above: int, layout: Layout, columns: Columns) -> Batch:
    """Split lines into the chosen columns. ``above`` lines of the file come before them."""
    block = Lines.of("".join(f"{line}\n" for line in lines).encode(errors="replace"), above)
    if isinstance(layout, Dialect):
        # Each line is one row, so a broken quote spoils one row wherever the batch happens to end.
        return split(block, layout, columns, one_line_rows=True)[0]
    records = _records(lines[:100])
    values = [[value_at(record, path) for record in records] for path in layout.paths]
    return json_records.split_lines(block, Fields(list(layout.paths), values), columns, False)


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
