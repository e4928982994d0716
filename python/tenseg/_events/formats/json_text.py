"""JSON: an object on each line, or documents that hold a list of objects, as APIs answer."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from tenseg._base.threads import map_in_order
from tenseg._events.columns import Columns, is_header
from tenseg._events.formats.decoding import Lines, check_idle, read_lines, whole_text
from tenseg._events.formats.json_records import (
    MAX_DEPTH,
    TOO_DEEP,
    Fields,
    Path,
    documents_in,
    record_in,
    split_documents,
    split_lines,
    value_at,
)
from tenseg._events.formats.source import TOP_ROWS, Source
from tenseg._events.formats.unpacking import File
from tenseg._events.loading import Batch
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import as_text

MAX_DOCUMENT = 2**30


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
