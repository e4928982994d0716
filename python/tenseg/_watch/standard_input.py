"""Reading standard input, which after a restart may replay what was already read.

As with a file, the content decides whether the bookmark fits. An input whose first rows are those
of the previous input is a *replay*, and is read from the bookmark. Any other is read whole.
"""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from tenseg._watch.position import Bookmark, NewLines, Position, digest
from tenseg._watch.whole_lines import CHUNK, whole_lines

#: An input is a replay if this many of its first rows are those of the previous input.
_ROWS_COMPARED = 3

#: The digests of this many first lines are saved, to cover a title, a header and those rows.
_LINES_SAVED = 16


class _Piece(NamedTuple):
    """Lines that arrived together."""

    lines: list[str]
    end: Bookmark
    #: Whether the input ended within the last line, so that a replay may have more of it.
    is_cut: bool


def stream_batches(
    stream: io.BufferedReader,
    position: Position,
    encoding: str | None,
    notify: Callable[[str], None],
    n_header_lines: int = 0,
) -> Iterator[NewLines]:
    """Yield lines as they arrive. If the input is a replay, skip those that were already read."""
    pieces = _pieces(stream, encoding)
    held: list[_Piece] = []

    def look_ahead() -> Iterator[str]:
        for piece in pieces:
            held.append(piece)
            yield from piece.lines

    n_skipped = _n_already_read(look_ahead(), position, n_header_lines)
    if n_skipped is None:
        return
    if n_skipped and not position.opening and n_header_lines > 1:
        notify(
            "Standard input is taken as a replay, but this older state knows it only by its "
            f"title and header. Its first {n_skipped:,} lines are skipped."
        )
    opening: list[str] = []
    end = Bookmark()
    for lines, end, is_cut in chain(held, pieces):
        above = end.n_lines - len(lines)
        whole = lines[:-1] if is_cut else lines
        opening += map(_digest, whole[: _LINES_SAVED - len(opening)])
        old, new = lines[: max(n_skipped - above, 0)], lines[max(n_skipped - above, 0) :]
        if old and end.n_lines >= n_skipped and position.last not in ("", _digest(old[-1])):
            raise ValueError(
                f"Standard input starts as the last one did, but its line {n_skipped:,} is not the "
                "last that was read. Send the same rows again, or only those that follow them."
            )
        if new:
            last = "" if is_cut else _digest(new[-1])
            after = Position(end, position.others, tuple(opening), last)
            yield NewLines(new, above + len(old), after)
    if end.n_lines < n_skipped:
        notify(f"Standard input replayed {end.n_lines:,} of the {n_skipped:,} lines already read.")


def _pieces(stream: io.BufferedReader, encoding: str | None) -> Iterator[_Piece]:
    pending, mark, is_over = b"", Bookmark(), False
    while not is_over:
        chunk = stream.read1(CHUNK)
        pending, is_over = pending + chunk, not chunk
        lines, after = whole_lines(pending, mark, encoding, is_over)
        if lines:
            yield _Piece(lines, after, is_over)
        pending, mark = pending[after.offset - mark.offset :], after


def _n_already_read(lines: Iterator[str], position: Position, n_header_lines: int) -> int | None:
    """Take just enough lines to tell how many to skip, which is 0 unless the input is a replay.

    Returns None if the input ends without a row. The position must then stay as it is.
    """
    n_read = position.current.n_lines
    if n_read <= n_header_lines:
        # That was a header, or a few rows without one. A replay must repeat every line of it.
        first = [_digest(line) for line in islice(lines, len(position.opening))]
        is_replay = first and tuple(first) == position.opening[: len(first)]
        return len(position.opening) if is_replay else 0
    if not position.opening:
        first = list(islice(lines, 2))
        return n_read * _starts_as_in_version_1(first, position.current) if first else None
    header = position.opening[:n_header_lines]
    rows = list(position.opening[n_header_lines:][:_ROWS_COMPARED])
    seen: list[str] = []
    # The lines at which the first row may be. The title and the header may be left out this time.
    starts = list(range(n_header_lines + 1))
    for line in lines:
        seen.append(_digest(line))
        starts = [i for i in starts if all(a == b for a, b in zip(seen[i:], rows, strict=False))]
        if not starts or not rows:
            return 0
        if len(seen) >= starts[0] + len(rows):
            break
    if starts[0] < len(seen):
        return n_read - n_header_lines + starts[0]
    return None if set(seen) <= set(header) else 0


def _starts_as_in_version_1(first_two: list[str], mark: Bookmark) -> bool:
    """Format version 1 identified an input by a hash of its first two lines."""
    texts = (start + "\n".join(first_two) + "\n" for start in ("", "\ufeff"))
    encodings = [mark.encoding] if mark.encoding else ["utf-8", "cp1252"]
    heads = (text.encode(encoding, "replace") for text in texts for encoding in encodings)
    return any(digest(b"\n".join(head.split(b"\n")[:2])) == mark.proof for head in heads)


def _digest(line: str) -> str:
    return digest(line.rstrip("\r").encode(errors="replace"))[:16]
