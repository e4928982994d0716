"""Expanding paths, folders, glob patterns, zip archives and open files into files."""

from __future__ import annotations

import errno
import glob
import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import unquote

from tenseg._events.formats.naming import in_natural_order, short_names
from tenseg._events.formats.unpacking import FREE_BYTES, File, check_archive, damage

MAX_FILES = 100_000

#: Such as _SUCCESS, .part-0.crc, __MACOSX and Excel's ~$book.xlsx. A partition may start with _.
_HIDDEN = re.compile(r"[.]|~\$|_[^=]*$|Thumbs\.db$|desktop\.ini$")
#: KONECT's meta.* and ent.* describe a network and its nodes.
_NOT_DATA = re.compile(
    r"(?i)(readme|licen[cs]e|citation|changelog)\b.*|(meta|ent)\.[^.]+(\.[^.]+)*(?<!\.csv)"
    r"|.*\.(md|rst|html?|pdf|docx?|png|jpe?g|svg|py|ipynb|sql|sh|ya?ml|toml|state|lock|crc)"
)


def find_files(inputs: Sequence[Any], open_files: ExitStack) -> tuple[list[File], list[str]]:
    """The files in order, and the names of any that were passed over."""
    found: list[File] = []
    passed_over: list[str] = []
    real_paths: set[str] = set()
    for given in inputs:
        if not isinstance(given, str | os.PathLike):
            found.append(_in_memory(given, len(found) if len(inputs) > 1 else None))
            continue
        for path, was_found in paths_of(given, passed_over):
            if (real := os.path.realpath(path)) in real_paths:
                raise ValueError(f"{path} is given twice, which would count its events twice.")
            real_paths.add(real)
            found.append(_on_disk(path, was_found))
        _check_count(len(found))
    files: list[File] = []
    for file, name in zip(found, short_names([file.path for file in found]), strict=True):
        files += _members(replace(file, name=name), open_files, passed_over)
        _check_count(len(files))
    if not files:
        raise ValueError(f"There is no file of events in {getattr(inputs[0], 'name', inputs[0])}.")
    return files, short_names(passed_over)


def paths_of(given: Any, passed_over: list[str]) -> list[tuple[str, bool]]:
    """The files that a path or pattern stands for, and whether each was found in a folder."""
    name = os.fsdecode(given)
    if os.path.lexists(name) or not re.search(r"[*?[]", name):
        if not os.path.isdir(name):
            return [(name, False)]
        paths = _walk(name)
    elif matches := list(islice(glob.iglob(name, recursive=True), MAX_FILES + 1)):
        _check_count(len(matches))
        shown = (path for path in matches if not _HIDDEN.match(Path(path).name))
        paths = (p for path in shown for p in (_walk(path) if os.path.isdir(path) else [path]))
    else:
        raise FileNotFoundError(errno.ENOENT, "No file matches this pattern", name)
    found: set[str] = set()
    for path in paths:
        found.add(os.path.normpath(path))
        _check_count(len(found))
    return [(path, True) for path in _only_data(in_natural_order(found), passed_over)]


def _check_count(count: int) -> None:
    if count > MAX_FILES:
        raise ValueError(f"There are over {MAX_FILES:,} files. Read them with Dask, or join them.")


def _walk(folder: str) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise error

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        is_new = (real := os.path.realpath(parent)) not in seen
        seen.add(real)
        if {"_delta_log", ".hoodie"} & set(folders):
            raise ValueError(
                f"{parent} is a Delta or Hudi table, whose folder also keeps deleted rows. Open it "
                "with its own library, and pass the table."
            )
        folders[:] = [name for name in folders if is_new and not _HIDDEN.match(name)]
        yield from (os.path.join(parent, n) for n in names if is_new and not _HIDDEN.match(n))


def _only_data(paths: Sequence[str], passed_over: list[str]) -> list[str]:
    others = {path for path in paths if _NOT_DATA.fullmatch(PurePath(path).name)}
    passed_over += sorted(others)
    return [path for path in paths if path not in others]


def _folder_keys(path: str) -> dict[str, str]:
    pairs = (folder.partition("=") for folder in PurePath(path).parent.parts)
    keys = {unquote(key): unquote(value) for key, equals, value in pairs if key and equals}
    return {k: "" if v == "__HIVE_DEFAULT_PARTITION__" else v for k, v in keys.items()}


def _on_disk(path: str, was_found: bool) -> File:
    if os.path.isfile(path):
        size = os.path.getsize(path)
        keys = _folder_keys(path)
        return File(path, lambda: open(path, "rb"), size, size, FREE_BYTES, keys, was_found, path)
    with open(path, "rb") as pipe:
        return replace(_in_memory(pipe, None), path=path)


def _in_memory(opened: Any, number: int | None) -> File:
    name = getattr(opened, "name", None)
    if not (isinstance(name, str) and name):
        name = "the file" if number is None else f"file {number}"
    try:
        content = opened.read()
    except UnicodeError as error:
        raise ValueError(f"{name} was opened in the wrong encoding. Open it with 'rb'.") from error
    encoding = None
    if isinstance(content, str):
        content, encoding = content.encode(errors="replace"), "utf-8"
    size = len(content)
    return File(name, partial(io.BytesIO, content), size, size, path=name, encoding=encoding)


def _members(file: File, open_files: ExitStack, passed_over: list[str]) -> list[File]:
    """The members of a zip archive. Any other file, or a workbook, is returned as it is."""
    with file.open_raw() as raw:
        if raw.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return [file]
    with ExitStack() as stack:
        with damage(file.name, "an xlsx workbook or a zip archive"):
            archive = zipfile.ZipFile(stack.enter_context(file.open_raw()))
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            return [file]
        _check_count(len(archive.infolist()))
        shown = {
            f"{file.name}/{member.filename}": member
            for member in archive.infolist()
            if not member.filename.endswith("/")
            and not any(_HIDDEN.match(part) for part in PurePath(member.filename).parts)
        }
        members = {name: shown[name] for name in _only_data(in_natural_order(shown), passed_over)}
        check_archive(file, archive.infolist())
        open_files.push(stack.pop_all())
    # Members can overstate their compressed sizes, so scale those to fit the archive's real size.
    claimed = max(sum(member.compress_size for member in members.values()), file.size)
    return [
        File(
            name,
            partial(archive.open, member),
            member.file_size,
            member.compress_size * file.size // claimed,
            FREE_BYTES // len(members),
            _folder_keys(f"{file.path}/{member.filename}"),
            was_found=True,
            path=f"{file.path}/{member.filename}",
        )
        for name, member in members.items()
    ]
