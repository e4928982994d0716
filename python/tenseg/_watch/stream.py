"""Reading standard input, which after a restart may replay what was already read."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace

from tenseg._watch.lines import CHUNK, PROOF, Batch, Position, digest, whole_lines


def stream_batches(
    stream: io.BufferedReader, position: Position, encoding: str | None
) -> Iterator[Batch]:
    """Lines as they arrive. A stream that starts as the last one did is taken as its replay."""
    pending, head, is_over = b"", b"", False
    old, position = position, Position()
    while not is_over:
        chunk = stream.read1(CHUNK)
        pending, is_over = pending + chunk, not chunk
        head += chunk[: PROOF - len(head)]
        if old.offset:
            # Two lines are compared: the header, which any stream has, and the first event.
            known = _opening(head[: old.offset])
            if known is None and len(head) < min(old.offset, PROOF) and not is_over:
                continue
            if digest(known or head[: old.offset]) == old.proof:
                position = replace(old, offset=0)
                skip = old.offset
            else:
                skip = 0
            old = Position()
            while position.offset + len(pending) < skip and not is_over:
                position = replace(position, offset=position.offset + len(pending))
                pending = stream.read1(CHUNK)
                is_over = not pending
            pending, position = pending[skip - position.offset :], replace(position, offset=skip)
        lines, used, position = whole_lines(pending, position, encoding, is_over)
        pending = pending[used:]
        if lines:
            seen = head[: position.offset]
            position = replace(position, proof=digest(_opening(seen) or seen))
            yield lines, position.n_lines - len(lines), position


def _opening(head: bytes) -> bytes | None:
    parts = head.split(b"\n", 2)
    return b"\n".join(parts[:2]) if len(parts) == 3 else None
