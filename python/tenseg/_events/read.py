"""The two readers: `read_transfers` keeps a ledger's rows, and `read_events` adds them up.

They share most of their options. Each lists them all, so that `help` and editors can show them.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

from tenseg._base.display import counted
from tenseg._base.memory import release_freed_memory
from tenseg._base.warn import warn
from tenseg._events.account_names import AccountNames
from tenseg._events.building import tensor
from tenseg._events.building.frame import DETAILS, Schema, build_frame, item_notes
from tenseg._events.building.grid import Grid
from tenseg._events.building.weighting import weigh_by_amounts
from tenseg._events.ledger.in_memory import ReadProgress, read_files
from tenseg._events.ledger.notes import zero_notes
from tenseg._events.ledger.record import Ledger
from tenseg._events.ledger.summary import Summary
from tenseg._events.options import RowOptions
from tenseg._events.periods import AUTO, parse_every
from tenseg._events.selection import Selection
from tenseg._events.values.labels import as_index
from tenseg._tensor import LabelledTensor
from tenseg._tensor.convert import is_dask_frame

Names = str | int | os.PathLike[str] | Iterable[Any] | None


def read_events(
    data: Any,
    *,
    every: Any = None,
    time: str | None = None,
    source: str | None = None,
    target: str | None = None,
    layer: str | bool | None = None,
    weight: str | None = None,
    amount: str | bool | None = None,
    start: Any = None,
    end: Any = None,
    only: Names = None,
    ignore: Names = None,
    min_amount: float | None = None,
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
        polars, pyarrow or DuckDB. Files may be delimited text, JSON, Parquet, Feather or xlsx, and
        may be compressed. Several files with no layer column make a layer each, unless they overlap
        or are shards. The result of `read_transfers` gives the same events as its files do.
    every
        The length of a period, such as ``"1h"``, ``"1D"``, ``"1W"`` or ``"1month"``; or a whole
        number, when the times count blocks or steps. ``"auto"`` picks a round length that gives a
        few hundred periods. The default is a day, or a month if the times are months.
    time, source, target, layer
        The names of these columns, if they are not recognised. ``layer=False`` merges the layers.
    weight
        A column to add up. Without it, events are counted.
    amount
        The column that ``min_amount`` looks at, if it is not the weight and is not recognised.
    start, end
        The range to keep. An end that is a date includes that day.
    only
        The layers to keep, each by its symbol or its contract.
    ignore
        Accounts whose transfers are dropped: a list, or a file with one on each line.
    min_amount
        Drop the rows whose amount is smaller than this in size, in the data's own units.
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
    selection = Selection(parse_every(every), start, end, top, binary, normalise)
    return read(data, _row_options(locals()), selection)


def read_transfers(
    data: Any,
    *,
    amount: str | bool | None = None,
    item: str | bool | None = None,
    time: str | None = None,
    source: str | None = None,
    target: str | None = None,
    layer: str | bool | None = None,
    start: Any = None,
    end: Any = None,
    only: Names = None,
    ignore: Names = None,
    min_amount: float | None = None,
    every: Any = None,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    timezone: str = "UTC",
    bad_rows: str = "error",
    keep_failed: bool = False,
) -> Any:
    """Read a ledger's transfers, and keep each as a row.

    It takes the same input as `read_events`, and leaves out the same rows. The options that are not
    described here are described there.

    Parameters
    ----------
    amount, item
        The columns of amounts and of items, such as NFTs' IDs, if they are not recognised. False
        reads none.
    every
        Matters only as a whole number, which says that the times count blocks or steps.

    Returns
    -------
    pandas.DataFrame, or a Dask DataFrame if the input is one
        With the columns ``time``, ``source`` and ``target`` and, where the data has them,
        ``layer``, ``amount``, ``item`` and ``transaction``. It is sorted by time. Ties go by block
        and log index, or else stay in the order of the input. ``attrs["settings"]`` says which
        columns were chosen and how many rows were used, and ``attrs["notes"]`` has every remark.
        If the data has the accounts' name tags, ``attrs["names"]`` gives them by account.

    Examples
    --------
    >>> frame, _ = tenseg.simulate.transfers("layer-swap", seed=0)
    >>> transfers = tenseg.read_transfers(frame)
    >>> list(transfers.columns)
    ['time', 'source', 'target', 'layer', 'amount']
    >>> transfers.attrs["settings"]["source"]
    'sender'
    """
    return read_rows(data, _row_options(locals()), Selection(parse_every(every), start, end))


def _no_progress(doing: str, fraction: float | None) -> None:
    pass


def read(
    data: Any, options: RowOptions, selection: Selection, progress: ReadProgress = _no_progress
) -> LabelledTensor:
    """`read_events`, with its options checked already, and with a report of its progress."""
    ledger = _ledger(data, options, selection, progress, keeps_rows=False)
    return _events(ledger, selection, progress)


def read_rows(
    data: Any, options: RowOptions, selection: Selection, progress: ReadProgress = _no_progress
) -> Any:
    """`read_transfers`, with its options checked already, and with a report of its progress."""
    # With no periods to make, block numbers need no length, as under "auto".
    selection = selection if selection.plain else replace(selection, every=AUTO)
    ledger = _ledger(data, options, selection, progress, keeps_rows=True)
    accounts = as_index(ledger.accounts(), "source")
    frame, schema = _frame(ledger)
    ledger.parts.clear()
    settings = ledger.settings(ledger.n_kept)
    settings = {k: own for k, own in settings.items() if k not in DETAILS or k in schema.details}
    warnings = ledger.warnings({"layer": schema.layers, "source": accounts})
    if not ledger.is_partitioned and options.amount is None:
        warnings += item_notes(frame, settings.get("amount"))
    _finish(warnings)
    frame.attrs = {"settings": settings, "notes": [*warnings, *zero_notes(ledger.summaries)]}
    if names := ledger.name_tags():
        frame.attrs["names"] = AccountNames(names)
    return frame


def read_both(
    files: Any,
    options: RowOptions,
    selection: Selection,
    progress: ReadProgress,
    weighs: bool = True,
) -> tuple[LabelledTensor, Any]:
    """The events and the rows, from one reading of files.

    If it ``weighs``, any amounts are added up; otherwise the events are those that `read` gives.
    """
    is_named = options.amount is not None or options.weight is not None
    if options.amount is None:  # The rows' amounts are the column that is added up, if any is.
        options = replace(options, amount=options.weight)
    ledger = _ledger(files, options, selection, progress, keeps_rows=True)
    frame, schema = _frame(ledger)
    amount = ledger.settings(ledger.n_kept).get("amount") if "amount" in schema.details else None
    notes = list(ledger.notes)
    if not is_named:
        notes += item_notes(frame, amount)
    # Unless the user names a column of amounts, binary and normalise apply to the counts.
    needs_counts = not is_named and (selection.binary or selection.normalise)
    weight = amount if weighs and not needs_counts else None
    if selection.every == AUTO:
        summaries = [Summary.of(rows, with_resolution=True) for rows in ledger.parts]
        ledger = replace(ledger, summaries=summaries)
    if weight:
        notes += weigh_by_amounts(ledger)
    ledger.parts[:] = [replace(rows, details={}) for rows in ledger.parts]
    return _events(replace(ledger, notes=notes), selection, progress, weight), frame


def _ledger(
    data: Any, options: RowOptions, selection: Selection, progress: ReadProgress, keeps_rows: bool
) -> Ledger:
    """If it ``keeps_rows``, each row's amount, item and transaction are read too."""
    if not is_dask_frame(data):
        return read_files(data, options, selection, keeps_rows, progress)
    from tenseg._events.ledger.partitioned import read_partitions

    return read_partitions(data, options, selection, keeps_rows)


def _frame(ledger: Ledger) -> tuple[Any, Schema]:
    if not ledger.is_partitioned:
        return build_frame(ledger)
    from tenseg._events.building import partitioned

    return partitioned.build_frame(ledger)


def _events(
    ledger: Ledger, selection: Selection, progress: ReadProgress, weight: Any = None
) -> LabelledTensor:
    progress(f"grouping {counted(ledger.n_kept, 'event')}", None)
    grid = Grid.settle(ledger, selection)
    if ledger.is_partitioned:
        from tenseg._events.building import partitioned

        built = partitioned.build(ledger, grid)
    else:
        built = tensor.build(ledger, grid)
    events, warnings = tensor.labelled(ledger, grid, built, weight)
    _finish(warnings)
    return events


def _finish(warnings: list[str]) -> None:
    for note in warnings:
        warn(note)
    release_freed_memory()


def _row_options(arguments: dict[str, Any]) -> RowOptions:
    """Those of a reader's arguments that are fields of `RowOptions`."""
    names = {field.name for field in fields(RowOptions)}
    return RowOptions(**{name: value for name, value in arguments.items() if name in names})
