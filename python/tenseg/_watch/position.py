"""How far a watch has read: in its file and that file's rotated copies, or in standard input.

The fields of `Mark` and `Position` are saved under their own names, so they cannot be renamed.
"""

from __future__ import annotations

import hashlib
from dataclasses import asdict, dataclass
from typing import IO, Any

from tenseg._base.checks import check_integer
from tenseg._events.options import RowOptions
from tenseg._result.codec import texts, typed

#: A fingerprint covers this many bytes at the start of a file, and as many before an offset.
_FINGERPRINT_BYTES = 4096


@dataclass(frozen=True)
class Mark:
    """A bookmark. It identifies its file by content, which survives renaming and compression."""

    offset: int = 0
    n_lines: int = 0
    encoding: str | None = None
    inode: int = 0
    #: The file's `fingerprint` at the offset.
    proof: str = ""
    #: For a rotated file, its inode, size and time. While these hold, it is not opened again.
    stamp: str = ""
    #: False for the end of a file that is not to be read: a backup, or one older than the watch.
    is_read: bool = True

    def fits(self, file: IO[bytes]) -> bool:
        """Whether this bookmark belongs in ``file``."""
        return self.offset > 0 and fingerprint(file, self.offset) == self.proof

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
    #: The bookmark in the file or input that was read last.
    mark: Mark = Mark()
    #: The bookmarks of the rotated files; None if they have not been looked for yet.
    others: tuple[Mark, ...] | None = None
    #: For standard input, a digest of each of its first lines, and of its last.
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
NewLines = tuple[list[str], int, Position]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fingerprint(file: IO[bytes], offset: int) -> str:
    """A hash of the file's first bytes, and of those just before ``offset``."""
    size, parts = min(offset, _FINGERPRINT_BYTES), []
    for start in 0, offset - size:
        file.seek(start)
        parts.append(file.read(size))
    return digest(b"".join(parts))
