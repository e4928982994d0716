"""The files that rotation leaves beside a watched one: their names, their order, their content."""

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
from tenseg._watch.position import Mark, fingerprint

_PACKED = r"(?:\.(?:gz|bz2|xz|zst))?"
_DATE = r"\d{4}[\d_.T:-]+"


class Rotated:
    """A file beside the watched one. It is opened, and decompressed, only when needed."""

    def __init__(self, path: Path, tag: str, open_files: ExitStack) -> None:
        #: ``tag`` is what rotation added to the name, such as 2 or 20240321.
        self.path, self.tag, self._open_files = path, tag, open_files
        status = path.stat()
        self.inode, self.time = status.st_ino, status.st_mtime_ns
        self.stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"
        #: Why the file could be unpacked only in part.
        self.damage: str | None = None

    @property
    def number(self) -> int | None:
        """The 2 of t.csv.2. A tag of four digits or more is a date."""
        return int(self.tag) if self.tag.isdecimal() and len(self.tag) < 4 else None

    @cached_property
    def is_packed(self) -> bool:
        with self.path.open("rb") as file:
            return compression_of(file.read(16)) is not None

    @cached_property
    def content(self) -> IO[bytes]:
        if not self.is_packed:
            return self._open_files.enter_context(self.path.open("rb"))
        plain = self._open_files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        size = self.path.stat().st_size
        try:
            plain.writelines(
                File(str(self.path), lambda: self.path.open("rb"), size, size).chunks()
            )
        except ValueError as error:
            self.damage = str(error)
        return plain

    @cached_property
    def end(self) -> Mark:
        """A bookmark at this file's end, which records that it is not to be read."""
        size = size_of(self.content)
        return Mark(size, proof=fingerprint(self.content, size), stamp=self.stamp, is_read=False)


def size_of(file: IO[bytes]) -> int:
    return file.seek(0, os.SEEK_END)


def rotated_files(path: Path, open_files: ExitStack) -> list[Rotated]:
    """Files named like t.csv.1, t.csv.2.gz, t.csv-20240321, t-2024-03-21.csv or t.csv~."""
    name, stem, suffix = map(re.escape, (path.name, path.stem, path.suffix))
    pattern = re.compile(
        rf"(?:{name}(?:[-._]({_DATE}|\d+)|\.~(\d+)~|~|\.old|\.bak)?"
        rf"|{stem}(?:[-._]({_DATE})|\.(\d+)){suffix}){_PACKED}"
    )
    found = ((other, pattern.fullmatch(other.name)) for other in sorted(path.parent.iterdir()))
    return [
        Rotated(other, "".join(match.groups("")), open_files)
        for other, match in found
        if match and other != path and other.is_file()
    ]


def moved_file(path: Path, mark: Mark, open_files: ExitStack) -> list[Rotated]:
    """The file that was being read, if it is now beside ``path`` under some other name."""
    for other in sorted(path.parent.iterdir()):
        if other != path and other.is_file():
            file = Rotated(other, "", open_files)
            is_likely = file.inode == mark.inode or other.name.startswith(path.stem)
            if is_likely and mark.fits(file.content):
                return [file]
    return []


def oldest_first(files: Sequence[Rotated], first: Rotated | None) -> list[Rotated]:
    """Sort rotated files by age. ``first`` is a file that is known to be older than all of them.

    A higher number is older, as with logrotate, unless ``first`` has the lowest number or the files
    are numbered backups such as t.csv.~2~. Compression can change a file's modification time, so
    times only order files whose names cannot be compared.
    """
    numbered = sorted((f for f in files if f.number is not None), key=lambda f: f.number or 0)
    dated = sorted((f for f in files if f.tag and f.number is None), key=lambda f: f.tag)
    if numbered:
        lowest = numbered[0].number or 0
        is_rising = first is not None and first.number is not None and first.number < lowest
        if not (is_rising or all(file.path.name.endswith("~") for file in numbered)):
            numbered.reverse()
    by_time = sorted(files, key=lambda file: file.time)
    return [(dated if f.number is None else numbered).pop(0) if f.tag else f for f in by_time]
