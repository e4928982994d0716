"""Splitting JSON records into columns.

The first records give each field's type. Arrow then parses the chosen fields alone. If it cannot,
because a record is broken or a field changes its type, Python's parser takes that block.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from tenseg._base.checks import check_memory
from tenseg._events.columns import AMOUNTS, Columns
from tenseg._events.formats.decoding import Lines
from tenseg._events.formats.source import TOP_ROWS
from tenseg._events.loading import MAX_BROKEN, N_NAMED, Batch
from tenseg._events.values.arrays import TEXT, as_text, buffers, matches

MAX_DEPTH = 100

#: The keys that lead from an object to one of its values.
Path = tuple[str, ...]

#: Fields are taken from objects within objects to this depth, and named as in token.symbol.
_FLATTENED = 3
TOO_DEEP = f"nested over {MAX_DEPTH} levels deep"
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


@dataclass(frozen=True)
class Fields:
    """The fields of the first records, and their values."""

    paths: list[Path]
    values: list[list[Any]]

    @classmethod
    def of(cls, records: Sequence[Any]) -> Fields:
        found: dict[Path, list[Any]] = {}

        def add(value: Any, path: Path) -> None:
            if isinstance(value, dict) and len(path) < _FLATTENED:
                for key in value:
                    add(value[key], (*path, key))
            elif path:
                found.setdefault(path, []).append(value)

        for record in records:
            add(record, ())
        # An object that is null in some records is no field itself.
        parents = {path[:end] for path in found for end in range(1, len(path))}
        paths = [path for path in found if path not in parents]
        return cls(paths, [found[path] for path in paths])

    def sample(self, position: int) -> list[str]:
        return [as_text(value) for value in self.values[position][:TOP_ROWS]]

    def arrow_type(self, columns: Columns) -> pa.DataType:
        """The type of a record, with the chosen fields alone."""
        tree: dict[str, Any] = {}
        for role, i in columns.positions.items():
            kinds = {type(value) for value in self.values[i] if value is not None}
            kind = pa.bool_() if kinds == {bool} else TEXT
            if kinds and kinds <= {int, float}:
                kind = pa.float64() if float in kinds or role in AMOUNTS else pa.int64()
            branch = tree
            for key in self.paths[i][:-1]:
                branch = branch.setdefault(key, {})
            branch[self.paths[i][-1]] = kind

        def struct(node: Any) -> pa.DataType:
            return (
                pa.struct({k: struct(v) for k, v in node.items()}) if type(node) is dict else node
            )

        return struct(tree)

    def of_arrow(self, records: pa.Array, columns: Columns) -> dict[int, Any]:
        return {
            i: pc.struct_field(records, list(self.paths[i])) for i in columns.positions.values()
        }

    def of_python(self, records: Sequence[Any], columns: Columns) -> dict[int, Any]:
        return {
            i: [value_at(r, self.paths[i]) for r in records] for i in columns.positions.values()
        }


def split_lines(lines: Lines, fields: Fields, columns: Columns, may_give_up: bool = True) -> Batch:
    filled = np.flatnonzero(matches(lines.array, r"\S"))
    texts, numbers = lines.array.take(filled), lines.numbers[filled]
    data = buffers(texts)[0].tobytes()
    if len(filled) and matches(texts, r"(?s)^\s*\{.*\}\s*$").all() and _depth(data) <= MAX_DEPTH:
        with suppress(pa.ArrowException, UnicodeError):
            if len(parsed := _parse(data, fields.arrow_type(columns))) == len(filled):
                found = fields.of_arrow(parsed, columns)
                return Batch(found, numbers, guessed_encoding=lines.guessed_encoding)
    malformed: list[tuple[int, str]] = []
    records, is_good = [], np.zeros(len(filled), bool)
    for place, i in enumerate(filled.tolist()):
        if isinstance(record := record_in(lines.line(i)), dict):
            records.append(record)
            is_good[place] = True
        elif len(malformed) < N_NAMED:
            malformed.append((int(numbers[place]), record))
        elif may_give_up and place - len(records) > MAX_BROKEN:
            return Batch({}, [], place - len(records), malformed, is_hopeless=True)
    found, n_malformed = fields.of_python(records, columns), len(filled) - len(records)
    return Batch(found, numbers[is_good], n_malformed, malformed, lines.guessed_encoding)


def split_documents(
    data: bytes, name: str, fields: Fields, columns: Columns, path: Path | None, is_list: bool
) -> Batch:
    """``path`` leads to each document's list of records. With none, a document is a record."""
    if _depth(data) > MAX_DEPTH:
        raise ValueError(f"{name} is JSON that is {TOO_DEEP}.")
    # Arrow reads only objects, so a list becomes an object's one field.
    keys = ("list",) if is_list else path or ()
    try:
        kind = fields.arrow_type(columns)
        kind = kind if path is None else pa.list_(kind)
        for key in reversed(keys):
            kind = pa.struct({key: kind})
        parsed = _parse(b'{"list":%b}' % data if is_list else data, kind)
        if path is not None:
            parsed = pc.struct_field(parsed, list(keys))
        if parsed.null_count:
            raise pa.ArrowInvalid("A document has no list.")
        records = parsed if path is None else parsed.flatten()
        found = fields.of_arrow(records, columns)
    except (pa.ArrowException, UnicodeError):
        check_memory(12.0 * len(data), f"Parsing {name}", "Save it as JSON Lines.")
        records = []
        for number, document in enumerate(documents_in(data.decode(), name), 1):
            if not isinstance(
                own := [document] if path is None else value_at(document, path), list
            ):
                raise ValueError(f"{name}: document {number} has no list of events.") from None
            records += own
        found = fields.of_python(records, columns)
    return Batch(found, np.arange(1, len(records) + 1))


def _parse(data: bytes, kind: pa.DataType) -> pa.Array:
    table = pyarrow.json.read_json(
        pa.BufferReader(data),
        pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
        pyarrow.json.ParseOptions(pa.schema(list(kind)), True, "ignore"),
    )
    table.validate(full=True)
    columns = [column.combine_chunks() for column in table.columns]
    return pa.StructArray.from_arrays(columns, table.column_names)


def record_in(line: str) -> Any:
    """A line's object, or why it has none."""
    if not line.rstrip().endswith(("}", "]")):
        return "it is not valid JSON (it is cut short, or has text after its end)"
    if line.count("[") + line.count("{") > MAX_DEPTH and _depth(line.encode()) > MAX_DEPTH:
        return f"it is {TOO_DEEP}"
    try:
        record = json.loads(line)
    except (ValueError, RecursionError) as error:
        return f"it is not valid JSON ({getattr(error, 'msg', 'a number is too long')})"
    return record if isinstance(record, dict) else "it is not a JSON object"


def documents_in(text: str, name: str) -> Iterator[Any]:
    decoder, at, start = json.JSONDecoder(), 0, re.compile(r"\S")
    while found := start.search(text, at):
        try:
            document, at = decoder.raw_decode(text, found.start())
        except (ValueError, RecursionError) as error:
            line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            why = getattr(error, "msg", "a number is too long")
            raise ValueError(f"{name}{line} is not valid JSON ({why}).") from None
        yield document


def value_at(value: Any, path: Path) -> Any:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _depth(data: bytes) -> int:
    """How deeply brackets outside strings are nested."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    codes = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = codes == ord('"')
    brackets = codes[~(is_quote | np.logical_xor.accumulate(is_quote))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))
