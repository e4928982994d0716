"""Loading the chosen columns of one part into a compact `Table`.

Labels are dictionary-encoded on the way, but amounts and most times stay as text, because their
conventions are not known until every part has been loaded.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from tenseg._base.threads import map_in_order
from tenseg._base.types import Array
from tenseg._events.columns.choice import AMOUNTS, DIGESTS, Columns
from tenseg._events.formats.source import N_NAMED, Batch, Source, check_rows
from tenseg._events.values import arrays
from tenseg._events.values.amounts import split_units
from tenseg._events.values.binary import decode_amounts
from tenseg._events.values.dates import as_timestamps, with_dates
from tenseg._events.values.digests import digests
from tenseg._events.values.labels import Coder, Labels

#: The most rows in a part that cannot be split into its columns.
MAX_MALFORMED = 1_000_000

#: Batches are gathered up to this size before their labels are dictionary-encoded.
_CHUNK_ROWS, _CHUNK_BYTES = 2**18, 2**26
_VALUES = ("time", "date", *AMOUNTS, "block", "log", "transaction")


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
    #: By role: times, amounts and hashes in chunks, each of timestamps, floats or text.
    values: dict[str, list[pa.Array]]
    #: By role, with any "unit" that was split from the amounts.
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


def load(
    source: Source,
    columns: Columns,
    plain: bool | None,
    on_rows: Callable[[int], None] = lambda _: None,
) -> Table:
    """Read the given columns. ``on_rows`` is told the number of rows in each batch."""
    constants = dict(enumerate(source.folder_keys.values(), len(source.header)))
    own = {role: i for role, i in columns.positions.items() if i not in constants}

    def batches() -> Iterator[Batch]:
        for batch in source.batches(replace(columns, positions=own)):
            on_rows(len(batch.numbers))
            yield batch

    places = Places(source.name, source.unit)
    return load_table(batches(), columns, places, plain, source.delimiter, constants)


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
    positions = dict(columns.positions)
    # A column that is both added up and followed is kept once.
    if weighs_amount := "amount" in positions and positions.get("weight") == positions["amount"]:
        del positions["weight"]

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
                    for role, i in positions.items()
                }

    # Times stay text if they may be clocks beside a column of dates, or must be plain numbers.
    may_parse = "date" not in columns.positions and not plain
    coders = {role: Coder() for role in columns.positions if role not in (*_VALUES, *DIGESTS)}
    # Senders and receivers are mostly the same accounts, which are then spelled and stored once.
    coders["source"] = coders["target"] = Coder()
    for run in map_in_order(partial(_compacted, coders, may_parse), _runs(by_role())):
        for role, pieces in run.items():
            chunks[role] += pieces

    values = {role: chunks[role] for role in _VALUES if role in positions}
    if (dates := values.pop("date", None)) and (both := with_dates(values["time"], dates, plain)):
        values["time"] = both
    else:
        columns = replace(columns, names={r: n for r, n in columns.names.items() if r != "date"})
    labels = {
        r: coders[r].labels(chunks.pop(r, [])) for r in coders if r not in ("source", "target")
    }
    accounts = coders["source"].labels(chunks.pop("source", []) + chunks.pop("target", []))
    labels |= {"source": accounts[:n_rows], "target": accounts[n_rows:]}
    for role in filter(positions.__contains__, columns.exact_amounts):
        values[role], units = split_units(values[role])
        if units:
            labels.setdefault("unit", Labels.parse(units))
    if weighs_amount:
        values["weight"] = values["amount"]
    hashed = {role: np.concatenate(chunks.pop(role)) for role in DIGESTS if chunks[role]}
    all_numbers = numbers[0] if len(numbers) == 1 else np.concatenate([np.empty(0, int), *numbers])
    places = Places(places.name, places.unit, all_numbers)
    return Table(
        columns, places, delimiter, values, labels, hashed, n_malformed, malformed, encoding
    )


def _compacted(
    coders: dict[str, Coder], may_parse_times: bool, run: dict[str, list[pa.Array]]
) -> dict[str, list[Any]]:
    """Convert each column to its compact form. ``run`` is emptied, to free its memory."""
    kept: dict[str, list[Any]] = {}
    while run:
        role, pieces = run.popitem()
        if role == "transaction":
            kept[role] = [arrays.trimmed(arrays.as_texts(piece)) for piece in pieces]
        elif role in _VALUES:
            decode = arrays.as_texts if role in ("time", "date") else decode_amounts
            whole = pieces if pa.types.is_dictionary(pieces[0].type) else [pa.concat_arrays(pieces)]
            kept[role] = [arrays.as_values(piece, decode) for piece in whole]
        elif role in DIGESTS:
            kept[role] = list(map(digests, pieces))
        else:
            kept[role] = coders[role].encode(pieces)
    for role in kept.keys() & {"time", "date"}:  # A date must stay beside its clock.
        kept[role] = [pa.concat_arrays(kept[role])] if len(kept[role]) > 1 else kept[role]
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
