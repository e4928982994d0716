"""Detecting the delimiter and header of delimited text, and the grammar of its fields."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np
import pyarrow.compute as pc

from tenseg._base.types import Array, Ints
from tenseg._events.columns.header import is_header, is_replaced_header
from tenseg._events.columns.known_exports import EDGE_LISTS
from tenseg._events.formats.decoding import Lines
from tenseg._events.formats.source import TOP_ROWS
from tenseg._events.options import RowOptions, option
from tenseg._events.values.arrays import buffers

WHITESPACE = " "
DELIMITERS = (",", ";", "\t", "|", WHITESPACE)

QUOTE, NEWLINE = b'"\n'
_QUOTED = r'"(?:[^"]++|"")*+"'

_COMMENT = re.compile(r"[#%]")
_NUMBER = re.compile(r"-?\d+(\.\d*)?")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    header: tuple[str, ...]
    #: The lines before the first row of data.
    n_lines_above: int
    #: Whether the file starts with comments, and so may have more among its rows.
    has_comments: bool = False

    @property
    def width(self) -> int:
        """The fields that a row needs. Nameless columns at the end may be left out."""
        return max((i + 1 for i, name in enumerate(self.header) if name.strip()), default=1)


def fields_of(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """The fields of a few lines. One with broken quotes has none."""
    if delimiter == WHITESPACE:
        tabbed = with_tabs(Lines.of("".join(f"{line}\n" for line in lines).encode(), 0))
        return [line_fields(tabbed.line(i), "\t") for i in range(len(lines))]
    return [line_fields(line, delimiter) for line in lines]


def line_fields(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter)]
    found = row_patterns(delimiter, len(line))[0].match(line + "\n")
    return [field.strip() for field in row_fields(found[0], delimiter)] if found else []


def in_quotes(codes: Array, offsets: Ints) -> Array:
    """Whether each byte is within quotes. A line with an odd number of them has none."""
    is_quote = codes == QUOTE
    quotes = np.flatnonzero(is_quote)
    counts = np.diff(quotes.searchsorted(offsets))
    is_quote[quotes[np.repeat(counts % 2 == 1, counts)]] = False
    return np.logical_xor.accumulate(is_quote)


def with_tabs(lines: Lines) -> Lines:
    """Replace each run of spaces by a tab, except in quotes or between a date and its time."""
    if b":" in lines.data:
        texts = lines.array
        clock = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}", r"\d\d?:\d\d\S*"
        # A zero byte holds the place of each space that stays. No line has one of its own.
        for before, after in clock, (r"\x00\S+", "[AP]M"), (r"\x00\S+", "UTC"):
            texts = pc.replace_substring_regex(texts, rf"({before}) ({after}\s)", "\\1\0\\2")
        lines = Lines(
            buffers(texts)[0].tobytes(), lines.offsets, lines.n_above, lines.guessed_encoding
        )
    codes = np.frombuffer(lines.data, np.uint8)
    is_gap = (codes == ord(" ")) | (codes == ord("\t"))
    if b'"' in lines.data:
        is_gap &= ~in_quotes(codes, lines.offsets)
    is_spare = is_gap & np.roll(is_gap | (codes == NEWLINE), 1)
    codes, is_gap = np.where(is_gap, np.uint8(ord("\t")), codes)[~is_spare], is_gap[~is_spare]
    data = codes[~(is_gap & (np.roll(codes, -1) == NEWLINE))].tobytes().replace(b"\0", b" ")
    return Lines.of(data, lines.n_above, lines.guessed_encoding)


def _field(delimiter: str) -> str:
    return rf'(?: *+{_QUOTED} *+|(?! *+")[^{delimiter}\n]*+)'


def row_patterns(delimiter: str, most: int) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Patterns for a whole row, and for a row that is cut off inside quotes.

    They accept ``most`` fields, rounded up to a power of two so that few patterns are compiled.
    """
    start = rf"(?:{_field(delimiter)}[{delimiter}]){{0,{1 << most.bit_length()}}}+"
    return (
        re.compile(rf"{start}{_field(delimiter)}\n"),
        re.compile(rf'{start} *+"(?:[^"]++|"")*+\Z'),
    )


def row_fields(row: str, delimiter: str) -> list[str]:
    fields = re.findall(rf"({_field(delimiter)})[{delimiter}\n]", row)
    return [
        field.strip(" ")[1:-1].replace('""', '"') if field.lstrip(" ")[:1] == '"' else field
        for field in fields
    ]


def find_dialect(
    lines: Sequence[str], options: RowOptions, name: str
) -> tuple[Dialect, str | None]:
    """Find the delimiter, and the header below any title or comments. Also note any guess."""
    top = _Top(lines)
    if options.columns:
        return _with_named_columns(top, options.columns, name)
    candidates = [(d, i) for d in DELIMITERS for i, row in enumerate(top.rows[d]) if any(row)]
    if not candidates:
        raise ValueError(f"{name} has no header in its first {TOP_ROWS} lines.")
    delimiter, line = max(candidates, key=lambda pair: top.header_score(pair[0], pair[1], options))
    if not top.header_score(delimiter, line, options)[0]:
        for other in DELIMITERS:
            if names := _edge_list(top.data(other)):
                return top.dialect(other, names, top.n_comments), (
                    f"{name} has no header, and its columns were taken as {','.join(names)}, as "
                    f"in SNAP's and KONECT's lists. If they are not, give {option('columns')}."
                )
    header, note = top.rows[delimiter][line], None
    if top.has_row_names(delimiter, line):
        header = ["", *header]
        if not top.lines[line].startswith('"'):
            note = (
                f"{name} has one more field in its rows than in its header, and the first was "
                f"taken as R's row names. If it is not, give {option('columns')}."
            )
    return top.dialect(delimiter, header, line + 1), note


