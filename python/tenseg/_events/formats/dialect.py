"""A dialect of delimited text, and the grammar of its quotes and spaces."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from tenseg._base.types import Array, Ints
from tenseg._events.formats.decoding import Lines
from tenseg._events.values.arrays import buffers

WHITESPACE = " "
DELIMITERS = (",", ";", "\t", "|", WHITESPACE)

QUOTE, NEWLINE = b'"\n'
_QUOTED = r'"(?:[^"]++|"")*+"'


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
    """With one tab for each run of spaces, unless it is in quotes, or in a date with its clock."""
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
    """A whole row of up to so many more fields, and one that the text ends inside."""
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
