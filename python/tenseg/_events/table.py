"""The chosen columns of one file or frame, with their values not yet understood."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tenseg._base.checks import check_memory
from tenseg._events.columns import choose_columns, simplify
from tenseg._events.options import RowOptions

#: A header must be among so many first rows.
HEADER_ROWS = 100

_BATCH = 100_000
_BYTES_PER_ROW = 150
_MAX_BAD_ROWS = 1_000_000

#: A row's number in its file, and its fields; or why they cannot be told apart.
Record = tuple[int, list[str] | str]


@dataclass(frozen=True)
class Places:
    """Names a row as its owner would look for it."""

    name: str
    unit: str
    numbers: Any

    def of_row(self, row: int) -> str:
        return self.of_number(self.numbers[row])

    def of_number(self, number: object) -> str:
        return f"{self.name}, {self.unit} {number}"


@dataclass(frozen=True)
class Table:
    #: The column and its name, by role.
    columns: dict[str, pd.Series]
    names: dict[str, str]
    places: Places
    delimiter: str | None = None
    #: Rows that could not be split into the columns: their number, and why.
    malformed: list[tuple[int, str]] = field(default_factory=list)
    guessed_encoding: str | None = None


def check_rows(count: int, where: str) -> None:
    remedy = 'Read it with Dask: see "Large data" in the manual.'
    check_memory(_BYTES_PER_ROW * count, f"The {count:,} rows of {where}", remedy)


def from_frame(frame: pd.DataFrame, options: RowOptions, name: str = "the frame") -> Table:
    names = options.columns or list(frame.columns)
    if len(names) != frame.shape[1]:
        raise ValueError(f"columns names {len(names)} columns, and {name} has {frame.shape[1]}.")
    if frame.index.dtype.kind == "M":
        # An index of times is one more column. Unless it is named by the option, it is the least
        # preferred of the times.
        label = str(frame.index.name) if options.time else "time index"
        if simplify(label) not in map(simplify, names):
            frame, names = frame.assign(**{label: frame.index}), [*names, label]
    chosen = choose_columns(names, options, name)
    columns = {role: frame.iloc[:, i].reset_index(drop=True) for role, i in chosen.items()}
    named = {role: str(names[i]) for role, i in chosen.items()}
    return Table(columns, named, Places(name, "row", frame.index))


def from_records(
    records: Iterable[Record],
    header: Sequence[str],
    options: RowOptions,
    name: str,
    unit: str = "line",
    delimiter: str | None = None,
) -> Table:
    """Keep the chosen columns of rows of text. Blank rows and repeats of the header are no data."""
    chosen = choose_columns(header, options, name)
    width = max(i for i, column in enumerate(header) if column.strip()) + 1
    key = chosen["time"]
    malformed: list[tuple[int, str]] = []

    def is_data(number: int, fields: list[str] | str) -> bool:
        if isinstance(fields, str):
            malformed.append((number, fields))
        elif len(fields) == width and fields[key].strip()[:1].isdigit():
            return True
        elif not "".join(fields).strip():
            return False
        elif len(fields) < width or "".join(fields[len(header) :]).strip():
            malformed.append((number, f"it has {len(fields)} fields, where {width} are expected"))
        else:
            return any(simplify(fields[i]) != simplify(header[i]) for i in chosen.values())
        if len(malformed) > _MAX_BAD_ROWS:
            first = Places(name, unit, None).of_number(malformed[0][0])
            raise ValueError(f"{first}: {malformed[0][1]}, and over a million rows are as bad.")
        return False

    chunks: dict[str, list[Any]] = {role: [] for role in chosen}
    numbers = [np.empty(0, np.int64)]
    rows = (record for record in records if is_data(*record))
    while batch := list(islice(rows, _BATCH)):
        check_rows(len(numbers) * _BATCH, name)
        numbers.append(np.array([number for number, _ in batch]))
        for role, i in chosen.items():
            texts = pa.array([fields[i] for _, fields in batch], pa.string())
            chunks[role].append(texts.dictionary_encode())
    kind = pa.dictionary(pa.int32(), pa.string())
    columns = {role: pa.chunked_array(parts, kind).to_pandas() for role, parts in chunks.items()}
    names = {role: header[i].strip() for role, i in chosen.items()}
    return Table(columns, names, Places(name, unit, np.concatenate(numbers)), delimiter, malformed)


def distinct_texts(column: pd.Series) -> tuple[Any, pd.Series]:
    """Each row's code, and the trimmed text of each code. A missing value's text is empty."""
    try:
        codes, values = pd.factorize(column)
    except (TypeError, NotImplementedError):  # Such as lists, which cannot be hashed.
        codes, values = pd.factorize(column.map(str))
    texts = [as_text(value) for value in values.tolist()]
    codes[codes < 0] = len(texts)
    return codes.astype(np.int32), pd.Series([*texts, ""], dtype=object)


def as_text(value: object) -> str:
    if isinstance(value, bytes):
        return "0x" + value.hex()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    return "" if value is None else str(value).strip()
