"""Reading delimited text, such as CSV.

Arrow's CSV reader does the parsing, but it accepts broken quotes, and does not report which line a
row came from. So it is given only lines that are each a whole row, grouped by their number of
fields. Most lines are *tidy*: their quotes open and close whole fields, which is quick to check.
Python's `re` handles only the lines with an unclosed quote, which are either broken or the start of
a field that holds a line break.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tenseg._base.display import counted
from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Ints
from tenseg._events.columns.choice import Columns
from tenseg._events.columns.header import REQUIRED
from tenseg._events.formats.decoding import MAX_LINE, Lines, check_idle, read_lines, too_long
from tenseg._events.formats.dialect import (
    NEWLINE,
    QUOTE,
    WHITESPACE,
    Dialect,
    fields_of,
    find_dialect,
    in_quotes,
    line_fields,
    row_fields,
    row_patterns,
    with_tabs,
)
from tenseg._events.formats.source import MAX_BROKEN, N_NAMED, TOP_ROWS, Batch, Source, column_of
from tenseg._events.formats.unpacking import File
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import TEXT, buffers, bytes_at, matches

_RE2_QUOTED = r'"(?:[^"]|"")*"'
#: Rows are trimmed to at most this many empty fields beyond the header's before Arrow sees them.
_SURPLUS = 16


def describe(file: File, text: str, options: RowOptions) -> Source:
    lines = text.split("\n")
    if len(lines) > 2 * TOP_ROWS or (len(lines) > 1 and len(text) > MAX_LINE):
        lines.pop()  # It may have been cut short.
    for number, line in enumerate(lines, 1):
        if len(line) >= MAX_LINE:
            raise too_long(file.name, number)
    dialect, note = find_dialect(lines, options, file.name)
    top = fields_of(lines[dialect.n_lines_above :][:TOP_ROWS], dialect.delimiter)
    batches = partial(_batches, file, dialect, options.encoding)
    sample = partial(column_of, [[field[:100] for field in row] for row in top])
    return Source(file.name, "line", dialect.header, sample, batches, dialect.delimiter, note=note)


def _batches(
    file: File, dialect: Dialect, encoding: str | None, columns: Columns
) -> Iterator[Batch]:
    """Split blocks in parallel, assuming that each starts a row.

    If a block ends inside quotes, its last lines join the next block, which is split again.
    """

    def attempt(lines: Lines) -> tuple[Lines, tuple[Batch, Lines | None]]:
        lines = lines.after(max(dialect.n_lines_above - lines.n_above, 0))
        return lines, split(lines, dialect, columns, more_follows=True)

    unfinished, n_rows = None, 0
    with closing(read_lines(file, encoding)) as blocks:
        for lines, result in map_in_order(attempt, blocks):
            if unfinished is not None:
                joined = unfinished.data + lines.data
                lines = Lines.of(joined, unfinished.n_above, lines.guessed_encoding)
                result = split(lines, dialect, columns, more_follows=True)
            batch, unfinished = result
            n_rows += len(batch.numbers) + batch.n_malformed
            check_idle(file.name, lines.n_above + len(lines), n_rows)
            yield batch
    if unfinished is not None:
        yield split(unfinished, dialect, columns)[0]


def split(
    lines: Lines,
    dialect: Dialect,
    columns: Columns,
    more_follows: bool = False,
    one_line_rows: bool = False,
) -> tuple[Batch, Lines | None]:
    """The rows; and, if ``more_follows``, any last lines that end inside quotes.

    With ``one_line_rows``, as in a watch, a broken quote costs one row, however many there are.
    """
    splitter = _Splitter(lines, dialect, columns)
    if splitter.read_whole():
        return splitter.batch(), None
    is_idle = matches(splitter.lines.array, splitter.idle)
    is_left, n_done = splitter.read_open_quotes(is_idle, one_line_rows, more_follows)
    splitter.read_by_width(is_left)
    return splitter.batch(), lines.after(n_done) if n_done < len(lines) else None


class _Splitter:
    """Collects the rows of one block of lines, and the lines that are malformed."""

    def __init__(self, lines: Lines, dialect: Dialect, columns: Columns) -> None:
        is_spaced = dialect.delimiter == WHITESPACE
        self.lines = with_tabs(lines) if is_spaced else lines
        self.delimiter = "\t" if is_spaced else dialect.delimiter
        self.dialect, self.columns = dialect, columns
        self.most_fields = len(dialect.header) + _SURPLUS
        self.wanted = sorted(set(columns.positions.values()))
        self.codes = np.frombuffer(self.lines.data, np.uint8)
        self.quotes = np.flatnonzero(self.codes == QUOTE) if b'"' in lines.data else None
        self.is_tidy = self._find_tidy()
        #: Lines that are a whole row, but have spaces round quotes, or a quote within a bare field.
        self.is_loose = np.zeros(len(lines), bool)
        #: The pattern of the lines that hold no data: blank ones, and any comments.
        self.idle = rf'^[\s\pZ"{self.delimiter}]*$'
        if dialect.has_comments:
            self.idle += r"|^[#%][\s#%]"
        #: The lines of some rows, and their wanted columns.
        self.pieces: list[tuple[Ints, list[pa.Array]]] = []
        self.malformed: list[tuple[int, str]] = []
        self.n_malformed, self.stopped_early = 0, False

    def read_whole(self) -> bool:
        """The usual case, in which every line is a row of the same width."""
        lines = self.lines
        if not len(lines) or not self.is_tidy.all():
            return False
        if self.dialect.has_comments and (b"#" in lines.data or b"%" in lines.data):
            return False
        width = len(line_fields(lines.line(0), self.delimiter))
        if not self.dialect.width <= width <= self.most_fields:
            return False
        try:
            columns, has_surplus = self._read(lines.data, width)
        except pa.ArrowInvalid:
            return False
        # A row with a blank first column may be a blank row.
        if len(columns[0]) != len(lines) or has_surplus.any() or _may_be_blank(columns[0]):
            return False
        self.pieces.append((np.arange(len(lines)), columns))
        return True

    def read_open_quotes(
        self, is_idle: Array, one_line_rows: bool, more_follows: bool
    ) -> tuple[Array, int]:
        """Take the rows that span lines, and refuse those whose quotes are broken.

        Returns which lines are left, and how many need not wait for the next block.
        """
        lines, n_done, d = self.lines, len(self.lines), self.delimiter
        field = rf'(?: *{_RE2_QUOTED} *| *(?:[^{d}" \n][^{d}\n]*)?)'
        untidy = np.flatnonzero(~self.is_tidy)
        self.is_loose[untidy] = matches(lines.array.take(untidy), rf"^(?:{field}[{d}])*{field}\n$")
        is_left = (self.is_tidy | self.is_loose) & ~is_idle
        if not len(untidy := np.flatnonzero(~is_left & ~is_idle)):
            return is_left, n_done
        is_single = one_line_rows or self.dialect.delimiter == WHITESPACE
        may_wait, may_give_up = more_follows and not is_single, not one_line_rows
        # Latin-1 keeps the positions of the bytes.
        text, starts, rows, free = lines.data.decode("latin-1"), [], [], 0
        whole, unfinished = row_patterns(self.delimiter, self.most_fields)
        for i in untidy.tolist():
            if i < free:
                continue
            if may_give_up and self.n_malformed > MAX_BROKEN:
                self.stopped_early = True
                break
            start, end = lines.offsets[i : i + 2].tolist()
            found = whole.match(text, start, end if is_single else start + MAX_LINE)
            is_near_end = len(text) - start < MAX_LINE
            if not found and may_wait and is_near_end and unfinished.match(text, start):
                is_left[i:], n_done = False, i
                break
            fields = (
                row_fields(found[0].encode("latin-1").decode(), self.delimiter) if found else []
            )
            if found and self._fits(fields):
                free = i + found[0].count("\n")
                is_left[i:free] = False
                starts.append(i)
                rows.append([fields[j] if j < len(fields) else "" for j in self.wanted])
            elif found and found.end() == end:
                self._refuse([i], self._wrong_width(len(fields)))
            else:
                self._refuse([i], "its quotes are broken")
        if rows:
            columns = [pa.array(column, TEXT) for column in zip(*rows, strict=True)]
            self.pieces.append((np.array(starts), columns))
        return is_left, n_done

    def read_by_width(self, is_left: Array) -> None:
        """Give Arrow the lines that are each a whole row, in groups of one width."""
        left = np.flatnonzero(is_left)
        widths, left_texts = self._widths()[left], self.lines.array.take(left)
        if (is_loose := self.is_loose[left]).any():
            quoted = f"(^|[{self.delimiter}]) *({_RE2_QUOTED}) *"
            left_texts = pc.replace_substring_regex(left_texts, quoted, r"\1\2")
            bare = pc.replace_substring_regex(left_texts.filter(is_loose), quoted, r"\1")
            widths[is_loose] = pc.count_substring(bare, self.delimiter).to_numpy() + 1
        order = np.argsort(widths, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(widths[order])) + 1):
            if not len(group):
                continue
            own, width = left[group], int(widths[group[0]])
            if width < self.dialect.width:
                self._refuse(own, self._wrong_width(width))
                continue
            texts, kept = left_texts.take(group), min(width, self.most_fields)
            if width > kept:
                # A spreadsheet can pad its rows with thousands of empty fields.
                is_padded = pc.ends_with(texts, self.delimiter * (width - kept) + "\n")
                is_padded = is_padded.to_numpy(zero_copy_only=False)
                self._refuse(own[~is_padded], self._wrong_width(width))
                own, texts = own[is_padded], texts.filter(is_padded).cast(pa.large_binary())
                texts = pc.binary_replace_slice(texts, kept - width - 1, -1, b"")
            if len(own):
                columns, has_surplus = self._read(buffers(texts)[0], kept)
                self._refuse(own[has_surplus], self._wrong_width(width))
                self.pieces.append((own[~has_surplus], [c.filter(~has_surplus) for c in columns]))

    def batch(self) -> Batch:
        """The rows in the order of their lines, without any repeats of the header."""
        pieces = self.pieces or [(np.empty(0, np.int64), [pa.array([], TEXT)] * len(self.wanted))]
        rows, columns = pieces[0]
        if len(pieces) > 1:
            rows = np.concatenate([own for own, _ in pieces])
            order = np.argsort(rows)
            parts = zip(*(own for _, own in pieces), strict=True)
            rows, columns = rows[order], [pa.concat_arrays(part).take(order) for part in parts]
        by_position = dict(zip(self.wanted, columns, strict=True))
        if len(headers := self._headers(by_position)):
            keep = np.ones(len(rows), bool)
            keep[headers] = False
            rows, by_position = rows[keep], {i: c.filter(keep) for i, c in by_position.items()}
        numbers, named = rows + self.lines.n_above + 1, sorted(self.malformed)[:N_NAMED]
        return Batch(
            by_position,
            numbers,
            self.n_malformed,
            named,
            self.lines.guessed_encoding,
            self.stopped_early,
        )

    def _headers(self, columns: dict[int, pa.Array]) -> Ints:
        """The rows that repeat the header's names, as where files were put end to end."""
        rows = None
        for i in (self.columns.positions[r] for r in REQUIRED if r in self.columns.positions):
            letters = r"[^\pL\pN]*".join(
                ["^", *re.findall(r"[^\W_]", self.dialect.header[i][:200]), "$"]
            )
            if rows is None:
                # Most times start with a digit, and few names do.
                may_start = self.dialect.header[i][:1].isdigit()
                rows = np.flatnonzero(may_start | (bytes_at(columns[i], 0) - ord("0") > 9))
            rows = rows[matches(columns[i].take(rows), "(?i)" + letters)]
        return np.empty(0, np.int64) if rows is None else rows

    def _read(self, data: object, width: int) -> tuple[list[pa.Array], Array]:
        """The wanted columns of tidy lines, and which lines have a value past the header's end."""
        buffer, names = pa.py_buffer(data), [str(i) for i in range(width)]
        surplus = names[len(self.dialect.header) :]
        read = [*(str(i) for i in self.wanted if i < width), *surplus]
        table = csv.read_csv(
            pa.BufferReader(buffer),
            csv.ReadOptions(use_threads=False, block_size=buffer.size + 1, column_names=names),
            csv.ParseOptions(delimiter=self.delimiter),
            csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(read, TEXT), include_columns=read
            ),
        ).combine_chunks()
        if not table.num_rows:
            raise pa.ArrowInvalid("The lines are blank.")
        has_surplus = np.zeros(table.num_rows, bool)
        for name in surplus:
            has_surplus |= matches(table[name].chunk(0), r"\S")
        empty = pa.repeat(pa.scalar("", TEXT), table.num_rows)
        return [table[str(i)].chunk(0) if i < width else empty for i in self.wanted], has_surplus

    def _find_tidy(self) -> Array:
        """Quotes must come in pairs, each opening after a delimiter and closing before one."""
        is_tidy = np.ones(len(self.lines), bool)
        if self.quotes is None:
            return is_tidy
        counts = np.diff(self.quotes.searchsorted(self.lines.offsets))
        is_tidy &= counts % 2 == 0
        quotes = self.quotes if is_tidy.all() else self.quotes[np.repeat(is_tidy, counts)]
        # Before the first byte comes the last, which is a line feed.
        for own, side in (quotes[::2], -1), (quotes[1::2], 1):
            beside = self.codes.take(own + side)
            stray = own[(beside != ord(self.delimiter)) & (beside != NEWLINE) & (beside != QUOTE)]
            is_tidy[self.lines.offsets.searchsorted(stray, "right") - 1] = False
        return is_tidy

    def _widths(self) -> Ints:
        """The number of fields in each line, if it is tidy."""
        is_delimiter = self.codes == ord(self.delimiter)
        if self.quotes is not None:
            is_delimiter &= ~in_quotes(self.codes, self.lines.offsets)
        return np.diff(np.flatnonzero(is_delimiter).searchsorted(self.lines.offsets)) + 1

    def _fits(self, fields: Sequence[str]) -> bool:
        surplus = "".join(fields[len(self.dialect.header) :])
        return len(fields) >= self.dialect.width and not surplus.strip()

    def _wrong_width(self, width: int) -> str:
        return f"it has {counted(width, 'field')}, where {self.dialect.width} are expected"

    def _refuse(self, lines: Sequence[int] | Ints, why: str) -> None:
        self.n_malformed += len(lines)
        self.malformed += [(self.lines.n_above + int(i) + 1, why) for i in lines[:N_NAMED]]


def _may_be_blank(texts: pa.Array) -> bool:
    firsts = bytes_at(texts, 0)
    is_doubtful = (firsts <= ord(" ")) | (firsts > 127)
    return bool(is_doubtful.any() and matches(texts.filter(is_doubtful), r"^[\s\pZ]*$").any())
