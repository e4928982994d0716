"""`read_events`: files or a frame, to a sparse labelled tensor."""

from __future__ import annotations

import ctypes
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import PurePath
from typing import Any

import pyarrow as pa

from tenseg._base.display import counted
from tenseg._base.warn import warn
from tenseg._events.building.coverage import Coverage
from tenseg._events.building.event_selection import Selection, Summary
from tenseg._events.building.grid import Built, Entries, Grid
from tenseg._events.building.joining import join_files
from tenseg._events.column_roles import Columns
from tenseg._events.conventions import Evidence, settle
from tenseg._events.formats.inputs import describe_all
from tenseg._events.loading import Source, Table
from tenseg._events.options import RowOptions
from tenseg._events.periods import AUTO, parse_every
from tenseg._events.rows import left_out_notes, parse_rows, unit_notes
from tenseg._events.values.labels import lookalike_note
from tenseg._tensor import LabelledTensor, Sparse
from tenseg._tensor.convert import is_instance

#: Told what the reader is doing, and the fraction of that step that is done, if it is known.
ReadProgress = Callable[[str, float | None], None]


def read_events(
    data: Any,
    *,
    every: Any = None,
    time: str | None = None,
    source: str | None = None,
    target: str | None = None,
    layer: str | bool | None = None,
    weight: str | None = None,
    start: Any = None,
    end: Any = None,
    top: int | None = None,
    binary: bool = False,
    normalise: bool = False,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    timezone: str = "UTC",
    bad_rows: str = "error",
    keep_failed: bool = False,
) -> LabelledTensor:
    """Turn a list of transfers into a sparse (layer ×) source × target × time tensor.

    Parameters
    ----------
    data
        A file, folder, glob pattern or open file, or a list of them; or a table of pandas, Dask,
        polars, pyarrow or DuckDB. Files may be delimited text, JSON, Parquet or xlsx, and may be
        compressed. Several files with no layer column make a layer each, unless they overlap.
    every
        The length of a period, such as ``"1h"``, ``"1D"`` (the default), ``"1W"`` or ``"1month"``;
        or a whole number, when the times count blocks or steps. ``"auto"`` picks a round length
        that gives a few hundred periods.
    time, source, target, layer
        The names of these columns, if they are not recognised. ``layer=False`` merges the layers.
    weight
        A column to add up. Without it, events are counted.
    start, end
        The range to keep. An end that is a date includes that day.
    top
        Keep only the events between this many of the busiest accounts.
    binary
        Record only whether each edge was active.
    normalise
        Divide each period by its total.
    columns
        The names of all the columns, for a file with no header.
    sheet, encoding, decimal, dayfirst, time_unit
        The workbook's sheet, the text encoding, the decimal mark, whether 01/02/2024 has the day
        first, and the unit of numeric times. Each is inferred where possible, and otherwise an
        error asks for it.
    timezone
        The time zone in which periods start and end. Times with no zone are taken to be in it,
        unless their column's name mentions UTC.
    bad_rows
        ``"error"`` stops at a row that cannot be read. ``"skip"`` leaves it out, with a warning.
    keep_failed
        Count failed transactions too. Otherwise they are left out, with a warning.

    Returns
    -------
    LabelledTensor
        Its ``settings`` say which columns and period were chosen, and how many rows were used.

    Examples
    --------
    >>> frame, _ = tenseg.simulate.transfers("layer-swap", seed=0)
    >>> tenseg.read_events(frame, every="1D")
    LabelledTensor(layer: 4, source: 20, target: 20, time: 300)
    """
    options = RowOptions(
        time=time,
        source=source,
        target=target,
        layer=layer,
        weight=weight,
        columns=columns,  # type: ignore[arg-type]
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        dayfirst=dayfirst,
        time_unit=time_unit,
        timezone=timezone,
        bad_rows=bad_rows,
        keep_failed=keep_failed,
    )
    return read(data, options, Selection(parse_every(every), start, end, top, binary, normalise))


def read(
    data: Any, options: RowOptions, selection: Selection, progress: ReadProgress = lambda *_: None
) -> LabelledTensor:
    """`read_events`, with its options checked already, and with a report of its progress."""
    if is_instance(data, "dask.dataframe", "DataFrame"):
        from tenseg._events.partitioned import NAME, read_partitions

        built, names = read_partitions(data, options, selection), [NAME]
    else:
        built = _read_in_memory(data, options, selection, progress)
        names = [summary.name for summary in built.summaries]

    grid = built.grid
    first = next(summary for summary in built.summaries if summary.n_kept)
    events = grid.labelled(built.tensor, first.log.options)
    notes = _warnings(built, events)
    for note in notes:
        warn(note)
    if selection.every == AUTO:
        chosen = f"{counted(grid.n_periods, 'period')} of {grid.periods.every.text}"
        notes.append(f"every='auto' chose {chosen}.")
    holds_amounts = options.weight is not None and not (selection.binary or selection.normalise)
    count = built.count if holds_amounts else None
    _release_freed_memory()
    return replace(events, settings=_settings(names, built), notes=tuple(notes), _count=count)


