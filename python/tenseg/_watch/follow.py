"""Reading what has been added to a file, through any rotation.

Every rotated file beside the watched one is accounted for, once: it is read on from the mark that
fits its content, or read whole as one that came and went between two looks, or set aside as a copy.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import IO

from tenseg._watch.lines import CHUNK, whole_lines
from tenseg._watch.position import Batch, Mark, Position, proof_of
from tenseg._watch.rotated import Rotated, moved_file, oldest_first, rotated_files, size_of

#: So many marks are kept of files that are gone, in case one comes back.
_REMEMBERED = 100


def file_batches(
    path: Path,
    position: Position,
    encoding: str | None,
    say: Callable[[str], None],
    n_header_lines: int = 0,
) -> Iterator[Batch]:
    """What has been added since ``position``: first to any rotated files, and then to ``path``."""
    with ExitStack() as open_files:
        file = open_files.enter_context(open(path, "rb"))
        yield from _Look(path, file, position, n_header_lines, say, open_files).batches(encoding)


class _Look:
    """One look at the folder."""

    def __init__(
        self,
        path: Path,
        file: IO[bytes],
        position: Position,
        n_header_lines: int,
        say: Callable[[str], None],
        open_files: ExitStack,
    ) -> None:
        self._path, self._file, self._before, self._say = path, file, position, say
        self._n_header_lines = n_header_lines
        self._mark, self._others = position.mark, list(position.others or ())
        self._files = rotated_files(path, open_files)
        stamps = {mark.stamp for mark in self._others}
        self._changed = [file for file in self._files if file.stamp not in stamps]
        self._is_lost = self._has_rows(self._mark) and not self._mark.fits(file)
        if self._is_lost and not any(self._mark.fits(old.content) for old in self._changed):
            self._changed += moved_file(path, self._mark, open_files)

    def batches(self, encoding: str | None) -> Iterator[Batch]:
        plan, start = self._plan()
        for old, mark in plan:
            yield from self._read(old.content, replace(mark, inode=old.inode), mark, encoding, True)
            self._others.append(replace(self._mark, stamp=old.stamp))
            self._mark = Mark()
            yield [], 0, self._position()
        if start is not None:
            inode = os.fstat(self._file.fileno()).st_ino
            yield from self._read(self._file, replace(start, inode=inode), start, encoding, False)
        if self._position() != self._before:
            yield [], self._mark.n_lines, self._position()

    def _plan(self) -> tuple[list[tuple[Rotated, Mark]], Mark | None]:
        """The rotated files to read, and where each starts; and where the watched one does."""
        marks = [m for m in (self._mark, *self._others) if m.is_read and self._has_rows(m)]
        resumed, unseen = [], []
        for old in self._not_copies():
            if mark := _furthest(marks, old.content):
                marks.remove(mark)
                resumed.append((old, mark))
            elif any((m.offset, m.proof) == (old.end.offset, old.end.proof) for m in self._others):
                self._others.append(old.end)
            else:
                unseen.append(old)
        resumed.sort(key=lambda pair: pair[1] == self._mark)
        held = next((old for old, mark in resumed if mark == self._mark), None)
        start = _furthest(marks, self._file)
        unseen = self._to_be_read(unseen, held, goes_on=start is not None and not start.stamp)
        for old in (old for old in (*(old for old, _ in resumed), *unseen) if old.damage):
            raise ValueError(
                f"{old.damage}. It may hold rows that have not been read. Restore it, or put what "
                "can be unpacked in its place, or move it away."
            )
        if held:
            self._say(f"{self._path} was rotated; finishing {held.path} first.")
        elif self._is_lost and not self._mark.stamp:
            self._say(
                f"{self._path} was replaced, so it is read from its start. "
                "Any unread rows of the old file are gone."
            )
        for old in unseen:
            self._say(f"{old.path} was rotated since the last look, and is read in its turn.")
        numbers = [old.number for old in (held, *unseen) if old and old.number is not None]
        if any(abs(a - b) > 1 for a, b in pairwise(numbers)):
            self._say(f"A rotated file of {self._path} is missing: there are only {numbers}.")
        plan = [*resumed, *((old, Mark()) for old in unseen)]
        if start is None and (longer := self._longer_copy()):
            self._say(f"{self._path} is only the start of {longer.path}; waiting for the rest.")
            return plan, None
        is_header = not plan and not self._has_rows(self._mark) and self._mark.fits(self._file)
        return plan, start or (self._mark if is_header else Mark())

    def _not_copies(self) -> list[Rotated]:
        """The changed files, less those that only repeat the start of another."""
        kept = list(self._changed)
        for old in self._changed:
            if self._before.others is None and not self._mark.offset and old.is_packed:
                # A new watch need not unpack the archives that it finds.
                self._others.append(Mark(stamp=old.stamp, is_read=False))
                kept.remove(old)
                continue
            plain = [f for f in self._files if f not in self._changed and not f.is_packed]
            contents = [self._file, *(f.content for f in (*kept, *plain) if f is not old)]
            if old.end.offset and any(map(old.end.fits, contents)):
                kept.remove(old)
                self._others += [] if old.damage else [old.end]
            elif old.damage and not old.end.offset and old.path.with_suffix("").exists():
                kept.remove(old)  # It is being packed now.
        return kept

    def _to_be_read(
        self, unseen: list[Rotated], held: Rotated | None, goes_on: bool
    ) -> list[Rotated]:
        """Which of the files that no mark fits were written since the last look, oldest first."""
        if self._before.others is None:
            # Nothing is known of the folder, so only the order tells the old files from the new.
            order = oldest_first([*unseen, held], None) if held else []
            wanted = order[order.index(held) + 1 :] if held else []
        else:
            wanted = [] if goes_on else oldest_first(unseen, held)
        for old in (old for old in unseen if old not in wanted):
            self._others.append(old.end)
            if self._before.others is not None and old.end.offset:
                self._say(
                    f"{old.path} is new, but {self._path} was not rotated, so it is not read."
                )
        return wanted

    def _longer_copy(self) -> Rotated | None:
        """A rotated file of which the watched one is the start, rows and all."""
        size = size_of(self._file)
        self._file.seek(0)
        if self._file.read(CHUNK).count(b"\n") <= self._n_header_lines:
            return None
        end = Mark(size, proof=proof_of(self._file, size))
        read = {mark.stamp for mark in self._others if not mark.is_read}
        files = (old for old in self._files if old.stamp not in read and not old.is_packed)
        return next((old for old in files if end.fits(old.content)), None)

    def _has_rows(self, mark: Mark) -> bool:
        """A mark within the header fits every file."""
        return mark.n_lines > self._n_header_lines

    def _read(
        self, file: IO[bytes], mark: Mark, taken: Mark, encoding: str | None, is_final: bool
    ) -> Iterator[Batch]:
        """Read on from ``mark``, which takes the place of ``taken`` among the marks."""
        if self._has_rows(self._mark) and self._mark != taken:
            self._others.append(self._mark)
        self._others = [other for other in self._others if other != taken]
        self._mark = replace(mark, stamp="")
        while True:
            file.seek(self._mark.offset)
            data = file.read(CHUNK)
            lines, _, mark = whole_lines(data, self._mark, encoding, is_final and len(data) < CHUNK)
            if not lines:
                return
            self._mark = replace(mark, proof=proof_of(file, mark.offset))
            self._before = self._position()
            yield lines, mark.n_lines - len(lines), self._before

    def _position(self) -> Position:
        stamps = {file.stamp for file in self._files}
        others = list(dict.fromkeys(self._others))
        gone = [mark for mark in others if mark.stamp not in stamps][:-_REMEMBERED]
        return Position(self._mark, tuple(mark for mark in others if mark not in gone))


def _furthest(marks: list[Mark], file: IO[bytes]) -> Mark | None:
    return max((m for m in marks if m.fits(file)), key=lambda mark: mark.offset, default=None)
