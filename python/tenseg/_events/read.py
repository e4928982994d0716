"""`read_events`: files or a frame, to a sparse labelled tensor."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from tenseg._base.warn import warn
from tenseg._events.coverage import Coverage
from tenseg._events.files import layer_names, read_file
from tenseg._events.grid import Grid
from tenseg._events.labels import lookalike_note
from tenseg._events.options import RowOptions
from tenseg._events.overlap import overlap_notes
from tenseg._events.periods import Every
from tenseg._events.rows import Rows, parse_rows
from tenseg._events.selection import Selection, Summary
from tenseg._events.table import from_frame
from tenseg._tensor import LabelledTensor, Tensor
from tenseg._tensor.convert import is_instance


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
) -> LabelledTensor:
    """Turn a list of transfers into a sparse (layer ×) source × target × time tensor.

    Parameters
    ----------
    data
        A path, several paths, or a pandas or Dask DataFrame. Files may be delimited text (also
        gzipped), Parquet or xlsx. Several files with no layer column make a layer each.
    every
        The length of a period, such as ``"1h"``, ``"1D"`` (the default), ``"1W"`` or ``"1month"``;
        or a whole number, when the times count blocks or steps.
    time, source, target, layer
        Columns, where they are not recognised. ``layer=False`` merges the layers.
    weight
        A column to add up. Without it, events are counted.
    start, end
        The range to keep. An end that is a date includes that day.
    top
        Keep only the events among the busiest so many accounts.
    binary
        Record only whether each edge was active.
    normalise
        Divide each period by its total.
    columns
        The names of all the columns, for a file with no header.
    sheet, encoding, decimal, dayfirst, time_unit
        Settle what a file leaves ambiguous. An error says when one is needed.
    timezone
        The zone whose clock cuts the periods. Times with no zone are taken to be in it.
    bad_rows
        ``"error"`` stops at a row that cannot be read. ``"skip"`` leaves it out, with a warning.

    Returns
    -------
    LabelledTensor
        Its ``settings`` say which columns were chosen and how many rows were used.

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
    )
    length = None if every is None else Every.parse(every)
    selection = Selection(length, start, end, top, binary, normalise)
    tensor: Tensor
    notes: list[str] = []
    if is_instance(data, "dask.dataframe", "DataFrame"):
        from tenseg._events.partitioned import read_partitions

        names = ["a Dask frame"]
        tensor, grid, summaries, coverage, n_used = read_partitions(data, options, selection)
    else:
        parts = _read_parts(data, options, selection)
        names = [part.places.name for part in parts]
        summaries = [Summary.of(part, selection) for part in parts]
        grid = Grid.settle(summaries, selection)
        entries, coverages = zip(*(grid.place(p) for p in parts if len(p.times)), strict=True)
        notes += overlap_notes(parts, grid)
        del parts
        tensor = grid.block(entries, grid.n_periods)
        coverage, n_used = Coverage.combine(coverages), sum(len(e.weights) for e in entries)

    notes += [summary.skipped_note for summary in summaries if summary.skipped_note]
    notes += coverage.notes(grid.periods, *grid.places)
    events = grid.labelled(tensor, summaries[0].options)
    for mode, noun in ("layer", "layers"), ("source", "accounts"):
        notes += lookalike_note(events.labels[mode], noun) if mode in events.labels else []
    for note in notes:
        warn(note)
    return replace(events, settings=_settings(names, summaries, grid, n_used), notes=tuple(notes))


def _read_parts(data: Any, options: RowOptions, selection: Selection) -> list[Rows]:
    if isinstance(data, pd.DataFrame):
        return [parse_rows(from_frame(data, options), options, selection.plain)]
    is_many = isinstance(data, Iterable) and not isinstance(data, str)
    paths = list(data) if is_many else [data]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise TypeError(f"Give a path, a list of paths or a DataFrame, not {type(data).__name__}.")
    if not paths:
        raise ValueError("The list of files is empty.")
    names = layer_names(paths)
    parts = [parse_rows(read_file(path, options), options, selection.plain) for path in paths]
    if len(parts) == 1 or options.layer is False:
        return parts
    return [part.in_layer(name) for part, name in zip(parts, names, strict=True)]


def _settings(
    names: list[str], summaries: Sequence[Summary], grid: Grid, n_used: int
) -> dict[str, Any]:
    """What was read and how, in plain values that can be saved and shown."""
    settings: dict[str, Any] = {"data": names, "every": grid.periods.every.text}
    used = [asdict(summary.options) | summary.names for summary in summaries]
    for name in dict.fromkeys(name for own in used for name in own if name != "bad_rows"):
        values = list(dict.fromkeys(own[name] for own in used if own.get(name) is not None))
        if values:
            settings[name] = (
                list(values[0]) if name == "columns" else values[0] if len(values) == 1 else values
            )
    for name in "start", "end", "top", "binary", "normalise":
        if (value := getattr(grid.selection, name)) is not None and value is not False:
            settings[name] = value if isinstance(value, int) else str(value)
    read, kept, skipped = (
        sum(getattr(s, n) for s in summaries) for n in ("n_read", "n_kept", "n_skipped")
    )
    counts = {
        "rows_read": read,
        "rows_used": n_used,
        "rows_skipped": skipped,
        "rows_outside_range": read - skipped - kept,
        "rows_outside_top": kept - n_used,
    }
    return settings | {
        name: count for name, count in counts.items() if count or name == "rows_used"
    }