class _Top:
    """A file's first lines, from a little before its comments end, split by each delimiter."""

    def __init__(self, lines: Sequence[str]) -> None:
        leading = list(takewhile(lambda line: not line.strip() or _COMMENT.match(line), lines))
        self.n_passed = max(len(leading) - TOP_ROWS // 2, 0) if len(leading) < len(lines) else 0
        self.lines = lines[self.n_passed :][:TOP_ROWS]
        #: The comments and blank lines with which ``lines`` starts.
        self.n_comments = len(leading) - self.n_passed
        self.has_comments = any(map(str.strip, leading))
        self.rows = {delimiter: fields_of(self.lines, delimiter) for delimiter in DELIMITERS}
        for row in self.rows[WHITESPACE]:
            if row[:1] in (["#"], ["%"]):  # In "# src dst time", the mark is no column.
                del row[0]
        self.widths = {delimiter: list(map(len, rows)) for delimiter, rows in self.rows.items()}

    def header_score(
        self, delimiter: str, line: int, options: RowOptions
    ) -> tuple[bool, bool, int, int]:
        """How much a line looks like the header, starting with whether it has known names.

        A title may mention "from" and "to", so a header should be as wide as the rows below it.
        """
        row = self.rows[delimiter][line]
        fitting = self.widths[delimiter][line + 1 :].count(len(row)) * (len(row) > 1)
        is_prose = line < self.n_comments and delimiter == WHITESPACE and not fitting
        is_known = len(row) > 1 and not is_prose and is_header(row, options)
        return is_known, delimiter != WHITESPACE and fitting > 0, fitting, -line

    def has_row_names(self, delimiter: str, line: int) -> bool:
        """R starts each row with its name, in quotes or as a rising number, and heads none."""
        below = zip(self.lines[line + 1 :], self.rows[delimiter][line + 1 :], strict=True)
        pairs = [(text, row) for text, row in below if any(row)]
        if {len(row) for _, row in pairs} != {len(self.rows[delimiter][line]) + 1}:
            return False
        names = [row[0] for _, row in pairs]
        has_bare_end = any(text.rstrip(" ").endswith(delimiter) for text, _ in pairs)
        if has_bare_end or not any(row[-1] for _, row in pairs):  # The last field is the spare one.
            return False
        if all(text.startswith('"') for text, _ in pairs):
            return len(set(names)) == len(names)
        are_numbers = all(re.fullmatch("[0-9]{1,8}", name) for name in names)
        return are_numbers and all(int(a) < int(b) for a, b in pairwise(names))

    def data(self, delimiter: str) -> list[list[str]]:
        pairs = zip(self.lines, self.rows[delimiter], strict=True)
        return [row for line, row in pairs if any(row) and not _COMMENT.match(line)]

    def dialect(self, delimiter: str, header: Sequence[str], n_above: int) -> Dialect:
        return Dialect(delimiter, tuple(header), self.n_passed + n_above, self.has_comments)


def _with_named_columns(top: _Top, names: Sequence[str], name: str) -> tuple[Dialect, str | None]:
    """The dialect when the user names the columns. Comments and any old header are skipped."""
    delimiter = max(DELIMITERS, key=lambda own: top.widths[own].count(len(names)))
    rows = top.rows[delimiter]
    fitting = [i for i, row in enumerate(rows) if len(row) == len(names) and any(row)]
    if not fitting:
        raise ValueError(f"{option('columns')} names {len(names)}, and no line of {name} fits.")
    first = next((i for i in fitting if not re.match(r"[#%][\s#%]", top.lines[i])), fitting[-1] + 1)
    if first in fitting and is_replaced_header(rows[first]):
        return top.dialect(delimiter, names, first + 1), None
    if first in fitting[:-1] and all(rows[first]) and not re.search(r"\d", top.lines[first]):
        note = f"{name}, line {top.n_passed + first + 1} has no digit, and was taken as a header."
        return top.dialect(delimiter, names, first + 1), note
    return top.dialect(delimiter, names, min(first, top.n_comments)), None


def _edge_list(rows: Sequence[list[str]]) -> tuple[str, ...] | None:
    """The names for rows of numbers, of which only the last could be a Unix time."""
    if not rows or (width := len(rows[0])) not in EDGE_LISTS:
        return None
    is_edge = [
        all(map(_NUMBER.fullmatch, row))
        and [5e8 < float(field) < 5e9 for field in row] == [False] * (width - 1) + [True]
        for row in rows
    ]
    return EDGE_LISTS[width] if is_edge[0] and sum(is_edge) > 0.9 * len(rows) else None
