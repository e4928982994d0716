"""Loading the chosen columns of one part into a compact table.

Each format describes a part as a `Source`, which yields its rows in batches. `load_table` gathers
the batches into a `Table`. Labels are dictionary-encoded on the way, but amounts and most times
stay as text, because their conventions are not known until every part has been loaded.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from tenseg._base.checks import check_memory
from tenseg._base.threads import map_in_order
from tenseg._base.types import Array
from tenseg._events.column_roles import AMOUNTS, Columns, choose_columns
from tenseg._events.known_exports import NO_ADDRESS
from tenseg._events.options import RowOptions
from tenseg._events.values import arrays
from tenseg._events.values.amounts import split_units
from tenseg._events.values.dates import as_timestamps, with_dates
from tenseg._events.values.labels import Labels

#: The header must be within this many rows of the top. The same number of rows is sampled.
TOP_ROWS = 100

#: A message lists at most this many bad rows.
N_NAMED = 10

#: The most rows in a part that cannot be split into its columns; and, in one block of text, the
#: most with broken quotes or broken JSON, each of which needs a slow check in Python.
MAX_MALFORMED, MAX_BROKEN = 1_000_000, 50_000

#: Batches are gathered up to this size before their labels are dictionary-encoded.
_CHUNK_ROWS, _CHUNK_BYTES = 2**18, 2**26
_BYTES_PER_ROW = 150
_VALUES = ("time", "date", *AMOUNTS)
_DIGESTS = ("hash", "index", "item", "token")


@dataclass(frozen=True)
class Source:
    """One part before it is loaded: its header, its first values, and a way to read its rows."""

    name: str
    #: What a message calls a row: "line", "row" or "record".
    unit: str
    header: Sequence[object]
    #: The first values of the column at a position, as text.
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

    def choose(
        self, options: RowOptions, plain: bool | None, with_details: bool = False
    ) -> Columns:
        header, width = self.header, len(self.header) - self.n_added
        if names := options.columns:
            if len(names) != width:
                raise ValueError(
                    f"columns names {len(names)} columns, and {self.name} has {width}."
                )
            header = [*names, *header[width:]]
        keys = self.folder_keys
        return choose_columns(header, options, self.name, plain, self.sample, keys, with_details)

    def load(
        self, columns: Columns, plain: bool | None, on_rows: Callable[[int], None] = lambda _: None
    ) -> Table:
        """Read the given columns. ``on_rows`` is told the number of rows in each batch."""
        constants = dict(enumerate(self.folder_keys.values(), len(self.header)))
        own = {role: i for role, i in columns.positions.items() if i not in constants}

        def batches() -> Iterator[Batch]:
            for batch in self.batches(replace(columns, positions=own)):
                on_rows(len(batch.numbers))
                yield batch

        places = Places(self.name, self.unit)
        return load_table(batches(), columns, places, plain, self.delimiter, constants)


def column_of(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return [row[position] for row in rows if position < len(row)]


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


@dataclass(frozen=True)
class Places:
    """Gives a row's location for a message, such as "t.csv, line 12"."""

    name: str
    unit: str
    numbers: Any = ()

    def of_row(self, row: Any) -> str:
        return self.of_number(self.numbers[int(row)])

    def of_number(self, number: object) -> str:
        return f"{self.name}, {self.unit} {number}"


@dataclass(frozen=True)
class Table:
    """The loaded columns of one part."""

    columns: Columns
    places: Places
    delimiter: str | None
    #: By role. Times and amounts are in chunks, each of timestamps, floats or text.
    values: dict[str, list[pa.Array]]
    #: By role, with any "unit" that was split from the weights.
    labels: dict[str, Labels]
    #: By role, 64-bit hashes of the columns that serve only to recognise a repeated row.
    digests: dict[str, Array]
    n_malformed: int
    malformed: list[tuple[int, str]]
    guessed_encoding: str | None

    def __len__(self) -> int:
        return len(self.places.numbers)

    def cell(self, role: str, row: int) -> str:
        for chunk in self.values[role]:
            if row < len(chunk):
                cell = chunk.slice(row, 1)
                is_time = pa.types.is_timestamp(cell.type)
                cell = cell.cast(pa.int64()) if is_time else cell
                return arrays.as_texts(cell)[0].as_py().strip()
            row -= len(chunk)
        raise IndexError(row)


def check_rows(count: int, where: str) -> None:
    remedy = 'Read it with Dask: see "Large data" in the manual.'
    check_memory(_BYTES_PER_ROW * count, f"The {count:,} rows of {where}", remedy)


