"""The watched file and those that rotation leaves beside it: their names, order and content."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import IO

from tenseg._events.formats.unpacking import File, compression_of
from tenseg._watch.position import Bookmark, fingerprint

_PACKED = r"(?:\.(?:gz|bz2|xz|zst))?"
_DATE = r"\d{4}[\d_.T:-]+"


class Folder:
    """One listing of a watched file's folder. ``open_files`` closes whatever is opened."""

    def __init__(self, path: Path, open_files: ExitStack) -> None:
        self.path, self._open_files = path, open_files
        # It is opened before the listing, so a rotation in between cannot hide a file from both.
        self.watched: IO[bytes] = open_files.enter_context(open(path, "rb"))  # noqa: SIM115
        self.inode = os.fstat(self.watched.fileno()).st_ino
        pattern = _rotated_names(path)
        self._beside = [other for other in sorted(path.parent.iterdir()) if other != path]
        self.rotated = [
            Rotated(other, "".join(match.groups("")), open_files)
            for other in self._beside
            if (match := pattern.fullmatch(other.name)) and other.is_file()
        ]

    def search(self, mark: Bookmark) -> list[Rotated]:
        """The files that a bookmark fits, among all with its inode or the watched file's stem."""
        listed = {file.path: file for file in self.rotated}
        files = (
            listed.get(other) or Rotated(other, "", self._open_files)
            for other in self._beside
            if other.is_file()
        )
        likely = [
            file
            for file in files
            if file.inode == mark.inode or file.path.name.startswith(self.path.stem)
        ]
        # Unpacking is slow, so archives are the last resort.
        plain = [file for file in likely if not file.is_packed and mark.fits(file.content)]
        return plain or [file for file in likely if file.is_packed and mark.fits(file.content)]


class Rotated:
    """A file beside the watched one. It is opened, and unpacked, only when needed."""

    def __init__(self, path: Path, tag: str, open_files: ExitStack) -> None:
        #: ``tag`` is what rotation added to the name, such as 2 or 20240321.
        self.path, self.tag, self._open_files = path, tag, open_files
        status = path.stat()
        self.inode, self.time = status.st_ino, status.st_mtime_ns
        #: This survives renaming, and changes when the file is written to.
        self.stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"

    @property
    def number(self) -> int | None:
        """The 2 of t.csv.2. A tag of four digits or more is a date."""
        return int(self.tag) if self.tag.isdecimal() and len(self.tag) < 4 else None

    @cached_property
    def is_packed(self) -> bool:
        with self.path.open("rb") as file:
            return compression_of(file.read(16)) is not None

    @property
    def content(self) -> IO[bytes]:
        return self._opened[0]

    @property
    def damage(self) -> str:
        """Why `content` could be unpacked only in part, if so."""
        return self._opened[1]

    @cached_property
    def _opened(self) -> tuple[IO[bytes], str]:
        if not self.is_packed:
            return self._open_files.enter_context(self.path.open("rb")), ""
        plain = self._open_files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        size = self.path.stat().st_size
        archive = File(str(self.path), lambda: self.path.open("rb"), size, size)
        try:
            plain.writelines(archive.chunks())
        except ValueError as error:
            return plain, str(error)
        return plain, ""

    @cached_property
    def end(self) -> Bookmark:
        return end_of(self.content)

    @property
    def is_being_packed(self) -> bool:
        """Whether it is an archive that yields nothing yet, beside the file that it is made of."""
        return bool(self.damage) and not self.end.offset and self.path.with_suffix("").exists()


def end_of(file: IO[bytes]) -> Bookmark:
    """A bookmark that fits the files that start with the whole of this one."""
    size = file.seek(0, os.SEEK_END)
    return Bookmark(size, proof=fingerprint(file, size))


def _rotated_names(path: Path) -> re.Pattern[str]:
    """Names like t.csv.1, t.csv.2.gz, t.csv-20240321, t-2024-03-21.csv or t.csv~.

    The one group that matches, if any, is the tag.
    """
    name, stem, suffix = map(re.escape, (path.name, path.stem, path.suffix))
    return re.compile(
        rf"(?:{name}(?:[-._]({_DATE}|\d+)|\.~(\d+)~|~|\.old|\.bak)?"
        rf"|{stem}(?:[-._]({_DATE})|\.(\d+)){suffix}){_PACKED}"
    )


def oldest_first(files: Sequence[Rotated], older: Sequence[Rotated] = ()) -> list[Rotated]:
    """Sort rotated files by age. The files in ``older`` are known to come before them all.

    A higher number is older, as with logrotate, unless the ``older`` files have lower numbers or
    the files are numbered backups such as t.csv.~2~. Compression can change a file's modification
    time, so times only order files whose names cannot be compared.
    """
    numbered = sorted((f for f in files if f.number is not None), key=lambda f: f.number or 0)
    dated = sorted((f for f in files if f.tag and f.number is None), key=lambda f: f.tag)
    if numbered:
        lowest = numbered[0].number or 0
        is_rising = max((f.number for f in older if f.number is not None), default=lowest) < lowest
        if not (is_rising or all(file.path.name.endswith("~") for file in numbered)):
            numbered.reverse()
    # Sort by time, then refill the places of the numbered files, and of the dated, in name order.
    by_time = sorted(files, key=lambda file: file.time)
    return [(dated if f.number is None else numbered).pop(0) if f.tag else f for f in by_time]
