"""Delimited text: inferring its dialect from its first lines, and reading a file by that."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import takewhile

from tenseg._base.threads import map_in_order
from tenseg._events.columns import Columns, is_header, is_replaced_header
from tenseg._events.exports import EDGE_LISTS
from tenseg._events.formats.decoding import MAX_LINE, Lines, check_idle, read_lines, too_long
from tenseg._events.formats.dialect import DELIMITERS, WHITESPACE, Dialect, fields_of
from tenseg._events.formats.source import TOP_ROWS, Source, column_of
from tenseg._events.formats.splitting import split
from tenseg._events.formats.unpacking import File
from tenseg._events.loading import Batch
from tenseg._events.options import RowOptions, option

_COMMENT = re.compile(r"[#%]")
_NUMBER = re.compile(r"-?\d+(\.\d*)?")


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
    delimiter, line = max(candidates, key=lambda pair: top.merit(pair[0], pair[1], options))
    if not top.merit(delimiter, line, options)[0]:
        for other in DELIMITERS:
            if names := _edge_list(top.data(other)):
                return top.dialect(other, names, top.n_comments), (
                    f"{name} has no header, and its columns were taken as {','.join(names)}, as "
                    f"in SNAP's and KONECT's lists. If they are not, give {option('columns')}."
                )
    return top.dialect(delimiter, top.rows[delimiter][line], line + 1), None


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

    def merit(self, delimiter: str, line: int, options: RowOptions) -> tuple[bool, bool, int, int]:
        """How much a line looks like the header, starting with whether it has known names.

        A title may mention "from" and "to", so a header should be as wide as the rows below it.
        """
        row = self.rows[delimiter][line]
        fitting = self.widths[delimiter][line + 1 :].count(len(row)) * (len(row) > 1)
        is_prose = line < self.n_comments and delimiter == WHITESPACE and not fitting
        is_known = len(row) > 1 and not is_prose and is_header(row, options)
        return is_known, delimiter != WHITESPACE and fitting > 0, fitting, -line

    def data(self, delimiter: str) -> list[list[str]]:
        pairs = zip(self.lines, self.rows[delimiter], strict=True)
        return [row for line, row in pairs if any(row) and not _COMMENT.match(line)]

    def dialect(self, delimiter: str, header: Sequence[str], n_above: int) -> Dialect:
        return Dialect(delimiter, tuple(header), self.n_passed + n_above, self.has_comments)


def _with_named_columns(top: _Top, names: Sequence[str], name: str) -> tuple[Dialect, str | None]:
    """Pass over comments, and any header that the names replace."""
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


def _batches(
    file: File, dialect: Dialect, encoding: str | None, columns: Columns
) -> Iterator[Batch]:
    """Blocks are split side by side, each as if it started a row, which it nearly always does."""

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
