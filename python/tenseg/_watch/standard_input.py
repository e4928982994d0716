"""Reading standard input, which after a restart may replay what was already read."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from itertools import chain

from tenseg._watch.position import Mark, NewLines, Position, digest
from tenseg._watch.whole_lines import CHUNK, whole_lines

#: An input is a replay if this many of its first rows are those of the previous input.
_ROWS_COMPARED = 3

#: The digests of this many first lines are saved, to cover a title, a header and those rows.
_LINES_SAVED = 16

#: Lines, the bookmark after them, and whether the last of them had no line ending.
_Piece = tuple[list[str], Mark, bool]


def stream_batches(
    stream: io.BufferedReader,
    position: Position,
    encoding: str | None,
    notify: Callable[[str], None],
    n_header_lines: int = 0,
) -> Iterator[NewLines]:
    """Yield lines as they arrive. If the input is a replay, skip those that were already read."""
    pieces, n_skipped = _pieces(stream, encoding), 0
    if position.mark.n_lines > n_header_lines:
        held, found = _find_replay(pieces, position, n_header_lines)
        if found is None:
            return
        n_skipped = found
        if n_skipped and not position.opening and n_header_lines > 1:
            notify(
                "Standard input is taken as a replay, but this older state knows it only by its "
                f"title and header. Its first {n_skipped:,} lines are skipped."
            )
        pieces = chain(held, pieces)
    opening: list[str] = []
    mark = Mark()
    for lines, mark, is_cut in pieces:
        above = mark.n_lines - len(lines)
        opening += map(_digest, lines[: min(len(lines) - is_cut, _LINES_SAVED - len(opening))])
        is_checked = position.last and above < n_skipped <= mark.n_lines
        if is_checked and _digest(lines[n_skipped - above - 1]) != position.last:
            raise ValueError(
                f"Standard input starts as the last one did, but its line {n_skipped:,} is not the "
                "last that was read. Send the same rows again, or only those that follow them."
            )
        if new := lines[max(n_skipped - above, 0) :]:
            last = "" if is_cut else _digest(new[-1])
            after = Position(mark, position.others, tuple(opening), last)
            yield new, mark.n_lines - len(new), after
    if mark.n_lines < n_skipped:
        notify(f"Standard input replayed {mark.n_lines:,} of the {n_skipped:,} lines already read.")


def _pieces(stream: io.BufferedReader, encoding: str | None) -> Iterator[_Piece]:
    pending, mark, is_over = b"", Mark(), False
    while not is_over:
        chunk = stream.read1(CHUNK)
        pending, is_over = pending + chunk, not chunk
        lines, used, mark = whole_lines(pending, mark, encoding, is_over)
        if lines:
            yield lines, mark, is_over
        pending = pending[used:]


def _find_replay(
    pieces: Iterator[_Piece], position: Position, n_header_lines: int
) -> tuple[list[_Piece], int | None]:
    """Read just enough to tell whether the input is a replay.

    Returns the pieces that were read, and the number of lines to skip: 0 for a new input, and None
    for one that ended without any row.
    """
    rows = list(position.opening[n_header_lines:][:_ROWS_COMPARED])
    held: list[_Piece] = []
    lines: list[str] = []
    # The lines at which the first row may be. The title and the header may be left out this time.
    starts = list(range(n_header_lines + 1))
    for piece in pieces:
        held.append(piece)
        lines += piece[0][:_LINES_SAVED]
        seen = [_digest(line) for line in lines]
        if not position.opening:
            if len(lines) >= 2:
                return held, position.mark.n_lines * _starts_as_in_version_1(lines, position.mark)
            continue
        starts = [i for i in starts if seen[i : i + len(rows)] == rows[: max(len(seen) - i, 0)]]
        if not starts or not rows:
            return held, 0
        if len(seen) >= starts[0] + len(rows):
            return held, position.mark.n_lines - n_header_lines + starts[0]
    if position.opening and starts[0] < len(lines):
        return held, position.mark.n_lines - n_header_lines + starts[0]
    is_header = {_digest(line) for line in lines} <= set(position.opening[:n_header_lines])
    return held, None if is_header else 0


def _starts_as_in_version_1(lines: list[str], mark: Mark) -> bool:
    """Format version 1 identified an input by a hash of its first two lines."""
    texts = (start + "\n".join(lines[:2]) + "\n" for start in ("", "\ufeff"))
    encodings = [mark.encoding] if mark.encoding else ["utf-8", "cp1252"]
    heads = (text.encode(encoding, "replace") for text in texts for encoding in encodings)
    return any(digest(b"\n".join(head.split(b"\n")[:2])) == mark.proof for head in heads)


def _digest(line: str) -> str:
    return digest(line.rstrip("\r").encode(errors="replace"))[:16]
