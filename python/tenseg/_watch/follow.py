"""Reading what has been added to a file, through any rotation."""

from __future__ import annotations

import gzip
import os
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, cast

from tenseg._watch.lines import CHUNK, PROOF, Batch, Position, digest, whole_lines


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


def _read(
    file: IO[bytes], position: Position, encoding: str | None, is_final: bool
) -> Iterator[Batch]:
    while True:
        file.seek(position.offset)
        data = file.read(CHUNK)
        lines, _, position = whole_lines(data, position, encoding, is_final and len(data) < CHUNK)
        if not lines:
            return
        position = replace(position, proof=_proof(file, position.offset))
        yield lines, position.n_lines - len(lines), position


def _proof(file: IO[bytes], offset: int) -> str:
    size, parts = min(offset, PROOF), []
    for start in 0, offset - size:
        file.seek(start)
        parts.append(file.read(size))
    return digest(b"".join(parts))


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
