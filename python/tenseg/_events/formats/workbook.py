"""Excel's xlsx workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any, cast

from tenseg._base.checks import check_memory
from tenseg._events.columns.choice import Columns
from tenseg._events.columns.header import REQUIRED, is_header, is_replaced_header, simplify
from tenseg._events.formats.source import N_NAMED, TOP_ROWS, Batch, Source, column_of
from tenseg._events.formats.unpacking import File, check_archive, damage
from tenseg._events.options import RowOptions, option
from tenseg._events.values.arrays import as_text

_KIND = "an xlsx workbook"
_MAX_ROWS = 2**20  # Excel's own limit.
_MAX_CELLS = 2**27
_BATCH_ROWS = 2**13


def describe(file: File, options: RowOptions) -> Source | None:
    book = _open(file)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    tops = {
        title: [list(map(as_text, row)) for row in _rows(sheet, file.name, TOP_ROWS)]
        for title, sheet in sheets.items()
    }
    if not (tops := {title: top for title, top in tops.items() if any(map(any, top))}):
        if any(any(map(any, _rows(sheet, file.name))) for sheet in sheets.values()):
            raise ValueError(f"{file.name} has no header in its first {TOP_ROWS} rows.")
        return None
    title = _choose_sheet(tops, options, file.name)
    top = tops[title]
    filled = [i for i, row in enumerate(top) if any(row)]
    line = max(filled, key=lambda i: (is_header(top[i], options), sum(map(bool, top[i])), -i))
    above = line + 1 if not options.columns or is_replaced_header(top[line]) else 0
    header = options.columns or top[line]
    file.fraction_read = None  # A sheet does not reliably state its number of rows.
    batches = partial(_batches, sheets[title], file.name, header, above)
    return Source(file.name, "row", header, partial(column_of, top[above:]), batches)


def _open(file: File) -> Any:
    import openpyxl

    with file.seekable() as opened:
        content = io.BytesIO(opened.read())
    with damage(file.name, _KIND):
        members = zipfile.ZipFile(content).infolist()
    if not any(member.filename == "[Content_Types].xml" for member in members):
        raise ValueError(
            f"{file.name} is a zip archive inside another archive, or an OpenDocument file. "
            "Unpack it first, or save it as xlsx."
        )
    check_archive(file, members)
    unpacked = sum(member.file_size for member in members)
    check_memory(4.0 * unpacked, f"Unpacking {file.name}", "Export it as CSV.")
    with _quietly(), damage(file.name, _KIND):
        return openpyxl.load_workbook(content, read_only=True, data_only=True)


@contextmanager
def _quietly() -> Iterator[None]:
    """openpyxl warns of styles and extensions that it ignores, none of which hold data.

    `warnings.catch_warnings` puts back all the filters that it found, including another thread's
    temporary ones. This adds one filter, and removes only that.
    """
    filters = cast(list[Any], warnings.filters)
    filters.insert(0, own := ("ignore", None, UserWarning, re.compile("openpyxl"), 0))
    try:
        yield
    finally:
        with suppress(ValueError):  # The filters may have been reset meanwhile.
            filters.remove(own)


def _choose_sheet(tops: dict[str, list[list[str]]], options: RowOptions, name: str) -> str:
    if options.sheet is not None:
        fitting = [title for title in tops if title == options.sheet]
    else:
        fitting = [t for t in tops if any(is_header(row, options) for row in tops[t])] or [*tops]
    if len(fitting) != 1:
        raise ValueError(f"{name} has the sheets {[*tops]}. Choose one with {option('sheet')}.")
    return fitting[0]


def _rows(sheet: Any, name: str, most: int | None = None) -> Iterator[Sequence[Any]]:
    with damage(name, _KIND):
        sheet.reset_dimensions()  # Some programs write a wrong size, which would cut rows off.
        rows, n_rows, n_cells = islice(sheet.iter_rows(values_only=True), most), 0, 0
        while True:
            with _quietly():
                some = list(islice(rows, 256))
            if not some:
                return
            n_rows, n_cells = n_rows + len(some), n_cells + sum(map(len, some))
            if n_rows > _MAX_ROWS or n_cells > _MAX_CELLS:
                raise ValueError(f"a sheet has over {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells")
            yield from some


def _batches(
    sheet: Any, name: str, header: Sequence[str], above: int, columns: Columns
) -> Iterator[Batch]:
    """Cells keep their types, so that a number is never mistaken for text."""
    cells: dict[int, list[Any]] = {i: [] for i in columns.positions.values()}
    named = {i: simplify(header[i]) for role, i in columns.positions.items() if role in REQUIRED}
    numbers: list[int] = []
    malformed: list[tuple[int, str]] = []
    for number, row in islice(enumerate(_rows(sheet, name), 1), above, None):
        # A sheet leaves out the empty cells at the end of a row.
        row, surplus = [*row[: len(header)], *[None] * (len(header) - len(row))], row[len(header) :]
        if surplus.count(None) < len(surplus) and any(map(as_text, surplus)):
            why = f"it has {len(row) + len(surplus)} fields, where {len(header)} are expected"
            malformed.append((number, why))
        elif any(map(as_text, row)) and any(simplify(row[i]) != named[i] for i in named):
            numbers.append(number)
            for i, column in cells.items():
                column.append(row[i])
        if len(numbers) == _BATCH_ROWS:
            yield Batch(cells, numbers)
            cells, numbers = {i: [] for i in cells}, []
    yield Batch(cells, numbers, len(malformed), malformed[:N_NAMED])
