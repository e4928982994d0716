"""Reading JSON: an object on each line, or documents that hold a list of objects, as APIs return.

The fields, and their types, are those of the first records and of any later one that brings a key
of interest. Arrow then parses the chosen fields alone. If it cannot, because a record is broken or
a field changes its type, Python's parser takes that block.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from tenseg._base.checks import check_memory
from tenseg._base.threads import map_in_order
from tenseg._events.columns.choice import Columns
from tenseg._events.columns.header import MAX_COLUMNS, is_header
from tenseg._events.formats import json_tables
from tenseg._events.formats.decoding import Lines, check_idle, read_lines, whole_text
from tenseg._events.formats.json_fields import Fields, KeyWatch, Path, value_at
from tenseg._events.formats.json_syntax import (
    MAX_DEPTH,
    check_depth,
    depth_of,
    documents_in,
    first_documents,
    record_in,
)
from tenseg._events.formats.source import MAX_BROKEN, N_NAMED, TOP_ROWS, Batch, Source
from tenseg._events.formats.unpacking import File
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import buffers, matches

MAX_DOCUMENT = 2**30

#: The records of so many lines give the first fields.
_SAMPLE = 10 * TOP_ROWS

#: The keys under which an API explains why it sent no events.
_COMPLAINT = re.compile(r"(?i)errors?(_?(message|description))?|message|msg|title|detail|result")


def describe(file: File, text: str, options: RowOptions) -> Source | None:
    lines = [line for line in text.split("\n")[:_SAMPLE] if line.strip()]
    records = [record for record in map(record_in, lines) if isinstance(record, dict)]
    if len(records) < 2 and (table := _as_table(file, text, options)):
        return table
    is_by_line = len(records) >= len(lines) / 2 and not text.lstrip().startswith("[")
    documents = records if is_by_line and records else first_documents(text, file.name)
    path = _path_to_records(documents[0], options)
    if path is not None:
        lists = (value_at(document, path) for document in documents)
        records = [record for own in lists if isinstance(own, list) for record in own]
    elif not is_by_line:
        records = documents
    fields = Fields.of(records[:_SAMPLE])
    if not (is_header(fields.header, options) or options.columns):
        _refuse_error_reply(documents[0], file.name)
    if not records:
        if len(text) >= 2**17:
            raise ValueError(f"{file.name} starts with a long run of JSON without events.")
        return None
    if not any(isinstance(record, dict) for record in records):
        raise ValueError(f"{file.name} is JSON, but not a list of objects, one for each event.")
    is_lines = is_by_line and path is None
    if not options.columns:  # Names that are given go by position, so no field may be added.
        late = _late_records(file, options, fields, is_lines, path)
        fields = Fields.of([*fields.records, *late]) if late else fields
    if is_lines:
        batches = partial(_by_line, file, options.encoding, fields)
        return Source(file.name, "line", fields.header, fields.sample, batches)
    is_list = isinstance(documents[0], list)
    batches = partial(_by_document, file, options.encoding, fields, path, is_list)
    return Source(file.name, "record", fields.header, fields.sample, batches)


def _as_table(file: File, text: str, options: RowOptions) -> Source | None:
    if not json_tables.may_be_table(text):
        return None
    document, *others = _parsed(_whole(file, options.encoding), file.name)
    table = None if others else json_tables.describe(document, file.name, options)
    if table and not is_header(table.header, options):
        _refuse_error_reply(document, file.name)
    return table


def _late_records(
    file: File, options: RowOptions, first: Fields, is_lines: bool, path: Path | None
) -> list[Any]:
    """Some records with each key of interest that the first records lack, such as a status."""
    watch, late = KeyWatch([*first.paths, path or ()], options), []
    if is_lines:
        with closing(read_lines(file, options.encoding)) as blocks:
            return [record for lines in blocks for record in watch.new_records(lines)]
    if watch.new_keys(data := _whole(file, options.encoding)):
        seen = set(first.paths)
        for record in _records_in(data, file.name, path):
            if len(seen) < MAX_COLUMNS and not seen.issuperset(own := Fields.of([record]).paths):
                seen.update(own)
                late.append(record)
    return late


def _refuse_error_reply(document: Any, name: str) -> None:
    """An answer with no events is empty, as "No transactions found" is, or it is a failure."""
    if not isinstance(document, dict):
        return
    if isinstance(inner := document.get("result"), dict) and "error" in inner:
        document = inner
    said = {k: own for k, own in document.items() if own and _COMPLAINT.fullmatch(k)}
    has_error = any("error" in key.lower() for key in said) or "NOTOK" in said.values()
    is_flat = not any(isinstance(own, list | dict) for own in document.values())
    if has_error or (said and is_flat):
        words = "; ".join(own if isinstance(own, str) else json.dumps(own) for own in said.values())
        keys = ", ".join(repr(key[:40]) for key in list(document)[:10])
        raise ValueError(
            f"{name} has no events (its columns are {keys}), and looks like an API's error reply: "
            f"{words[:300]!r}. Download it again."
        )


def _whole(file: File, encoding: str | None) -> bytes:
    if (data := whole_text(file, encoding, MAX_DOCUMENT)) is None:
        raise ValueError(f"{file.name} is a JSON document of over 1 GiB. Save it as JSON Lines.")
    return data


def _parsed(data: bytes, name: str) -> list[Any]:
    """The documents, by Python's parser."""
    check_depth(data, name)
    check_memory(12.0 * len(data), f"Parsing {name}", "Save it as JSON Lines.")
    return list(documents_in(data.decode(), name))


def _records_in(data: bytes, name: str, path: Path | None) -> list[Any]:
    records = []
    for number, document in enumerate(_parsed(data, name), 1):
        if not isinstance(own := [document] if path is None else value_at(document, path), list):
            shown = json.dumps(document)[:200]
            raise ValueError(f"{name}: document {number} has no list of events: {shown}")
        records += own
    return records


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
    yield _split_documents(_whole(file, encoding), file.name, fields, columns, path, is_list)


def _path_to_records(document: Any, options: RowOptions) -> Path | None:
    """The keys that lead to the list of events, or None if the document is an event itself."""

    def has_events(records: Sequence[Any]) -> bool:
        return is_header(Fields.of(records[:10]).header, options)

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


def split_lines(lines: Lines, fields: Fields, columns: Columns, may_give_up: bool = True) -> Batch:
    filled = np.flatnonzero(matches(lines.array, r"\S"))
    texts, numbers = lines.array.take(filled), lines.numbers[filled]
    data = buffers(texts)[0].tobytes()
    if len(filled) and matches(texts, r"(?s)^\s*\{.*\}\s*$").all() and depth_of(data) <= MAX_DEPTH:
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


def _split_documents(
    data: bytes, name: str, fields: Fields, columns: Columns, path: Path | None, is_list: bool
) -> Batch:
    """``path`` leads to each document's list of records. With none, a document is a record."""
    check_depth(data, name)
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
        records = _records_in(data, name, path)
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
