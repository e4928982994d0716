"""A ledger from files or frames that fit in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

from tenseg._base.display import counted
from tenseg._base.memory import release_freed_memory
from tenseg._events.columns.choice import Columns
from tenseg._events.formats.inputs import describe_all
from tenseg._events.formats.source import Source
from tenseg._events.ledger.filters import Filter
from tenseg._events.ledger.joining import join_files
from tenseg._events.ledger.record import Ledger
from tenseg._events.ledger.summary import Summary
from tenseg._events.options import RowOptions
from tenseg._events.parsing.conventions import Evidence, settle
from tenseg._events.parsing.parse import parse_rows
from tenseg._events.parsing.table import Table, load
from tenseg._events.periods import AUTO
from tenseg._events.selection import Selection

#: Told what the reader is doing, and the fraction of that step that is done, if it is known.
ReadProgress = Callable[[str, float | None], None]


def read_files(
    data: Any, options: RowOptions, selection: Selection, keeps_rows: bool, progress: ReadProgress
) -> Ledger:
    plain = selection.plain
    with ExitStack() as open_files:
        given = describe_all(data, options, open_files)
        chosen = _with_columns(given.sources, options, plain, keeps_rows)
        # A file with the wrong columns is refused before any is loaded.
        tables = _load_all(list(chosen) if given.size else chosen, given.size, plain, progress)
    release_freed_memory()
    progress(f"parsing {counted(sum(map(len, tables)), 'row')}", None)
    conventions, guesses = settle([Evidence.of(t, options, plain) for t in tables], options)
    # Popping frees each table as soon as it is parsed.
    parts = [parse_rows(tables.pop(0), own, options, selection.every) for own in conventions]
    layer_names = None if options.layer is False else given.layer_names
    parts, overlaps = join_files(parts, given.tables, layer_names)
    wanted = Filter.of(options, selection, (text for rows in parts for text in rows.layers.texts))
    summaries = []
    for i in range(len(parts)):
        parts[i] = wanted.apply(parts[i])
        summaries.append(Summary.of(parts[i], selection.every == AUTO and not keeps_rows))
        if not keeps_rows:
            parts[i] = replace(parts[i], details={})
    release_freed_memory()
    names = [summary.name for summary in summaries]
    return Ledger(parts, summaries, wanted, names, [*given.notes, *guesses, *overlaps])


def _with_columns(
    sources: Iterable[Source], options: RowOptions, plain: bool | None, keeps_rows: bool
) -> Iterator[tuple[Source, Columns]]:
    """Parts with one header are read by the same columns, as the first with rows shows them."""
    known: dict[object, Columns] = {}
    for source in sources:
        key = tuple(map(str, source.header)), tuple(source.folder_keys)
        columns = known.get(key) or source.choose(options, plain, keeps_rows)
        if key not in known and source.sample(0):
            known[key] = columns
        yield source, columns


def _load_all(
    chosen: Iterable[tuple[Source, Columns]], total: int, plain: bool | None, progress: ReadProgress
) -> list[Table]:
    """Load each part. The fraction done is that of all the files' ``total`` bytes on disk."""
    n_bytes = n_rows = 0

    def on_rows(source: Source, count: int) -> None:
        nonlocal n_rows
        n_rows, own = n_rows + count, source.fraction_read()
        fraction = None if own is None or not total else (n_bytes + own * source.size) / total
        progress(f"{counted(n_rows, 'row')}, in {PurePath(source.name).name}", fraction)

    tables = []
    for source, columns in chosen:
        tables.append(load(source, columns, plain, partial(on_rows, source)))
        n_bytes += source.size
    return tables
