"""Events in a Dask DataFrame, which stay on the workers."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import dask
import numpy as np

from tenseg._events.coverage import Coverage
from tenseg._events.grid import Entries, Grid
from tenseg._events.options import RowOptions
from tenseg._events.rows import Rows, parse_rows
from tenseg._events.selection import Selection, Summary
from tenseg._events.table import from_frame
from tenseg._tensor.chunked import Chunked


def read_partitions(
    frame: Any, options: RowOptions, selection: Selection
) -> tuple[Chunked, Grid, list[Summary], Coverage, int]:
    """Partitions may be in any order, but least is moved when they follow time."""
    # Options are passed whole: Dask would otherwise take a dataclass apart, field by field.
    shared = dask.delayed((options, selection), traverse=False)
    parts = [dask.delayed(_parse)(part, i, shared) for i, part in enumerate(frame.to_delayed())]
    summaries = list(dask.compute(*(dask.delayed(Summary.of)(part, shared[1]) for part in parts)))
    grid = Grid.settle(summaries, selection)

    remote = dask.delayed(grid, traverse=False)
    filled = [(part, s) for part, s in zip(parts, summaries, strict=True) if s.n_kept]
    placed = dask.persist(*(remote.place(part) for part, _ in filled))
    measures = dask.compute(*(dask.delayed(_measure)(pair) for pair in placed))
    coverage = Coverage.combine([coverage for coverage, _ in measures])

    # As many blocks as partitions, with about equal numbers of events.
    shares = np.linspace(0, coverage.counts.sum(), len(filled) + 1)[1:-1]
    cuts = np.unique([0, *np.cumsum(coverage.counts).searchsorted(shares), grid.n_periods])
    spans = [grid.periods.index([time for time, _ in summary.extremes]) for _, summary in filled]
    blocks = []
    for start, end in pairwise(cuts.tolist()):
        near = [p for p, (a, b) in zip(placed, spans, strict=True) if a < end and b >= start]
        pieces = [dask.delayed(_cut)(pair, start, end) for pair in near or placed[:1]]
        blocks.append(remote.block(pieces, end - start))
    tensor = Chunked(grid.slice_shape, dask.persist(*blocks), np.diff(cuts).tolist(), dense=False)
    return tensor, grid, summaries, coverage, sum(count for _, count in measures)


def _parse(frame: Any, number: int, shared: tuple[RowOptions, Selection]) -> Rows:
    options, selection = shared
    return parse_rows(from_frame(frame, options, f"partition {number}"), options, selection.plain)


def _measure(placed: tuple[Entries, Coverage]) -> tuple[Coverage, int]:
    return placed[1], len(placed[0].weights)


def _cut(placed: tuple[Entries, Coverage], start: int, end: int) -> Entries:
    return placed[0].between(start, end)
