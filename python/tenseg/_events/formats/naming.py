"""What files' paths say: their short names, their layers, and which are shards of one table."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import PurePath

from tenseg._events.formats.unpacking import File
from tenseg._events.values.labels import spelled

_SUFFIXES = re.compile(
    r"(?i)(?<=.)(\.(csv|tsv|txt|tab|dat|jsonl?|ndjson|parquet|pq|feather|arrow|xlsx"
    r"|gz|bz2|xz|zstd?|zip))+$"
)
#: As Spark, Arrow, Dask, DuckDB, Hive, Beam and the warehouses name the pieces of one table.
_SHARD = re.compile(
    r"part[-.]\d.*|(\d+\.part|data(_\d+)+|\d{6}_\d+|[0-9a-f]{32}-\d+|(.*\D)?0{6}\d{6}"
    r"|.*\d{4}_part_\d\d|.*-\d{5}-of-\d{5})(\..*)?"
)


def short_names(paths: Sequence[str]) -> list[str]:
    """Each path's shortest ending that no other path has. Folders may be private."""
    parts = {path: PurePath(os.path.abspath(path)).parts for path in paths}
    names: dict[str, str] = {}
    for length in range(1, max(map(len, parts.values()), default=0) + 1):
        uses = Counter(own[-length:] for own in set(parts.values()))
        for path, own in parts.items():
            if path not in names and uses[own[-length:]] == 1:
                names[path] = "/".join(own[-length:])
        if len(names) == len(parts):
            break
    return [names[path] for path in paths]


def in_natural_order(paths: Iterable[str]) -> list[str]:
    """Sorted with part-2 before part-10."""
    return sorted(paths, key=lambda path: (re.sub(r"\d+", lambda n: n[0].zfill(20), path), path))


def tables_of(files: Sequence[File]) -> list[str]:
    """The path of the table that each file belongs to: a shard's folder, or else the file itself.

    A folder such as token=AAA is a partition of the table above it.
    """
    tables = []
    for path in (PurePath(os.path.abspath(file.path)) for file in files):
        if _SHARD.fullmatch(path.name):
            path = next((own for own in path.parents if "=" not in own.name[1:]), path.parent)
        tables.append(str(path))
    return tables


def layer_names(files: Sequence[File], tables: Sequence[str]) -> list[str] | None:
    """Each file's name as a layer; or None if a program cut one table into these files."""
    keys = {tuple(file.folder_keys.items()) for file in files}
    if len(set(tables)) == 1 or (len(keys) > 1 and () not in keys):
        return None
    stems = {table: _SUFFIXES.sub("", table) for table in tables}
    uses = Counter(stems.values())
    return spelled(short_names([own if uses[stems[own]] > 1 else stems[own] for own in tables]))
