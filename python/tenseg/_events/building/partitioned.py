"""Building on Dask's workers. Least data moves if the partitions follow one another in time."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import Any

import dask
import dask.dataframe
import numpy as np
from dask.dataframe.utils import clear_known_categories
from dask.sizeof import sizeof

from tenseg._base.runs import balanced_cuts
from tenseg._base.types import Ints
from tenseg._events.building.coverage import Coverage
from tenseg._events.building.frame import Schema, Survey, survey
from tenseg._events.building.grid import Built, Entries, Grid
from tenseg._events.ledger.partitioned import size_of_fields
from tenseg._events.ledger.record import Ledger
from tenseg._events.parsing.rows import Rows
from tenseg._events.values.labels import Labels
from tenseg._tensor.chunked import Chunked, shared

sizeof.register((Entries, Rows, Labels), size_of_fields)

#: So many times of each partition show where to cut the ledger into pieces of equal size.
_SAMPLE = 200


def build(ledger: Ledger, grid: Grid) -> Built:
    """The tensor, in as many blocks as there are partitions, with about equal numbers of events."""
    remote = shared(grid)
    placing = list(map(remote.place, _filled_parts(ledger)))
    placed = dask.persist(*placing)
    measures = dask.compute(*(dask.delayed(_measure)(pair) for pair in placed))
    coverage = Coverage.combine([coverage for coverage, _ in measures])

    cuts = balanced_cuts(coverage.counts, len(placing))
    spans = list(map(grid.periods.index, _spans(ledger)))
    chunked = partial(_chunked, grid.slice_shape, cuts, spans)
    tensor, count = chunked(placed, remote.block), partial(chunked, placing, remote.count_block)
    return Built(tensor, count, coverage, sum(count for _, count in measures))


def build_frame(ledger: Ledger) -> tuple[Any, Schema]:
    """A lazy frame whose partitions follow one another in time."""
    parts, spans = _filled_parts(ledger), _spans(ledger)
    surveys, samples = zip(*dask.compute(*map(dask.delayed(_survey), parts)), strict=True)
    schema = Schema.of(ledger, surveys)
    sizes = np.repeat([summary.n_kept for summary in ledger.filled], _SAMPLE)
    times = np.concatenate(samples)
    shares = np.linspace(0, 1, len(parts) + 1)[1:-1]
    inner = np.quantile(times, shares, method="inverted_cdf", weights=sizes).astype(np.int64)
    cuts = np.unique([np.min(spans), *inner, np.max(spans) + 1]).tolist()
    remote, pieces = shared(schema), []
    for start, end in pairwise(cuts):
        near = _meeting(parts, spans, start, end)
        pieces.append(remote.frame([dask.delayed(_between)(rows, start, end) for rows in near]))
    nothing = Labels.constant("", 0)
    none = Rows.of(np.empty(0, np.int64), {"source": nothing, "target": nothing}, np.empty(0), True)
    meta = schema.frame([none])
    # Each partition has its own categories of accounts and items, but all have the same layers.
    varying = [name for name in meta if name != "layer" and meta[name].dtype == "category"]
    meta = clear_known_categories(meta, varying)
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_delayed(pieces, meta, verify_meta=False), schema


def _filled_parts(ledger: Ledger) -> list[Any]:
    return [part for part, own in zip(ledger.parts, ledger.summaries, strict=True) if own.n_kept]


def _spans(ledger: Ledger) -> list[list[int]]:
    return [[time for time, _ in summary.extremes] for summary in ledger.filled]


def _meeting(parts: Any, spans: list[Any], start: int, end: int) -> list[Any]:
    """The parts whose spans meet a range; or, as there must be one, the first."""
    near = [part for part, (a, b) in zip(parts, spans, strict=True) if a < end and b >= start]
    return near or list(parts[:1])


def _chunked(
    shape: tuple[int, ...], cuts: list[int], spans: list[Any], placed: Any, block: Any
) -> Chunked:
    """A block between each two ``cuts``, from the partitions whose ``spans`` of periods meet it."""
    blocks = []
    for start, end in pairwise(cuts):
        near = _meeting(placed, spans, start, end)
        blocks.append(block([dask.delayed(_cut)(pair, start, end) for pair in near], end - start))
    return Chunked(shape, dask.persist(*blocks), np.diff(cuts).tolist(), dense=False)


def _measure(placed: tuple[Entries, Coverage]) -> tuple[Coverage, int]:
    return placed[1], len(placed[0].weights)


def _cut(placed: tuple[Entries, Coverage], start: int, end: int) -> Entries:
    return placed[0].between(start, end)


def _survey(rows: Rows) -> tuple[Survey, Ints]:
    return survey(rows), rows.times[np.linspace(0, len(rows) - 1, _SAMPLE).astype(int)]


def _between(rows: Rows, start: int, end: int) -> Rows:
    return rows.take(np.flatnonzero((rows.times >= start) & (rows.times < end)))
