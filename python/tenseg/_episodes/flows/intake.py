"""From a DataFrame of transfers to parts that hold whole layers, here or on Dask's workers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.flows.clock import Clock
from tenseg._episodes.flows.marks import Partition
from tenseg._episodes.shared import frames
from tenseg._episodes.shared.parts import PART_SIZE, Parts, Table
from tenseg._episodes.shared.sums import narrow, running_total
from tenseg._events.options import option
from tenseg._tensor.convert import is_dask_frame


@dataclass(frozen=True, eq=False)
class Rows(Table):
    """Transfers, with numbers for their layers and accounts."""

    #: Each row's place in the whole frame.
    positions: Ints
    layers: Array
    times: Ints
    sources: Array
    targets: Array
    amounts: Floats
    #: A hash of each row's item, which is 0 for none; or None if the frame has no items.
    items: Array | None

    @property
    def has_item(self) -> Array:
        return np.zeros(len(self), bool) if self.items is None else self.items != 0


@dataclass(frozen=True, eq=False)
class Intake:
    #: In each, the rows are sorted by layer and then by time.
    parts: Parts[Rows]
    accounts: pd.Index
    #: None if the frame has no such column.
    layers: pd.Index | None
    clock: Clock
    #: Those of a Dask frame.
    partitions: list[Partition]
    #: Into how many pieces to cut other work on all the rows.
    n_chunks: int


@dataclass(frozen=True, eq=False)
class _Survey:
    """What the client must know of a frame, or of one partition."""

    accounts: pd.Index
    layers: pd.Index
    layer_sizes: Ints
    #: The earliest and the latest time of each partition that has rows.
    ends: list[int]
    #: Whether any row has an amount or an item.
    is_followable: bool


def take_in(transfers: Any) -> Intake:
    """``transfers`` must have the columns that `read_transfers` gives."""
    transfers = transfers[[name for name in frames.COLUMNS if name in transfers.columns]]
    read = _on_workers if is_dask_frame(transfers) else _in_memory
    chunks, survey, partitions = read(transfers)
    is_merely_empty = not survey.ends and {"amount", "item"} & set(transfers.columns)
    if not (survey.is_followable or is_merely_empty):
        raise ValueError(
            "These transfers have neither amounts nor items, so there is nothing to follow. Name "
            f"their column with {option('amount')} or {option('item')} when reading them, or use "
            "episodes, which needs only counts."
        )
    # A layer goes to the part in which its first row falls, if all parts had the same size.
    firsts = running_total(survey.layer_sizes)
    n_chunks = len(partitions) or int(firsts[-1]) // PART_SIZE + 1
    part_of = narrow(np.unique(firsts[:-1] // (firsts[-1] // n_chunks + 1), return_inverse=True)[1])
    parts = chunks.shuffle(_split, _joined, int(part_of.max(initial=0)) + 1, part_of)
    ends, is_dated = survey.ends or [0], transfers.dtypes["time"].kind == "M"
    clock = Clock(min(ends), max(ends), is_dated, frames.zone_of(transfers))
    layers = survey.layers if "layer" in transfers.columns else None
    return Intake(parts, survey.accounts, layers, clock, partitions, n_chunks)


def _in_memory(frame: pd.DataFrame) -> tuple[Parts[Rows], _Survey, list[Partition]]:
    """A chunk fits in the cache while it is sorted by layer."""
    (rows, survey), n = _numbered(frame), max(len(frame), 1)
    step = PART_SIZE if len(survey.layers) > 1 else n
    return Parts([rows.between(first, first + step) for first in range(0, n, step)]), survey, []


def _numbered(frame: pd.DataFrame) -> tuple[Rows, _Survey]:
    (sources, targets), accounts = _codes(frame, "source", "target")
    (layers,), names = (
        _codes(frame, "layer")
        if "layer" in frame
        else ([np.zeros(len(frame), np.int32)], pd.Index([0]))
    )
    times, amounts = frames.times_of(frame), frames.amounts_of(frame)
    rows = Rows(
        np.arange(len(frame)), layers, times, sources, targets, amounts, frames.items_of(frame)
    )
    ends = [int(times.min()), int(times.max())] if len(times) else []
    is_followable = bool(rows.has_item.any() or not np.isnan(amounts).all())
    sizes = np.bincount(layers, minlength=len(names))
    return rows, _Survey(accounts, names, sizes, ends, is_followable)


def _codes(frame: pd.DataFrame, *names: str) -> tuple[list[Array], pd.Index]:
    """Each column as places in one index of their labels."""
    columns = [frame[name] for name in names]
    categories = [getattr(column.dtype, "categories", None) for column in columns]
    if all(own is not None and own.equals(categories[0]) for own in categories):
        codes, labels = [column.array.codes for column in columns], categories[0]
    else:
        joined, labels = pd.factorize(pd.concat(columns, ignore_index=True))
        codes, labels = np.split(joined, len(columns)), pd.Index(np.asarray(labels))
    for name, own in zip(names, codes, strict=True):
        if own.min(initial=0) < 0:
            raise frames.missing(frame, name)
    return [own.astype(np.int32, copy=False) for own in codes], labels


def _on_workers(transfers: Any) -> tuple[Parts[Rows], _Survey, list[Partition]]:
    """Each partition numbers its own labels, and is then told their numbers in the whole ledger."""
    import dask

    from tenseg._episodes.shared.dask_parts import DaskParts, task

    delayed = transfers.to_delayed()
    numbered, known = dask.persist(
        *([task(f, part) for part in delayed] for f in (_numbered, Partition.of))
    )
    surveys, partitions = dask.compute([pair[1] for pair in numbered], known)
    account_numbers, accounts = _merged([survey.accounts for survey in surveys])
    layer_numbers, layers = _merged([survey.layers for survey in surveys])
    sizes, chunks = np.zeros(len(layers), np.int64), []
    for i, survey in enumerate(surveys):
        numbers = map(dask.delayed, (account_numbers[i], layer_numbers[i]))
        chunks.append(task(_renumbered, numbered[i], int(sizes.sum()), *numbers))
        sizes[layer_numbers[i]] += survey.layer_sizes
    ends = [time for survey in surveys for time in survey.ends]
    whole = _Survey(accounts, layers, sizes, ends, any(own.is_followable for own in surveys))
    return DaskParts(chunks), whole, partitions


def _merged(indexes: list[pd.Index]) -> tuple[list[Array], pd.Index]:
    first, *others = [index for index in indexes if len(index)] or indexes
    codes, labels = first.append(others).factorize()
    return np.split(codes.astype(np.int32), np.cumsum(list(map(len, indexes)))[:-1]), labels


def _renumbered(pair: tuple[Rows, _Survey], first: int, accounts: Array, layers: Array) -> Rows:
    rows = pair[0]
    ends = {"sources": accounts[rows.sources], "targets": accounts[rows.targets]}
    return replace(rows, positions=rows.positions + first, layers=layers[rows.layers], **ends)


def _split(rows: Rows, n_parts: int, part_of: Array) -> list[Rows]:
    rows = _by_layer(rows)
    cuts = rows.layers.searchsorted(part_of.searchsorted(np.arange(n_parts + 1)))
    return [rows.between(first, stop) for first, stop in pairwise(cuts)]


def _joined(pieces: list[Rows]) -> Rows:
    rows = _by_layer(Rows.join(pieces))
    is_back = (rows.times[1:] < rows.times[:-1]) & (rows.layers[1:] == rows.layers[:-1])
    return rows[np.lexsort([rows.times, rows.layers])] if is_back.any() else rows


def _by_layer(rows: Rows) -> Rows:
    is_sorted = (rows.layers[1:] >= rows.layers[:-1]).all()
    return rows if is_sorted else rows[np.argsort(narrow(rows.layers), kind="stable")]
