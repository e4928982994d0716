"""How far a watch has read, in its file or stream and in the files that were rotated from it."""

from __future__ import annotations

import hashlib
from dataclasses import asdict, dataclass
from typing import IO, Any

from tenseg._base.checks import check_integer
from tenseg._events.options import RowOptions
from tenseg._result.codec import texts, typed

#: A file is known by so many bytes at its start, and as many before an offset.
PROOF = 4096


@dataclass(frozen=True)
class Mark:
    """A place in a file. The file is known by its content, which outlasts renaming and packing."""

    offset: int = 0
    n_lines: int = 0
    encoding: str | None = None
    inode: int = 0
    proof: str = ""
    #: For a rotated file, its inode, size and time, by which it need not be opened again.
    stamp: str = ""
    #: False for the end of a file that is not to be read: a backup, or one older than the watch.
    is_read: bool = True

    def fits(self, file: IO[bytes]) -> bool:
        return self.offset > 0 and proof_of(file, self.offset) == self.proof

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Mark:
        return cls(
            check_integer("The offset", saved["offset"], 0, 2**50),
            check_integer("The line", saved["n_lines"], 0, 2**50),
            RowOptions(encoding=saved["encoding"]).encoding or None,
            typed(saved["inode"], int),
            typed(saved["proof"], str),
            typed(saved.get("stamp", ""), str),
            typed(saved.get("is_read", True), bool),
        )


@dataclass(frozen=True)
class Position:
    mark: Mark = Mark()
    #: The rotated files that are accounted for; None if they have not been looked for yet.
    others: tuple[Mark, ...] | None = None
    #: For a stream, a digest of each of its first lines, and of its last.
    opening: tuple[str, ...] = ()
    last: str = ""

    def encode(self) -> dict[str, Any]:
        saved = asdict(self)
        return {**saved.pop("mark"), **saved}

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Position:
        """Format version 1 has only the mark."""
        others = saved.get("others")
        return cls(
            Mark.restore(saved),
            None if others is None else tuple(map(Mark.restore, typed(others, list))),
            texts(saved.get("opening", [])),
            typed(saved.get("last", ""), str),
        )


#: New lines, the number of lines above them, and the position after them.
Batch = tuple[list[str], int, Position]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def proof_of(file: IO[bytes], offset: int) -> str:
    size, parts = min(offset, PROOF), []
    for start in 0, offset - size:
        file.seek(start)
        parts.append(file.read(size))
    return digest(b"".join(parts))