def load_table(
    batches: Iterable[Batch],
    columns: Columns,
    places: Places,
    plain: bool | None,
    delimiter: str | None = None,
    constants: Mapping[int, str] = {},
) -> Table:
    """Gather batches into a table.

    ``plain`` is `Every.plain`. ``constants`` has, by position, the value of each column that comes
    from a hive partition's folder name.
    """
    chunks: dict[str, list[Any]] = defaultdict(list)
    malformed: list[tuple[int, str]] = []
    numbers, n_malformed, n_rows, encoding = [], 0, 0, None

    def by_role() -> Iterator[dict[str, pa.Array]]:
        nonlocal n_malformed, n_rows, encoding
        for batch in batches:
            encoding = encoding or batch.guessed_encoding
            malformed.extend(batch.malformed[: N_NAMED - len(malformed)])
            n_malformed += batch.n_malformed
            if n_malformed > MAX_MALFORMED or batch.stopped_early:
                number, why = malformed[0]
                raise ValueError(
                    f"{places.of_number(number)}: {why}, and too many rows are as bad to go on."
                )
            if size := len(batch.numbers):
                check_rows(n_rows := n_rows + size, places.name)
                numbers.append(batch.numbers)
                yield {
                    role: pa.repeat(constants[i], size)
                    if i in constants
                    else arrays.to_arrow(batch.columns[i], role in AMOUNTS)
                    for role, i in columns.positions.items()
                }

    # Times stay text if they may be clocks beside a column of dates, or must be plain numbers.
    may_parse = "date" not in columns.positions and not plain
    for run in map_in_order(partial(_compacted, may_parse_times=may_parse), _runs(by_role())):
        for role, pieces in run.items():
            chunks[role] += pieces

    values = {role: chunks[role] for role in _VALUES if role in columns.positions}
    if (dates := values.pop("date", None)) and (both := with_dates(values["time"], dates, plain)):
        values["time"] = both
    else:
        columns = replace(columns, names={r: n for r, n in columns.names.items() if r != "date"})
    roles = [role for role in columns.positions if role not in (*_VALUES, *_DIGESTS)]
    labels = {r: Labels.parse(chunks[r]) for r in roles if r not in ("source", "target")}
    accounts = Labels.parse(chunks.pop("source", []) + chunks.pop("target", []))
    labels["source"] = Labels(accounts.codes[:n_rows], accounts.texts)
    labels["target"] = Labels(accounts.codes[n_rows:], accounts.texts)
    for role in labels.keys() & {"target", "contract"} if columns.is_chain else ():
        labels[role] = labels[role].blanked(NO_ADDRESS)
    for role in values.keys() & AMOUNTS:
        values[role], units = split_units(values[role])
        if role == "weight" and units:
            labels["unit"] = Labels.parse(units)
    digests = {role: np.concatenate(chunks[role]) for role in _DIGESTS if chunks[role]}
    all_numbers = numbers[0] if len(numbers) == 1 else np.concatenate([np.empty(0, int), *numbers])
    places = Places(places.name, places.unit, all_numbers)
    return Table(
        columns, places, delimiter, values, labels, digests, n_malformed, malformed, encoding
    )


def _compacted(run: dict[str, list[pa.Array]], may_parse_times: bool) -> dict[str, list[Any]]:
    """Convert each column to its compact form. ``run`` is emptied, to free its memory."""
    # Senders and receivers are mostly the same accounts, which are then looked up once.
    ends = arrays.as_dictionaries(run.pop("source") + run.pop("target"))
    kept = {"source": ends[: len(ends) // 2], "target": ends[len(ends) // 2 :]}
    while run:
        role, pieces = run.popitem()
        if role in _VALUES:
            kept[role] = [pa.concat_arrays(list(map(arrays.as_values, pieces)))]
        elif role in _DIGESTS:
            kept[role] = list(map(arrays.digests, pieces))
        else:
            kept[role] = arrays.as_dictionaries(pieces)
    if may_parse_times and arrays.is_text(times := kept["time"][0]):
        kept["time"] = [as_timestamps(times) or times]
    return kept


def _runs(batches: Iterable[dict[str, pa.Array]]) -> Iterator[dict[str, list[pa.Array]]]:
    """Gather runs of batches that have the same types."""
    run: dict[str, list[pa.Array]] = defaultdict(list)
    n_rows = n_bytes = 0
    for batch in batches:
        is_full = n_rows >= _CHUNK_ROWS or n_bytes >= _CHUNK_BYTES
        if run and (is_full or any(batch[role].type != run[role][0].type for role in batch)):
            yield run
            run, n_rows, n_bytes = defaultdict(list), 0, 0
        for role, values in batch.items():
            run[role].append(values)
        n_rows += len(batch["time"])
        n_bytes += sum(values.get_total_buffer_size() for values in batch.values())
    if run:
        yield run
