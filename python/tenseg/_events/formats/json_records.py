"""Reading JSON: an object on each line, or documents that hold a list of objects, as APIs return.

The first records give each field's type. Arrow then parses the chosen fields alone. If it cannot,
because a record is broken or a field changes its type, Python's parser takes that block.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from tenseg._base.checks import check_memory
from tenseg._base.threads import map_in_order
from tenseg._events.column_roles import AMOUNTS, Columns, is_header
from tenseg._events.formats.decoding import Lines, check_idle, read_lines, whole_text
from tenseg._events.formats.unpacking import File
from tenseg._events.loading import MAX_BROKEN, N_NAMED, TOP_ROWS, Batch, Source
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import TEXT, as_text, buffers, matches

MAX_DOCUMENT = 2**30

MAX_DEPTH = 100

#: The keys that lead from an object to one of its values.
Path = tuple[str, ...]

#: Fields are taken from objects within objects to this depth, and named as in token.symbol.
_FLATTENED = 3
TOO_DEEP = f"nested over {MAX_DEPTH} levels deep"
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*+(?:\[\s*+)*+\{\s*["}]|\s*\[\s*(\[|\]\s*$)', text))


def describe(file: File, text: str, options: RowOptions) -> Source | None:
    lines = [line for line in text.split("\n")[: 10 * TOP_ROWS] if line.strip()]
    records = [record for record in map(record_in, lines) if isinstance(record, dict)]
    is_by_line = len(records) >= len(lines) / 2 and not text.lstrip().startswith("[")
    documents = records if is_by_line and records else _first_documents(text, file.name)
    path = _path_to_records(documents[0], options)
    if path is not None:
        lists = (value_at(document, path) for document in documents)
        records = [record for own in lists if isinstance(own, list) for record in own]
        if not records:
            if len(text) >= 2**17:
                raise ValueError(f"{file.name} starts with a long run of JSON without events.")
            return None
    elif not is_by_line:
        records = documents
    if not any(isinstance(record, dict) for record in records):
        raise ValueError(f"{file.name} is JSON, but not a list of objects, one for each event.")
    fields = Fields.of(records[: 10 * TOP_ROWS])
    header = [as_text(".".join(own)) for own in fields.paths]
    if is_by_line and path is None:
        batches = partial(_by_line, file, options.encoding, fields)
        return Source(file.name, "line", header, fields.sample, batches)
    is_list = isinstance(documents[0], list)
    batches = partial(_by_document, file, options.encoding, fields, path, is_list)
    return Source(file.name, "record", header, fields.sample, batches)


def _by_line(file: File, encoding: str | None, fields: Fields, columns: Columns) -> Iterator[Batch]:
    def attempt(lines: Lines) -> tuple[int, Batch]:
        return lines.n_above + len(lines), split_lines(lines, fields, columns)

    n_rows = 0
    with closing(read_lines(file, encoding)) as blocks:
        for n_lines, batch in map_in_order(attempt, blocks):
            n_rows += len(batch.numbers) + batch.n_malformed
            check_idle(file.name, n_lines, n_rows)
            yield batch


def _by_document(
    file: File,
    encoding: str | None,
    fields: Fields,
    path: Path | None,
    is_list: bool,
    columns: Columns,
) -> Iterator[Batch]:
    if (data := whole_text(file, encoding, MAX_DOCUMENT)) is None:
        raise ValueError(f"{file.name} is a JSON document of over 1 GiB. Save it as JSON Lines.")
    yield split_documents(data, file.name, fields, columns, path, is_list)


def _first_documents(text: str, name: str) -> list[Any]:
    """The documents in a file's start, with the last one closed where it was cut short."""
    closers: list[str] = []
    end, ending = len(text), ""
    for token in re.finditer(r'(?s)"(?:[^"\\]++|\\.)*+(?:"|\\?\Z)|[][{}]', text):
        if token[0] in "[{":
            closers.append("]" if token[0] == "[" else "}")
            if len(closers) > MAX_DEPTH:
                raise ValueError(f"{name} is JSON that is {TOO_DEEP}.")
        elif token[0] in "]}":
            del closers[-1:]
            end, ending = token.end(), "".join(reversed(closers))
            if end > 2**18:
                break
    return list(documents_in(text[:end] + ending, name))


def _path_to_records(document: Any, options: RowOptions) -> Path | None:
    """The keys that lead to the list of events, or None if the document is an event itself."""

    def has_events(records: Sequence[Any]) -> bool:
        return is_header([".".join(path) for path in Fields.of(records[:10]).paths], options)

    def lists(value: Any, path: Path) -> Iterator[tuple[Path, list[Any]]]:
        if isinstance(value, list) and (not value or isinstance(value[0], dict)):
            yield path, value
        elif isinstance(value, dict):
            for key in value:
                yield from lists(value[key], (*path, key))

    if isinstance(document, list):
        return ()
    found = dict(lists(document, ()))
    with_events = [path for path, records in found.items() if has_events(records)]
    # An answer may repeat its query's "from" and "to", but only an event has a time as well.
    if has_events([document]) and not (with_events and not is_header(list(document), options, 3)):
        return None
    if options.columns and len(Fields.of([document]).paths) == len(options.columns):
        return None
    return next(iter(with_events), max(found, key=lambda path: len(found[path]), default=None))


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
            return Batch({}, [], place - len(records), malformed, stopped_early=True)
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
