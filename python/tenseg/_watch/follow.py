"""Reading what has been added to a file, through any rotation.

Rotation renames, copies and compresses files, so a watch knows a file only by its content. Its
position is a set of *bookmarks*, each of which says how far a file with certain content has been
read. A *poll* takes the rotated files, oldest first, and then the watched file. It reads each from
the furthest bookmark that fits it, or from its start if none does, and moves that bookmark along.
The bookmarks are saved with the rows that they have passed, so the poll after a crash is like any
other. Three kinds of file are not read. A *copy* is only the start of another file, which has all
of its rows. An *earlier version* shares its bookmark with a file that was written later, as an
editor's backup does. A *stranger* fits no bookmark and came from no rotation: it is older than the
watch, or it appeared while the watched file stayed in place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

from tenseg._watch.bookmarks import Bookmarks
from tenseg._watch.folder import Folder, Rotated, end_of, oldest_first
from tenseg._watch.position import Bookmark, NewLines, Position, fingerprint
from tenseg._watch.whole_lines import CHUNK, whole_lines


def file_batches(
    path: Path,
    position: Position,
    encoding: str | None,
    notify: Callable[[str], None],
    n_header_lines: int = 0,
) -> Iterator[NewLines]:
    """One poll: the lines that have been added since ``position``, to any of the files."""
    with ExitStack() as open_files:
        folder = Folder(path, open_files)
        marks = Bookmarks(position, folder, n_header_lines)
        for batch in _Poll(folder, marks, encoding, notify).batches():
            position = batch.position
            yield batch
        if marks.position() != position:
            yield NewLines([], marks.current.n_lines, marks.position())


class _Poll:
    """`batches` is the paragraph above, and each other method is one of its terms."""

    def __init__(
        self, folder: Folder, marks: Bookmarks, encoding: str | None, notify: Callable[[str], None]
    ) -> None:
        self._folder, self._marks, self._encoding, self._notify = folder, marks, encoding, notify

    def batches(self) -> Iterator[NewLines]:
        folder, marks = self._folder, self._marks
        changed = self._changed()
        copies = self._copies(changed)
        known = self._known([file for file in changed if file not in copies])
        unknown = [file for file in changed if file not in copies and file not in known]
        known = self._without_earlier_versions(known)
        new = self._without_strangers(unknown, known)
        self._announce(known, new)

        for file in *known, *new:
            yield from self._read(file.content, file.inode, is_final=True)
            marks.finish(file)
        if original := self._original_of_watched():
            self._notify(
                f"{folder.path} is only the start of {original.path}; waiting for the rest."
            )
        else:
            yield from self._read(folder.watched, folder.inode, is_final=False)

        # Until its original has been read, a copy may yet be needed in its place.
        for file in copies:
            if not file.damage:
                marks.skip(file)

    def _read(self, content: IO[bytes], inode: int, is_final: bool) -> Iterator[NewLines]:
        """Read a file from its bookmark. With ``is_final``, its last line needs no line ending."""
        marks = self._marks
        marks.start(content, inode)
        while True:
            before = marks.current
            content.seek(before.offset)
            data = content.read(CHUNK)
            is_last = is_final and len(data) < CHUNK
            lines, after = whole_lines(data, before, self._encoding, is_last)
            if not lines:
                return
            after = replace(after, proof=fingerprint(content, after.offset))
            if before.offset and not before.fits(content):
                return  # It was emptied and written again during this poll.
            marks.current = after
            yield NewLines(lines, before.n_lines, marks.position())

    def _changed(self) -> list[Rotated]:
        """The files beside the watched one that may have rows to read."""
        marks = self._marks
        if marks.is_first_poll and not marks.current.offset:
            # All are older than the watch, so the archives among them need not be unpacked.
            for file in self._folder.rotated:
                if file.is_packed:
                    marks.skip(file, unopened=True)
        changed = marks.changed_files()
        whole = (file for file in changed if not file.damage)
        if self._has_moved() and not any(marks.current.fits(file.content) for file in whole):
            # It has an unusual name now, or all that is left of it is a copy that was skipped.
            changed += [file for file in self._folder.search(marks.current) if file not in changed]
        return changed

    def _has_moved(self) -> bool:
        """Whether the file that was read last is no longer the watched one."""
        current = self._marks.current
        return self._marks.is_past_rows(current) and not current.fits(self._folder.watched)

    def _is_in_place(self, known: list[Rotated]) -> bool:
        """Whether the watched file has its own bookmark, and not one of a rotated file."""
        mark = self._marks.find(self._folder.watched)
        return bool(mark and not mark.stamp and not any(mark.fits(f.content) for f in known))

    def _copies(self, changed: list[Rotated]) -> list[Rotated]:
        """The files that are only the start of another. Of equal files, one is not a copy."""
        if not changed:
            return []
        # An archive that has not changed is not worth unpacking for this.
        plain = [f for f in self._folder.rotated if f not in changed and not f.is_packed]
        finished = [file for file in self._marks.finished_files() if file in plain]
        originals = list(changed)
        # Of equal files the last is kept, which should be whole and have a name that gives its age.
        for file in sorted(changed, key=lambda file: (not file.damage, bool(file.tag))):
            # A skipped file is never read, so it cannot stand in for one that should be resumed.
            unchanged = finished if not file.damage and self._marks.find(file.content) else plain
            others = (other.content for other in (*originals, *unchanged) if other is not file)
            if file.is_being_packed or any(map(file.end.fits, [self._folder.watched, *others])):
                originals.remove(file)
        return [file for file in changed if file not in originals]

    def _known(self, files: list[Rotated]) -> list[Rotated]:
        """The files that a bookmark fits, oldest first.

        One that was finished, and has had late rows since, is older than one that never was.
        """
        found = {file: mark for file in files if (mark := self._marks.find(file.content))}
        by_age = oldest_first(list(found), self._marks.finished_files())
        return sorted(by_age, key=lambda file: not found[file].stamp)

    def _without_earlier_versions(self, known: list[Rotated]) -> list[Rotated]:
        """Leave each bookmark to one file: the watched one, or else the one written last."""
        folder, marks, kept = self._folder, self._marks, list(known)
        owners: dict[Bookmark | None, Path] = {}
        if known and not any(end_of(folder.watched).fits(file.content) for file in known):
            owners[marks.find(folder.watched)] = folder.path
        for file in sorted(known, key=lambda file: file.time, reverse=True):
            if (owner := owners.setdefault(marks.find(file.content), file.path)) != file.path:
                self._notify(
                    f"{file.path} starts with the same rows as {owner}, and is not read: it is "
                    "taken as an earlier version."
                )
                marks.skip(file)
                kept.remove(file)
        return kept

    def _without_strangers(self, unknown: list[Rotated], known: list[Rotated]) -> list[Rotated]:
        """Skip the strangers among the files that fit no bookmark. Return the rest by age."""
        marks = self._marks
        unseen = [file for file in unknown if not marks.has_seen(file)]
        if marks.is_first_poll:
            # Format version 1 kept a bookmark and no listing. Only the files after it are new.
            by_age = oldest_first([*unseen, *known[-1:]])
            new = by_age[by_age.index(known[-1]) + 1 :] if known else []
        elif unseen and self._is_in_place(known):
            new = []
            for file in unseen:
                if file.end.offset:
                    self._notify(
                        f"{file.path} is new, but {self._folder.path} was not rotated, so it is "
                        "not read."
                    )
        else:
            new = oldest_first(unseen, [*marks.finished_files(), *known])
        for file in unknown:
            if file not in new:
                marks.skip(file)
        return new

    def _original_of_watched(self) -> Rotated | None:
        """If the watched file is a copy that is still being made, the finished file it repeats."""
        watched = self._folder.watched
        if self._marks.find(watched):
            return None
        watched.seek(0)
        if watched.read(CHUNK).count(b"\n") <= self._marks.n_header_lines:
            return None
        end, finished = end_of(watched), self._marks.finished_files()
        return next((f for f in finished if not f.is_packed and end.fits(f.content)), None)

    def _announce(self, known: list[Rotated], new: list[Rotated]) -> None:
        """Tell of each rotation, and of any rows that may be lost. Stop at a damaged archive."""
        path, marks = self._folder.path, self._marks
        for file in *known, *new:
            if file.damage:
                raise ValueError(
                    f"{file.damage}. It may hold rows that have not been read. Restore it, or put "
                    "what can be unpacked in its place, or move it away."
                )
        unfinished = [file for file in known if marks.find(file.content) == marks.current][:1]
        if unfinished:
            self._notify(f"{path} was rotated; finishing {unfinished[0].path} first.")
        elif self._has_moved():
            self._notify(
                f"{path} was replaced, so it is read from its start. "
                "Any unread rows of the old file are gone."
            )
        for file in new:
            self._notify(f"{file.path} was rotated since the last look, and is read in its turn.")
        numbers = [file.number for file in (*unfinished, *new) if file.number is not None]
        present = {file.number for file in self._folder.rotated}
        if numbers and not present.issuperset(range(min(numbers), max(numbers))):
            self._notify(f"A rotated file of {path} is missing: there are only {numbers}.")
