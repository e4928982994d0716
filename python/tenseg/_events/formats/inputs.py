"""Turning the user's input into parts.

Paths, folders, glob patterns, zip archives and open files are expanded into files, and each file's
format is detected from its content, not from its name.
"""

from __future__ import annotations

import errno
import glob
import io
import os
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import unquote

from tenseg._base.display import counted
from tenseg._events.column_roles import is_named, simplify
from tenseg._events.formats import delimited, frames, json_records, parquet, workbook
from tenseg._events.formats.decoding import first_text
from tenseg._events.formats.unpacking import FREE_BYTES, File, check_archive, damage
from tenseg._events.loading import Source
from tenseg._events.options import RowOptions

MAX_FILES = 100_000

_SUFFIXES = re.compile(
    r"(?i)(?<=.)(\.(csv|tsv|txt|tab|dat|jsonl?|ndjson|parquet|pq|xlsx|gz|bz2|xz|zstd?|zip))+$"
)
#: Such as _SUCCESS, .part-0.crc, __MACOSX and Excel's ~$book.xlsx. A partition may start with _.
_HIDDEN = re.compile(r"[.]|~\$|_[^=]*$|Thumbs\.db$|desktop\.ini$")
#: KONECT's meta.* and ent.* describe a network and its nodes.
_NOT_DATA = re.compile(
    r"(?i)(readme|licen[cs]e|citation|changelog)\b.*|(meta|ent)\.[^.]+(\.[^.]+)*(?<!\.csv)"
    r"|.*\.(md|rst|html?|pdf|docx?|png|jpe?g|svg|py|ipynb|sql|sh|ya?ml|toml|state|lock|crc)"
)
#: As Spark, Arrow, Dask, DuckDB and BigQuery name the pieces of one table.
_SHARD = re.compile(r"part[-.]\d.*|data_\d+(\..*)?|(.*\D)?0{6}\d{6}(\..*)?")


def describe_all(
    data: Any, options: RowOptions, open_files: ExitStack
) -> tuple[list[Source], list[str] | None, list[str]]:
    """Describe each part that is not empty.

    Also returns the name that each would have as a layer, or None if the parts are known to be
    pieces of one table; and any warnings.
    """
    if frames.is_frame(data):
        return [frames.describe(data, options)], None, []
    is_many = isinstance(data, Iterable) and not (isinstance(data, str | bytes) or _is_file(data))
    inputs = list(data) if is_many else [data]
    if not inputs:
        raise ValueError("The list of files is empty.")
    if all(map(frames.is_frame, inputs)):
        return [frames.describe(f, options, f"frame {i}") for i, f in enumerate(inputs)], None, []
    if not all(map(_is_file, inputs)):
        raise TypeError(f"Give a path, a list of paths or a DataFrame, not {type(data).__name__}.")
    files, notes = find_files(inputs, open_files)
    described = [(file, source) for file in files if (source := _describe(file, options))]
    if not described:
        raise ValueError(f"{files[0].name} is empty.")
    keys = _useful_keys(files, options)
    sources = [
        replace(
            source,
            folder_keys={k: v for k, v in file.folder_keys.items() if k in keys},
            size=file.stored_size,
            fraction_read=partial(getattr, file, "fraction_read"),
        )
        for file, source in described
    ]
    names = None if are_shards(files) else layer_names([file for file, _ in described])
    return sources, names, notes


def _is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike) or hasattr(data, "read")


def _useful_keys(files: Sequence[File], options: RowOptions) -> set[str]:
    """The hive keys to use as columns.

    A key with one value for all the files may just be the name of a parent folder. It is used only
    if an option names it, or it looks like a time or a token.
    """
    kinds = ("time", "layer", "contract") if any(file.was_found for file in files) else ("time",)
    given = {simplify(name) for name in (options.time, options.layer) if name}
    return {
        key
        for key in set().union(*(file.folder_keys for file in files))
        if len({file.folder_keys.get(key) for file in files}) > 1
        or simplify(key) in given
        or any(is_named(kind, key) for kind in kinds)
    }


def _describe(file: File, options: RowOptions) -> Source | None:
    start = file.start()
    if start.startswith(b"PAR1"):
        return parquet.describe(file)
    if start.startswith(b"PK\x03\x04"):
        return workbook.describe(file, options)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{file.name} is an old or encrypted workbook. Save it as plain xlsx.")
    if start[257:262] == b"ustar":
        raise ValueError(f"{file.name} is a tar archive. Unpack it, and give its files or folder.")
    if file.encoding:
        options = replace(options, encoding=file.encoding)
    if not (text := first_text(file, options.encoding)):
        return None
    if (above := re.match(r"(?:\s*(?://|#|```).*\n)+", text)) and json_records.is_json(
        text[above.end() :]
    ):
        raise ValueError(f"{file.name} is JSON below a comment, which JSON cannot have. Delete it.")
    return (json_records if json_records.is_json(text) else delimited).describe(file, text, options)


def find_files(inputs: Sequence[Any], open_files: ExitStack) -> tuple[list[File], list[str]]:
    """The files in order, and a note of any that were passed over."""
    files: list[File] = []
    passed_over: list[str] = []
    real_paths: set[str] = set()
    for given in inputs:
        if not isinstance(given, str | os.PathLike):
            found = [_in_memory(given, len(files) if len(inputs) > 1 else None)]
        else:
            found = []
            for path, was_found in paths_of(given, passed_over):
                if (real := os.path.realpath(path)) in real_paths:
                    raise ValueError(f"{path} is given twice, which would count its events twice.")
                real_paths.add(real)
                found.append(_on_disk(path, was_found))
        for file in found:
            files += _members(file, open_files, passed_over)
            _check_count(len(files))
    if not files:
        raise ValueError(f"There is no file of events in {getattr(inputs[0], 'name', inputs[0])}.")
    if not passed_over:
        return files, []
    count = counted(len(passed_over), "file")
    return files, [f"Passed over {count} that cannot be events, such as {passed_over[0]}."]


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
    return [(path, True) for path in _only_data(sorted(found), passed_over)]


def are_shards(files: Sequence[File]) -> bool:
    """Whether a program cut one table into these files, which must then not become layers."""
    if len({tuple(file.folder_keys.items()) for file in files}) > 1:
        return all(file.folder_keys for file in files)
    paths = [PurePath(file.name) for file in files]
    are_found = all(file.was_found for file in files) and len({p.parent for p in paths}) == 1
    return are_found and all(_SHARD.fullmatch(path.name) for path in paths)


def layer_names(files: Sequence[File]) -> list[str]:
    """Each file's name without its extensions; or its whole path, where those would clash.

    The shards in one folder are one layer, named after the folder.
    """
    paths = [PurePath(file.name) for file in files]
    wholes = [
        str(path.parent) if file.was_found and _SHARD.fullmatch(path.name) else file.name
        for file, path in zip(files, paths, strict=True)
    ]
    stems = {whole: _SUFFIXES.sub("", PurePath(whole).name) for whole in wholes}
    uses = Counter(stems.values())
    return [stems[whole] if stems[whole] and uses[stems[whole]] == 1 else whole for whole in wholes]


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
        return File(
            path, lambda: open(path, "rb"), size, size, FREE_BYTES, _folder_keys(path), was_found
        )
    with open(path, "rb") as pipe:
        return replace(_in_memory(pipe, None), name=path)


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
    return File(name, partial(io.BytesIO, content), len(content), len(content), encoding=encoding)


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
        members = {name: shown[name] for name in _only_data(sorted(shown), passed_over)}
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
            _folder_keys(name),
            was_found=True,
        )
        for name, member in members.items()
    ]