def _read_in_memory(
    data: Any, options: RowOptions, selection: Selection, progress: ReadProgress
) -> Built:
    plain = selection.plain
    with ExitStack() as open_files:
        sources, layer_names, notes = describe_all(data, options, open_files)
        notes += [source.note for source in sources if source.note][:1]
        chosen = [source.choose(options, plain, len(sources) > 1) for source in sources]
        tables = _load_all(sources, chosen, plain, progress)
    _release_freed_memory()
    progress(f"parsing {counted(sum(map(len, tables)), 'row')}", None)
    conventions, guesses = settle([Evidence.of(t, options, plain) for t in tables], options)
    # Popping frees each table as soon as it is parsed.
    parts = [parse_rows(tables.pop(0), own, options, selection.every) for own in conventions]
    _release_freed_memory()

    parts, overlaps = join_files(parts, None if options.layer is False else layer_names)
    progress(f"grouping {counted(sum(len(part.times) for part in parts), 'event')}", None)
    summaries = [Summary.of(part, selection) for part in parts]
    grid = Grid.settle(summaries, selection)
    entries: list[Entries] = []
    coverages: list[Coverage] = []
    while parts:
        if len((part := parts.pop()).times):
            placed, coverage = grid.place(part)
            entries.append(placed)
            coverages = [Coverage.combine([*coverages, coverage])]
    del part
    tensor, counts = grid.blocks(entries, grid.n_periods)
    return Built(
        tensor,
        partial(Sparse, grid.slice_shape, counts.coords, counts.rows),
        grid,
        summaries,
        coverages[0],
        sum(len(own.weights) for own in entries),
        [*notes, *guesses, *overlaps],
    )


def _load_all(
    sources: list[Source], chosen: list[Columns], plain: bool | None, progress: ReadProgress
) -> list[Table]:
    """Load each part. The fraction done is that of all the files' bytes on disk."""
    total, n_bytes, n_rows = sum(source.size for source in sources), 0, 0

    def on_rows(source: Source, count: int) -> None:
        nonlocal n_rows
        n_rows, own = n_rows + count, source.fraction_read()
        fraction = None if own is None or not total else (n_bytes + own * source.size) / total
        progress(f"{counted(n_rows, 'row')}, in {PurePath(source.name).name}", fraction)

    tables = []
    for source, columns in zip(sources, chosen, strict=True):
        tables.append(source.load(columns, plain, partial(on_rows, source)))
        n_bytes += source.size
    return tables


def _release_freed_memory() -> None:
    """Return freed memory to the system, as neither Arrow's allocator nor glibc's does unasked.

    They would keep several hundred MB after ten million rows, in pieces too small for the large
    arrays that the next steps make.
    """
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _warnings(built: Built, events: LabelledTensor) -> list[str]:
    periods, logs = built.grid.periods, [summary.log for summary in built.summaries]
    cautions = {kind: text for log in reversed(logs) for kind, text in log.cautions.items()}
    if periods.every.follows_wall_clock:
        cautions.pop("clock", None)  # A time that is ambiguous by an hour still has a known day.
    notes = [*built.notes, *cautions.values(), *filter(None, (log.skipped_note for log in logs))]
    notes += left_out_notes(_left_out(built))
    notes += unit_notes({k: v for s in built.summaries for k, v in s.unit_places.items()})
    notes += built.coverage.notes(periods, *built.grid.places)
    for mode, noun in ("layer", "layers"), ("source", "accounts"):
        notes += lookalike_note(events.labels[mode], noun) if mode in events.labels else []
    return notes


def _left_out(built: Built) -> Counter[str]:
    return sum((summary.log.left_out for summary in built.summaries), Counter())


def _settings(names: list[str], built: Built) -> dict[str, Any]:
    """What was read and how, in plain values that can be saved and shown."""
    grid, summaries = built.grid, built.summaries
    settings: dict[str, Any] = {"data": names, "every": grid.periods.every.text}
    used = [asdict(s.log.options) | s.log.names for s in summaries if s.n_read]
    for name in dict.fromkeys(name for own in used for name in own if name != "bad_rows"):
        values = list(dict.fromkeys(own[name] for own in used if own.get(name) is not None))
        if values and (name, values) != ("keep_failed", [False]):
            settings[name] = (
                list(values[0]) if name == "columns" else values[0] if len(values) == 1 else values
            )
    for name in "start", "end", "top", "binary", "normalise":
        if (value := getattr(grid.selection, name)) is not None and value is not False:
            settings[name] = value if isinstance(value, int) else str(value)
    read, events, kept = (
        sum(getattr(s, n) for s in summaries) for n in ("n_read", "n_events", "n_kept")
    )
    counts = {
        "read": read,
        "used": built.n_used,
        **_left_out(built),
        "outside_range": events - kept,
        "outside_top": kept - built.n_used,
    }
    return settings | {f"rows_{name}": n for name, n in counts.items() if n or name == "used"}
