"""Events in a Dask DataFrame, which stay on the workers.

Each partition goes through the same steps as a file. Between the steps, the client settles what
must hold for all partitions: first how dates and amounts are written, and then the accounts, the
layers and the range of time. A partition is computed again for each step, so that only the
finished events, which are much smaller, have to be kept.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import dask
import numpy as np
from dask.sizeof import sizeof

from tenseg._events.building.coverage import Coverage
from tenseg._events.building.event_selection import Selection, Summary
from tenseg._events.building.grid import Built, Entries, Grid
from tenseg._events.column_roles import Columns
from tenseg._events.conventions import Conventions, Evidence, settle
from tenseg._events.formats.frames import describe_pandas
from tenseg._events.loading import Places, Table, load_table
from tenseg._events.options import RowOptions
from tenseg._events.rows import Rows, parse_rows
from tenseg._tensor.chunked import Chunked, shared

NAME = "a Dask frame"


def _size_of_fields(value: object) -> int:
    """A worker spills to disk by this size. By default it would count none of the arrays."""
    return sum(map(sizeof, vars(value).values()))


sizeof.register((Summary, Entries), _size_of_fields)


@dataclass(frozen=True)
class _Reader:
    """The steps for one partition, with the settings that all of them share."""

    columns: Columns
    options: RowOptions
    selection: Selection

    def load(self, frame: Any, number: int) -> Table:
        name, plain = f"partition {number}", self.selection.plain
        if not len(frame):  # An empty partition may not even have the columns.
            return load_table([], self.columns, Places(name, "row"), plain)
        return describe_pandas(frame, self.options, name).load(self.columns, plain)

    def evidence(self, table: Table) -> Evidence:
        return Evidence.of(table, self.options, self.selection.plain)

    def parse(self, table: Table, conventions: Conventions) -> Rows:
        return parse_rows(table, conventions, self.options, self.selection.every)

    def summary(self, rows: Rows) -> Summary:
        return Summary.of(rows, self.selection)


def read_partitions(frame: Any, options: RowOptions, selection: Selection) -> Built:
    """Partitions may be in any order, but least is moved when they follow time."""
    partitions = frame.to_delayed()
    top = partitions[0].head(100).compute()
    source = describe_pandas(top if len(top) else frame._meta, options, NAME)
    reader = shared(_Reader(source.choose(options, selection.plain), options, selection))
    tables = [reader.load(partition, i) for i, partition in enumerate(partitions)]
    conventions, notes = settle(dask.compute(*map(reader.evidence, tables)), options)
    common = shared(conventions[0])
    parts = [reader.parse(table, common) for table in tables]
    summaries = _gather_summaries(list(map(reader.summary, parts)))
    grid = Grid.settle(summaries, selection)

    remote = shared(grid)
    filled = [(remote.place(p), s) for p, s in zip(parts, summaries, strict=True) if s.n_kept]
    placing = [pair for pair, _ in filled]
    placed = dask.persist(*placing)
    measures = dask.compute(*(dask.delayed(_measure)(pair) for pair in placed))
    coverage = Coverage.combine([coverage for coverage, _ in measures])

    # As many blocks as partitions, with about equal numbers of events.
    shares = np.linspace(0, coverage.counts.sum(), len(filled) + 1)[1:-1]
    cuts = np.unique([0, *np.cumsum(coverage.counts).searchsorted(shares), grid.n_periods])
    spans = [grid.periods.index([time for time, _ in summary.extremes]) for _, summary in filled]
    chunked = partial(_chunked, grid.slice_shape, cuts.tolist(), spans)
    tensor, count = chunked(placed, remote.block), partial(chunked, placing, remote.count_block)
    n_used = sum(count for _, count in measures)
    return Built(tensor, count, grid, summaries, coverage, n_used, notes)


def _gather_summaries(summaries: list[Any]) -> list[Summary]:
    """The workers add up the accounts' counts, and the first summary with events gets the total.

    Otherwise the client would hold most accounts' names once for every partition.
    """
    accounts = reduce(dask.delayed(_add_accounts), summaries, None)
    accounts, *gathered = dask.compute(accounts, *map(dask.delayed(_without_accounts), summaries))
    first = next((i for i, summary in enumerate(gathered) if summary.n_kept), 0)
    gathered[first] = replace(gathered[first], accounts=accounts)
    return gathered


def _add_accounts(earlier: Counter[str] | None, summary: Summary) -> Counter[str]:
    total = Counter(earlier)
    total.update(summary.accounts)
    return total


def _without_accounts(summary: Summary) -> Summary:
    return replace(summary, accounts=Counter())


def _chunked(
    shape: tuple[int, ...], cuts: list[int], spans: list[Any], placed: Any, block: Any
) -> Chunked:
    """A block between each two ``cuts``, from the partitions whose ``spans`` of periods meet it."""
    blocks = []
    for start, end in pairwise(cuts):
        near = [p for p, (a, b) in zip(placed, spans, strict=True) if a < end and b >= start]
        pieces = [dask.delayed(_cut)(pair, start, end) for pair in near or placed[:1]]
        blocks.append(block(pieces, end - start))
    return Chunked(shape, dask.persist(*blocks), np.diff(cuts).tolist(), dense=False)


def _measure(placed: tuple[Entries, Coverage]) -> tuple[Coverage, int]:
    return placed[1], len(placed[0].weights)


def _cut(placed: tuple[Entries, Coverage], start: int, end: int) -> Entries:
    return placed[0].between(start, end)
