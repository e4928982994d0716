"""Opening a file of events, whose kind is told by its content and not by its name."""

from __future__ import annotations

import gzip
import io
import os
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, cast

import pyarrow as pa

from tenseg._base.checks import check_memory
from tenseg._events.columns import choose_columns, is_header
from tenseg._events.options import RowOptions, option
from tenseg._events.table import HEADER_ROWS, Places, Table, as_text, check_rows, from_records
from tenseg._events.text import read_text

_SUFFIXES = {".gz", ".csv", ".tsv", ".txt", ".tab", ".dat", ".parquet", ".pq", ".xlsx"}
_MAX_SHEET_ROWS = 2**20  # Excel's own limit.


def read_file(path: str | os.PathLike[str], options: RowOptions) -> Table:
    name = os.fspath(path)
    with open(path, "rb") as opened:
        file: IO[bytes] = opened if opened.seekable() else io.BytesIO(opened.read())
        if _starts_with(file, b"\x1f\x8b"):
            file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
        try:
            if _starts_with(file, b"PAR1"):
                return _read_parquet(file, options, name)
            if _starts_with(file, b"PK\x03\x04"):
                return _read_workbook(file, options, name)
            if _starts_with(file, b"\xd0\xcf\x11\xe0"):
                raise ValueError(f"{name} is an old or encrypted workbook. Save it as plain xlsx.")
            return read_text(file, options, name)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{name} is a damaged gzip file: {error}") from None


def layer_names(paths: Sequence[str | os.PathLike[str]]) -> list[str]:
    """Each file's name without its extensions; or its whole path, where those would clash."""
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("The same file is given twice, which would count its events twice.")
    stems = []
    for path in map(Path, paths):
        while path.suffix.lower() in _SUFFIXES:
            path = path.with_suffix("")
        stems.append(path.name)
    return [s if stems.count(s) == 1 else os.fspath(p) for s, p in zip(stems, paths, strict=True)]


def _starts_with(file: IO[bytes], magic: bytes) -> bool:
    start = file.read(len(magic))
    file.seek(0)
    return start == magic


@contextmanager
def _damage(name: str, kind: str) -> Iterator[None]:
    """The libraries raise errors of many types for a damaged file, and none of them names it."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"{name} cannot be read as {kind}: {str(error).strip()}") from error


def _read_parquet(file: IO[bytes], options: RowOptions, name: str) -> Table:
    from pyarrow import parquet

    with _damage(name, "Parquet"):
        metadata = parquet.read_metadata(file)
        stored = metadata.schema.to_arrow_schema().names
    check_rows(metadata.num_rows, name)
    names = options.columns or stored
    if len(names) != len(stored):
        raise ValueError(f"columns names {len(names)} columns, and {name} has {len(stored)}.")
    chosen = choose_columns(names, options, name)
    columns = {}
    with _damage(name, "Parquet"):
        for role, i in chosen.items():
            # As dictionaries, ten million addresses take the room of the distinct ones.
            reader = parquet.ParquetFile(file, read_dictionary=[stored[i]])
            column = reader.read([stored[i]], use_threads=False).column(0)
            column.validate(full=True)
            columns[role] = column.to_pandas(integer_object_nulls=True)
    pa.default_memory_pool().release_unused()
    if any(len(column) != metadata.num_rows for column in columns.values()):
        raise ValueError(f"{name} cannot be read as Parquet: its columns differ in length.")
    places = Places(name, "row", range(1, metadata.num_rows + 1))
    return Table(columns, {role: names[i] for role, i in chosen.items()}, places)


def _read_workbook(file: IO[bytes], options: RowOptions, name: str) -> Table:
    import openpyxl

    # openpyxl warns of styles and extensions that it ignores, none of which hold data.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        with _damage(name, "an xlsx workbook"):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            check_memory(4.0 * unpacked, "Unpacking it", "Export it as CSV.")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        tops = {title: list(islice(_rows(sheets[title], name), HEADER_ROWS)) for title in sheets}
        title = _choose_sheet(tops, options, name)
        top = tops[title]
        filled = [i for i, row in enumerate(top) if any(row)]
        line = max(filled, key=lambda i: (is_header(top[i], options), sum(map(bool, top[i])), -i))
        header, above = (options.columns, 0) if options.columns else (top[line], line + 1)
        # A sheet leaves out the empty cells at the end of a row.
        rows = (
            list(chain(row, [""] * (len(header) - len(row)))) for row in _rows(sheets[title], name)
        )
        return from_records(islice(enumerate(rows, 1), above, None), header, options, name, "row")


def _choose_sheet(tops: dict[str, list[list[str]]], options: RowOptions, name: str) -> str:
    filled = [title for title, top in tops.items() if any(map(any, top))]
    if not filled:
        raise ValueError(f"{name} is empty.")
    if options.sheet is not None:
        fitting = [title for title in filled if title == options.sheet]
    else:
        fitting = [t for t in filled if any(is_header(row, options) for row in tops[t])] or filled
    if len(fitting) != 1:
        raise ValueError(f"{name} has the sheets {filled}. Choose one with {option('sheet')}.")
    return fitting[0]


def _rows(sheet: Any, name: str) -> Iterator[list[str]]:
    with _damage(name, "an xlsx workbook"):
        sheet.reset_dimensions()  # Some programs write a wrong size, which would cut rows off.
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _MAX_SHEET_ROWS:
                raise ValueError(f"a sheet has more than {_MAX_SHEET_ROWS:,} rows")
            yield [as_text(value) for value in row]
