"""Delimited text: its encoding, its delimiter, its header and its rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import IO

from tenseg._events.columns import is_header
from tenseg._events.options import RowOptions, option
from tenseg._events.table import HEADER_ROWS, Record, Table, from_records

MAX_LINE = 2**20

_WHITESPACE = " "
DELIMITERS = (",", ";", "\t", "|", _WHITESPACE)

#: Between spaces, a field is quoted text, a date with its clock, or one word.
_WORD = re.compile(
    r'"((?:[^"]|"")*+)"|(\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d\S*(?: UTC| [AP]M)?|\S+)'
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: tuple[str, ...]
    #: The lines before the first row of data.
    n_lines_above: int


def read_text(file: IO[bytes], options: RowOptions, name: str) -> Table:
    marked = marked_encoding(file.read(64))
    # Text in a Windows code page is almost never valid UTF-8, so that is tried first.
    given = marked or options.encoding
    for encoding in [given] if given else ["utf-8", "cp1252"]:
        file.seek(0)
        stream = io.TextIOWrapper(file, encoding, newline="")
        try:
            is_guess = not given and encoding != "utf-8"
            lines = _lines(stream, name, is_guess)
            top = list(islice(lines, HEADER_ROWS))
            layout = find_layout(top, options, name)
            above = layout.n_lines_above
            records = split(chain(top[above:], lines), layout.delimiter, above)
            table = from_records(records, layout.header, options, name, delimiter=layout.delimiter)
            return replace(table, guessed_encoding=encoding if is_guess else None)
        except UnicodeError:
            continue
        finally:
            stream.detach()
    tried = given or "UTF-8 or Windows-1252"
    raise ValueError(
        f"{name} is not text in {tried}. If it is text, give its {option('encoding')}."
    )


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
        if start[offset::2].count(0) > len(start) / 3:
            return encoding
    return None


def find_layout(top: Sequence[str], options: RowOptions, name: str) -> Layout:
    """Find the header among a file's first lines, below any title."""
    if not any(line.strip() for line in top):
        raise ValueError(f"{name} is empty.")
    if re.match(r'\s*(\[\s*)?\{\s*"', "".join(top[:3])):
        raise ValueError(f"{name} is JSON, which is not read. Convert it to CSV or Parquet.")
    rows = {delimiter: [_fields(line, delimiter) for line in top] for delimiter in DELIMITERS}
    if names := options.columns:
        fitting = {d: sum(len(row) == len(names) for row in rows[d]) for d in DELIMITERS}
        delimiter = max(fitting, key=lambda d: fitting[d])
        if not fitting[delimiter]:
            raise ValueError(f"{option('columns')} names {len(names)}, and no line of {name} fits.")
        return Layout(delimiter, names, 0)

    # A title may mention "from" and "to", so a header must also be as wide as the rows below it.
    def merit(delimiter: str, line: int) -> tuple[bool, bool, int, int]:
        row, below = rows[delimiter][line], rows[delimiter][line + 1 :]
        fitting = sum(len(other) == len(row) for other in below if any(other)) * (len(row) > 1)
        return is_header(row, options), delimiter != _WHITESPACE and fitting > 0, fitting, -line

    candidates = ((d, line) for d in DELIMITERS for line, row in enumerate(rows[d]) if any(row))
    delimiter, line = max(candidates, key=lambda pair: merit(*pair), default=(",", 0))
    return Layout(delimiter, tuple(rows[delimiter][line]), line + 1)


def split(lines: Iterable[str], delimiter: str, above: int) -> Iterator[Record]:
    if delimiter == _WHITESPACE:
        for number, line in enumerate(lines, above + 1):
            words = _WORD.findall(line)
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in words]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        number = above + reader.line_num + 1
        try:
            yield number, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            last = above + reader.line_num
            reach = f", and take in every line up to {last}" if last > number else ""
            yield number, f"its quotes are broken ({error}){reach}"


def _fields(line: str, delimiter: str) -> list[str]:
    _, fields = next(split([line], delimiter, 0), (0, ""))
    return [] if isinstance(fields, str) else [field.strip() for field in fields]


def _is_utf8(windows_text: str) -> bool:
    return "\ufffd" not in windows_text.encode("cp1252").decode(errors="replace")


def _lines(stream: IO[str], name: str, is_guess: bool) -> Iterator[str]:
    number = 0
    while line := stream.readline(MAX_LINE):
        number += 1
        if len(line) == MAX_LINE:
            raise ValueError(f"{name}, line {number} is over {MAX_LINE:,} characters long.")
        if "\0" in line:
            raise ValueError(
                f"{name}, line {number} holds zero bytes: the file is damaged, or is not CSV, "
                "Parquet or xlsx."
            )
        if is_guess and not line.isascii() and _is_utf8(line):
            raise ValueError(
                f"{name}, line {number} is UTF-8, but other bytes of the file are not, so one name "
                f"could be read as two. Save it in one encoding, or give its {option('encoding')}."
            )
        yield line.lstrip("\ufeff").removesuffix("\x1a")  # A byte-order mark; DOS's end of file.
