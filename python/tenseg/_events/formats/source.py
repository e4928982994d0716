"""What every format makes of its input: a `Source`, which yields its rows in `Batch`es."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tenseg._base.checks import check_memory
from tenseg._events.columns.choice import Columns, choose_columns
from tenseg._events.columns.header import Header
from tenseg._events.options import RowOptions

#: The header must be within this many rows of the top. The same number of rows is sampled.
TOP_ROWS = 100

#: A message lists at most this many bad rows.
N_NAMED = 10

#: The most rows in one block of text with broken quotes or broken JSON, each of which needs a slow
#: check in Python.
MAX_BROKEN = 50_000

_BYTES_PER_ROW = 150


@dataclass(frozen=True)
class Source:
    """One part before it is loaded: its header, its first values, and a way to read its rows."""

    name: str
    #: What a message calls a row: "line", "row" or "record".
    unit: str
    header: Sequence[object]
    #: The first values of the column at a position, as text. All columns give the same rows.
    sample: Callable[[int], Sequence[str]]
    #: Reads the given columns.
    batches: Callable[[Columns], Iterable[Batch]]
    delimiter: str | None = None
    #: The columns that hive partitions add, as the folder token=AAA does.
    folder_keys: Mapping[str, str] = field(default_factory=dict)
    #: What had to be guessed about a missing or unknown header.
    note: str | None = None
    #: How many of the header's last columns the ``columns`` option does not name.
    n_added: int = 0
    #: The part's size on disk, and the fraction of it that has been read, where those are known.
    size: int = 0
    fraction_read: Callable[[], float | None] = lambda: None

    def choose(self, options: RowOptions, plain: bool | None, keeps_rows: bool = False) -> Columns:
        names, width = self.header, len(self.header) - self.n_added
        if given := options.columns:
            if len(given) != width:
                raise ValueError(
                    f"columns names {len(given)} columns, and {self.name} has {width}."
                )
            names = [*given, *names[width:]]
        header = Header(names, self.name, self.sample, self.folder_keys)
        return choose_columns(header, options, plain, keeps_rows)


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows, as a format's reader yields them."""

    #: By position in the header: an Arrow array, a pandas Series or a list.
    columns: Mapping[int, Any]
    #: The number of each row in its file.
    numbers: Any
    #: How many rows could not be split into the columns, and (number, cause) for the first few.
    n_malformed: int = 0
    malformed: list[tuple[int, str]] = field(default_factory=list)
    guessed_encoding: str | None = None
    #: Whether the reader stopped early in this block, after `MAX_BROKEN` broken rows.
    stopped_early: bool = False


def column_of(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows if any(row)]


def check_rows(count: int, where: str) -> None:
    remedy = 'Read it with Dask: see "Large data" in the manual.'
    check_memory(_BYTES_PER_ROW * count, f"The {count:,} rows of {where}", remedy)
