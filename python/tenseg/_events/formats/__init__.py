"""Telling what each part of the input is, by its content and not by its name."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from tenseg._events.columns import is_named, simplify
from tenseg._events.formats import delimited, frames, json_text, parquet, workbook
from tenseg._events.formats.decoding import first_text
from tenseg._events.formats.finding import are_shards, find_files, layer_names
from tenseg._events.formats.source import Source
from tenseg._events.formats.unpacking import File
from tenseg._events.options import RowOptions


def describe_all(
    data: Any, options: RowOptions, open_files: ExitStack
) -> tuple[list[Source], list[str] | None, list[str]]:
    """The parts that are not empty; their names as layers, unless they are none; and notes."""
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
        replace(source, folder_keys={k: v for k, v in file.folder_keys.items() if k in keys})
        for file, source in described
    ]
    names = None if are_shards(files) else layer_names([file for file, _ in described])
    return sources, names, notes


def _is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike) or hasattr(data, "read")


def _useful_keys(files: Sequence[File], options: RowOptions) -> set[str]:
    """A key that all the files share may only be in the name of some folder above them."""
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
    if (above := re.match(r"(?:\s*(?://|#|```).*\n)+", text)) and json_text.is_json(
        text[above.end() :]
    ):
        raise ValueError(f"{file.name} is JSON below a comment, which JSON cannot have. Delete it.")
    return (json_text if json_text.is_json(text) else delimited).describe(file, text, options)
