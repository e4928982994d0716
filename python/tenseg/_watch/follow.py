"""Reading the whole new lines of a growing file or a stream, from a position that can be saved."""

from __future__ import annotations

import codecs
import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, cast

from tenseg._events.text import MAX_LINE, marked_encoding

_CHUNK = 2**22

#: A file is known by so many bytes at its start, and as many before the position.
_PROOF = 4096


@dataclass(frozen=True)
class Position:
    offset: int = 0
    n_lines: int = 0
    encoding: str | None = None
    inode: int = 0
    #: A digest that tells whether a file or stream is still the one that was read.
    proof: str = ""


#: New lines, the number of lines above them, and the position after them.
Batch = tuple[list[str], int, Position]


def file_batches(
    path: Path, position: Position, encoding: str | None, say: Callable[[str], None]
) -> Iterator[Batch]:
    """What has been added since ``position``, after the rest of the file if that was rotated."""
    with open(path, "rb") as file:
        inode = os.fstat(file.fileno()).st_ino
        is_same = _proof(file, position.offset) == position.proof
        if position.offset and not (is_same and inode == position.inode):
            # A file that goes on from the same text may be a longer copy, and not a rotation.
            if rotated := _rotated_files(path, position, must_be_original=is_same):
                say(f"{path} was rotated; finishing {rotated[0]} first.")
            elif not is_same:
                say(
                    f"{path} was replaced, so it is read from its start. "
                    "Any unread rows of the old file are gone."
                )
            for old in rotated:
                with _open(old) as old_file:
                    yield from _read(
                        old_file, replace(position, inode=old.stat().st_ino), encoding, True
                    )
                position = Position()
            if rotated or not is_same:
                position = Position()
                yield [], 0, position  # So that this is saved even while the new file is empty.
        yield from _read(file, replace(position, inode=inode), encoding, False)


def stream_batches(
    stream: io.BufferedReader, position: Position, encoding: str | None
) -> Iterator[Batch]:
    """Lines as they arrive. A stream that starts as the last one did is taken as its replay."""
    pending, head, is_over = b"", b"", False
    old, position = position, Position()
    while not is_over:
        chunk = stream.read1(_CHUNK)
        pending, is_over = pending + chunk, not chunk
        head += chunk[: _PROOF - len(head)]
        if old.offset:
            # Two lines are compared: the header, which any stream has, and the first event.
            known = _opening(head[: old.offset])
            if known is None and len(head) < min(old.offset, _PROOF) and not is_over:
                continue
            if _digest(known or head[: old.offset]) == old.proof:
                position = replace(old, offset=0)
                skip = old.offset
            else:
                skip = 0
            old = Position()
            while position.offset + len(pending) < skip and not is_over:
                position = replace(position, offset=position.offset + len(pending))
                pending = stream.read1(_CHUNK)
                is_over = not pending
            pending, position = pending[skip - position.offset :], replace(position, offset=skip)
        lines, used, position = _whole_lines(pending, position, encoding, is_over)
        pending = pending[used:]
        if lines:
            seen = head[: position.offset]
            position = replace(position, proof=_digest(_opening(seen) or seen))
            yield lines, position.n_lines - len(lines), position


def _opening(head: bytes) -> bytes | None:
    parts = head.split(b"\n", 2)
    return b"\n".join(parts[:2]) if len(parts) == 3 else None


def _read(
    file: IO[bytes], position: Position, encoding: str | None, is_final: bool
) -> Iterator[Batch]:
    while True:
        file.seek(position.offset)
        data = file.read(_CHUNK)
        lines, _, position = _whole_lines(data, position, encoding, is_final and len(data) < _CHUNK)
        if not lines:
            return
        position = replace(position, proof=_proof(file, position.offset))
        yield lines, position.n_lines - len(lines), position


def _whole_lines(
    data: bytes, position: Position, given: str | None, is_final: bool
) -> tuple[list[str], int, Position]:
    """The complete lines of ``data``, their size in bytes, and the position after them."""
    if not position.offset:
        if data.startswith((b"\x1f\x8b", b"PAR1", b"PK\x03\x04")):
            raise ValueError("watch follows plain text, and this is gzip, Parquet or xlsx.")
        encoding = marked_encoding(data[:64]) or given
        if encoding in ("utf-16", "utf-32"):
            is_big = data.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
            encoding += "-be" if is_big else "-le"
        position = replace(position, encoding=encoding)
    encoding = position.encoding
    newline = "\n\n".encode(encoding or "utf-8")[len("\n".encode(encoding or "utf-8")) :]
    found = data.rfind(newline)
    while found > 0 and found % len(newline):
        found = data.rfind(newline, 0, found + len(newline) - 1)
    used = len(data) if is_final else found + len(newline) if found >= 0 else 0
    if len(data) - used > MAX_LINE:
        raise ValueError(
            f"Line {position.n_lines + 1:,} or one after it is over {MAX_LINE:,} bytes long."
        )
    if encoding:
        lines = data[:used].decode(encoding, "replace").split("\n")
    else:
        lines = [_decode(line) for line in data[:used].split(b"\n")]
    lines = [line.lstrip("\ufeff") for line in (lines if lines[-1] else lines[:-1])]
    return (
        lines,
        used,
        replace(position, offset=position.offset + used, n_lines=position.n_lines + len(lines)),
    )


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeError:
        return line.decode("cp1252", "replace")


def _proof(file: IO[bytes], offset: int) -> str:
    size, parts = min(offset, _PROOF), []
    for start in 0, offset - size:
        file.seek(start)
        parts.append(file.read(size))
    return _digest(b"".join(parts))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _open(path: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path)) if path.suffix == ".gz" else path.open("rb")


def _rotated_files(path: Path, position: Position, must_be_original: bool) -> list[Path]:
    """The file that was being read, now beside ``path``, and any that were rotated after it."""
    siblings = [p for p in sorted(path.parent.iterdir()) if p != path and p.is_file()]
    for old in siblings:
        is_original = old.stat().st_ino == position.inode
        if not is_original and (must_be_original or not old.name.startswith(path.stem)):
            continue
        try:
            with _open(old) as file:
                if _proof(file, position.offset) != position.proof:
                    continue
        except (OSError, EOFError, zlib.error):
            continue
        if (number := _generation(path, old)) is None:
            return [old]
        later = {n: p for p in siblings if (n := _generation(path, p)) is not None and n < number}
        return [old, *(later[n] for n in sorted(later, reverse=True))]
    return []


def _generation(path: Path, rotated: Path) -> int | None:
    """The 2 of ``transfers.csv.2`` or ``transfers.csv.2.gz``."""
    ending = rotated.name.removesuffix(".gz").removeprefix(f"{path.name}.")
    return int(ending) if ending.isdecimal() and len(ending) < 4 else None
