"""Finding and moving a watch's bookmarks during one poll. `follow` says what they are for."""

from __future__ import annotations

from dataclasses import replace
from typing import IO

from tenseg._watch.folder import Folder, Rotated
from tenseg._watch.position import Bookmark, Position

#: This many bookmarks of deleted files are kept, in case one of those files comes back.
_MAX_DELETED = 100


class Bookmarks:
    """A `Position` that can be changed.

    A file's bookmark is `current` while the file is read. When a rotated file is finished or
    skipped, its bookmark gets the file's stamp, which spares later polls from examining it.
    """

    def __init__(self, position: Position, folder: Folder, n_header_lines: int) -> None:
        self.current, self._others = position.current, list(position.others or ())
        self.is_first_poll = position.others is None
        self.n_header_lines = n_header_lines
        self._rotated = folder.rotated
        self._stamps = {file.stamp for file in folder.rotated}

    def changed_files(self) -> list[Rotated]:
        """The rotated files that are neither finished nor skipped, or have been written since."""
        stamps = {mark.stamp for mark in self._others}
        return [file for file in self._rotated if file.stamp not in stamps]

    def finished_files(self) -> list[Rotated]:
        """The rotated files whose rows have all been read."""
        stamps = {mark.stamp for mark in self._others if self.is_past_rows(mark)}
        return [file for file in self._rotated if file.stamp in stamps]

    def is_past_rows(self, mark: Bookmark) -> bool:
        """Only such a bookmark identifies a file. One within the header would fit them all."""
        return mark.is_read and mark.n_lines > self.n_header_lines

    def find(self, content: IO[bytes]) -> Bookmark | None:
        """The furthest bookmark that identifies a file."""
        marks = filter(self.is_past_rows, [self.current, *self._others])
        return max((m for m in marks if m.fits(content)), key=lambda m: m.offset, default=None)

    def has_seen(self, file: Rotated) -> bool:
        """Whether a file with just this content was finished or skipped before."""
        return any((m.offset, m.proof) == (file.end.offset, file.end.proof) for m in self._others)

    def start(self, content: IO[bytes], inode: int) -> None:
        """Make a file's bookmark the current one. A new file gets one at its start."""
        mark = self.find(content) or (self.current if self.current.fits(content) else Bookmark())
        if self.is_past_rows(self.current):
            self._others.append(self.current)
        self._others = [other for other in self._others if other != mark]
        if mark.stamp in self._stamps:
            # It is taken from a file that is still there, and is now only a copy of this one.
            self._others.append(replace(mark, is_read=False))
        self.current = replace(mark, inode=inode, stamp="")

    def finish(self, file: Rotated) -> None:
        """Record that the current file, which is ``file``, has been read to its end."""
        self._others.append(replace(self.current, stamp=file.stamp))
        self.current = Bookmark()

    def skip(self, file: Rotated, *, unopened: bool = False) -> None:
        """Record that a file is not to be read. If ``unopened``, only its stamp identifies it."""
        end = Bookmark() if unopened else file.end
        self._others.append(replace(end, stamp=file.stamp, is_read=False))

    def position(self) -> Position:
        """The bookmarks as they are now, without the oldest of those whose files are gone."""
        others = list(dict.fromkeys(self._others))
        gone = [mark for mark in others if mark.stamp not in self._stamps][:-_MAX_DELETED]
        return Position(self.current, tuple(mark for mark in others if mark not in gone))
