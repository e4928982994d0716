"""Reading what has been added to a file, through any rotation.

A *poll* examines the watched file and the rotated files in its folder. Each rotated file that is
new or has changed is handled in one of three ways:

- If a bookmark (a `Mark`) fits its content, reading resumes there.
- If it was both written and rotated since the last poll, it is read whole.
- If it is a backup, or older than the watch, it is recorded and not read.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import IO

from tenseg._watch.position import Mark, NewLines, Position, fingerprint
from tenseg._watch.rotated import Rotated, moved_file, oldest_first, rotated_files, size_of
from tenseg._watch.whole_lines import CHUNK, whole_lines

#: This many bookmarks of deleted files are kept, in case one of those files comes back.
_MAX_DELETED = 100


def file_batches(
    path: Path,
    position: Position,
    encoding: str | None,
    notify: Callable[[str], None],
    n_header_lines: int = 0,
) -> Iterator[NewLines]:
    """What has been added since ``position``: first to any rotated files, and then to ``path``."""
    with ExitStack() as open_files:
        file = open_files.enter_context(open(path, "rb"))
        poll = _Poll(path, file, position, n_header_lines, notify, open_files)
        yield from poll.batches(encoding)


class _Poll:
    """One examination of the watched file and its folder."""

    def __init__(
        self,
        path: Path,
        file: IO[bytes],
        position: Position,
        n_header_lines: int,
        notify: Callable[[str], None],
        open_files: ExitStack,
    ) -> None:
        self._path, self._file, self._before, self._notify = path, file, position, notify
        self._n_header_lines = n_header_lines
        self._mark, self._others = position.mark, list(position.others or ())
        self._files = rotated_files(path, open_files)
        stamps = {mark.stamp for mark in self._others}
        self._changed = [file for file in self._files if file.stamp not in stamps]
        # Whether the file that was being read is no longer at `path`.
        self._is_lost = self._has_rows(self._mark) and not self._mark.fits(file)
        if self._is_lost and not any(self._mark.fits(old.content) for old in self._changed):
            self._changed += moved_file(path, self._mark, open_files)

    def batches(self, encoding: str | None) -> Iterator[NewLines]:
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
        """The rotated files to read, each with its starting point; and that of the watched file.

        The latter is None if the watched file is a copy in progress, and must not be read yet.
        """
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
        # The file that was being read comes last, as late rows of older files precede its own.
        resumed.sort(key=lambda pair: pair[1] == self._mark)
        current = next((old for old, mark in resumed if mark == self._mark), None)
        start = _furthest(marks, self._file)
        unseen = self._to_be_read(
            unseen, current, is_unrotated=start is not None and not start.stamp
        )
        for old in (old for old in (*(old for old, _ in resumed), *unseen) if old.damage):
            raise ValueError(
                f"{old.damage}. It may hold rows that have not been read. Restore it, or put what "
                "can be unpacked in its place, or move it away."
            )
        self._announce(current, unseen)
        plan = [*resumed, *((old, Mark()) for old in unseen)]
        if start is None and (longer := self._longer_copy()):
            self._notify(f"{self._path} is only the start of {longer.path}; waiting for the rest.")
            return plan, None
        is_header = not plan and not self._has_rows(self._mark) and self._mark.fits(self._file)
        return plan, start or (self._mark if is_header else Mark())

    def _announce(self, current: Rotated | None, unseen: list[Rotated]) -> None:
        """Tell the user of each rotation, and of any rows that may have been lost."""
        if current:
            self._notify(f"{self._path} was rotated; finishing {current.path} first.")
        elif self._is_lost and not self._mark.stamp:
            self._notify(
                f"{self._path} was replaced, so it is read from its start. "
                "Any unread rows of the old file are gone."
            )
        for old in unseen:
            self._notify(f"{old.path} was rotated since the last look, and is read in its turn.")
        numbers = [old.number for old in (current, *unseen) if old and old.number is not None]
        if any(abs(a - b) > 1 for a, b in pairwise(numbers)):
            self._notify(f"A rotated file of {self._path} is missing: there are only {numbers}.")

    def _not_copies(self) -> list[Rotated]:
        """The changed files, except those that only repeat the start of another."""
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
                kept.remove(old)  # It is being compressed now.
        return kept

    def _to_be_read(
        self, unseen: list[Rotated], current: Rotated | None, is_unrotated: bool
    ) -> list[Rotated]:
        """Of the files that no bookmark fits, those written since the last poll, oldest first.

        ``current`` is the file that was being read, if it has been rotated. If it has not
        (``is_unrotated``), no other file can hold new rows.
        """
        if self._before.others is None:
            # Nothing is known of the folder, so only the order tells the old files from the new.
            order = oldest_first([*unseen, current], None) if current else []
            wanted = order[order.index(current) + 1 :] if current else []
        else:
            wanted = [] if is_unrotated else oldest_first(unseen, current)
        for old in (old for old in unseen if old not in wanted):
            self._others.append(old.end)
            if self._before.others is not None and old.end.offset:
                self._notify(
                    f"{old.path} is new, but {self._path} was not rotated, so it is not read."
                )
        return wanted

    def _longer_copy(self) -> Rotated | None:
        """A rotated file that starts with all of the watched file, if that has any rows."""
        size = size_of(self._file)
        self._file.seek(0)
        if self._file.read(CHUNK).count(b"\n") <= self._n_header_lines:
            return None
        end = Mark(size, proof=fingerprint(self._file, size))
        ignored = {mark.stamp for mark in self._others if not mark.is_read}
        files = (old for old in self._files if old.stamp not in ignored and not old.is_packed)
        return next((old for old in files if end.fits(old.content)), None)

    def _has_rows(self, mark: Mark) -> bool:
        """Whether a bookmark is past the header. One within it would fit every file."""
        return mark.n_lines > self._n_header_lines

    def _read(
        self, file: IO[bytes], mark: Mark, taken: Mark, encoding: str | None, is_final: bool
    ) -> Iterator[NewLines]:
        """Read from ``mark``, which replaces the bookmark ``taken``."""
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
            self._mark = replace(mark, proof=fingerprint(file, mark.offset))
            self._before = self._position()
            yield lines, mark.n_lines - len(lines), self._before

    def _position(self) -> Position:
        """The bookmarks as they are now, without the oldest of those whose files are gone."""
        stamps = {file.stamp for file in self._files}
        others = list(dict.fromkeys(self._others))
        gone = [mark for mark in others if mark.stamp not in stamps][:-_MAX_DELETED]
        return Position(self._mark, tuple(mark for mark in others if mark not in gone))


def _furthest(marks: list[Mark], file: IO[bytes]) -> Mark | None:
    return max((m for m in marks if m.fits(file)), key=lambda mark: mark.offset, default=None)
