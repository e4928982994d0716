"""How far a watch has read, in the form that is saved with its state."""

from __future__ import annotations

import hashlib
from dataclasses import asdict, dataclass
from typing import IO, Any, NamedTuple

from tenseg._base.checks import check_integer
from tenseg._events.options import RowOptions
from tenseg._result.codec import texts, typed

#: A fingerprint covers this many bytes at the start of a file, and as many before an offset.
_FINGERPRINT_BYTES = 4096


@dataclass(frozen=True)
class Bookmark:
    """A place in a file. The fields are saved under their own names, so they cannot be renamed."""

    #: The bytes and the lines before the place.
    offset: int = 0
    n_lines: int = 0
    #: The file's encoding, if a byte-order mark or the user gave one.
    encoding: str | None = None
    #: A hint for finding the file if it is given a name unlike those of rotation.
    inode: int = 0
    #: The file's `fingerprint` at the offset.
    proof: str = ""
    #: Once a rotated file is finished or skipped, its inode, size and modification time.
    stamp: str = ""
    #: False at the end of a skipped file. Reading never resumes from there.
    is_read: bool = True

    def fits(self, file: IO[bytes]) -> bool:
        """Whether ``file`` has the content that came before this bookmark."""
        return self.offset > 0 and fingerprint(file, self.offset) == self.proof

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Bookmark:
        return cls(
            check_integer("The offset", saved["offset"], 0, 2**50),
            check_integer("The line", saved["n_lines"], 0, 2**50),
            RowOptions(encoding=saved["encoding"]).encoding,
            typed(saved["inode"], int),
            typed(saved["proof"], str),
            typed(saved.get("stamp", ""), str),
            typed(saved.get("is_read", True), bool),
        )


@dataclass(frozen=True)
class Position:
    """All of a watch's bookmarks. `follow` and `standard_input` say how they are used."""

    #: The bookmark in the file or input that was read last.
    current: Bookmark = Bookmark()
    #: The bookmarks in other files, oldest first; None until the folder has been listed once.
    others: tuple[Bookmark, ...] | None = None
    #: Standard input cannot be read twice for a fingerprint. It is known by a digest of each of its
    #: first lines, and of the last that was read. A line that was cut short has none.
    opening: tuple[str, ...] = ()
    last: str = ""

    def encode(self) -> dict[str, Any]:
        saved = asdict(self)
        return {**saved.pop("current"), **saved}

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Position:
        """Format version 1 has only the current bookmark."""
        others = saved.get("others")
        return cls(
            Bookmark.restore(saved),
            None if others is None else tuple(map(Bookmark.restore, typed(others, list))),
            texts(saved.get("opening", [])),
            typed(saved.get("last", ""), str),
        )


class NewLines(NamedTuple):
    """A batch of lines, which is empty if only the position has changed."""

    lines: list[str]
    #: The number of lines above them in their file.
    above: int
    #: The position to save once they have been counted.
    position: Position


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fingerprint(file: IO[bytes], offset: int) -> str:
    """A hash of the file's first bytes, and of those just before ``offset``."""
    size, parts = min(offset, _FINGERPRINT_BYTES), []
    for start in 0, offset - size:
        file.seek(start)
        parts.append(file.read(size))
    return digest(b"".join(parts))
