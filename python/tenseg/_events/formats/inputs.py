"""Turning the user's input into parts. A file's format is detected from its content."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from tenseg._base.display import counted, listed
from tenseg._events.columns.header import is_header, is_named, simplify
from tenseg._events.formats import delimited, feather, frames, json_records, parquet, workbook
from tenseg._events.formats.decoding import first_text
from tenseg._events.formats.files import find_files
from tenseg._events.formats.json_syntax import is_json
from tenseg._events.formats.naming import layer_names, tables_of
from tenseg._events.formats.source import Source
from tenseg._events.formats.unpacking import File
from tenseg._events.options import RowOptions


@dataclass(frozen=True)
class Input:
    """The parts that are not empty."""

    #: Those of frames are made one at a time, and each must be read before the next is asked for:
    #: on a DuckDB connection, starting one query ends the last.
    sources: Iterable[Source]
    #: For each part, the table that it belongs to. Shards share theirs.
    tables: Sequence[object]
    #: The name that each part would have as a layer, unless they are known to be one ledger.
    layer_names: list[str] | None = None
    size: int = 0
    notes: list[str] = field(default_factory=list)


def describe_all(data: Any, options: RowOptions, open_files: ExitStack) -> Input:
    if frames.is_frame(data):
        return Input([frames.describe(data, options)], [0])
    is_many = isinstance(data, Iterable) and not (isinstance(data, str | bytes) or _is_file(data))
    inputs = list(data) if is_many else [data]
    if not inputs:
        raise ValueError("The list of files is empty.")
    if all(map(frames.is_frame, inputs)):
        in_turn = (frames.describe(f, options, f"frame {i}") for i, f in enumerate(inputs))
        return Input(in_turn, range(len(inputs)))
    if not all(map(_is_file, inputs)):
        raise TypeError(f"Give a path, a list of paths or a DataFrame, not {type(data).__name__}.")
    files, passed_over = find_files(inputs, open_files)
    described = [(file, source) for file in files if (source := _describe(file, options))]
    if not described:
        raise ValueError(f"{files[0].name} is empty.")
    if any(is_header(source.header, options) for _, source in described):
        others = {id(file): file.name for file, own in described if _is_other(file, own, options)}
        described = [(file, source) for file, source in described if id(file) not in others]
        passed_over = [*others.values(), *passed_over]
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
    notes = [source.note for source in sources if source.note][:1]
    if passed_over:
        count, some = counted(len(passed_over), "file"), listed(passed_over[:3])
        notes.insert(0, f"Passed over {count} with no columns of events, such as {some}.")
    files = [file for file, _ in described]
    tables, size = tables_of(files), sum(source.size for source in sources)
    return Input(sources, tables, layer_names(files, tables), size, notes)


def _is_other(file: File, source: Source, options: RowOptions) -> bool:
    """Whether a file in a folder or archive is another table, such as one of accounts.

    A first line that is data, and no header, may begin more events. Such a file is refused later.
    """
    names = [str(name).strip() for name in source.header]
    has_names = all(not name[:1].isdigit() for name in names) and not options.columns
    return file.was_found and has_names and not is_header(names, options)


def _is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike) or hasattr(data, "read")


def _useful_keys(files: Sequence[File], options: RowOptions) -> set[str]:
    """The hive keys to use as columns.

    A key with one value for all the files may just be the name of a parent folder. It is used only
    if an option names it, or it looks like a time or a token.
    """
    kinds = "time,layer,contract" if any(file.was_found for file in files) else "time"
    given = {simplify(name) for name in (options.time, options.layer) if name}
    return {
        key
        for key in set().union(*(file.folder_keys for file in files))
        if len({file.folder_keys.get(key) for file in files}) > 1
        or simplify(key) in given
        or is_named(kinds, key)
    }


def _describe(file: File, options: RowOptions) -> Source | None:
    start = file.start()
    if start.startswith(b"PAR1"):
        return parquet.describe(file)
    if start.startswith(feather.MARKS):
        return feather.describe(file)
    if start.startswith(b"FEA1"):
        raise ValueError(f"{file.name} is in version 1 of Feather. Save it in version 2.")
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
    if (above := re.match(r"(?:\s*(?://|#|```).*\n)+", text)) and is_json(text[above.end() :]):
        raise ValueError(f"{file.name} is JSON below a comment, which JSON cannot have. Delete it.")
    return (json_records if is_json(text) else delimited).describe(file, text, options)
