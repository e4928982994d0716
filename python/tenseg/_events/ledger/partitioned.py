"""A ledger from a Dask DataFrame, whose rows stay on the workers.

Each partition goes through the same stages as a shard. Between them, the client settles what must
hold for all partitions. A partition is computed again for each such step, so that none is kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np
from dask.sizeof import sizeof

from tenseg._base.types import Array, Ints
from tenseg._events.columns.choice import Columns
from tenseg._events.formats.frames import describe_pandas
from tenseg._events.formats.source import TOP_ROWS
from tenseg._events.ledger.filters import Filter
from tenseg._events.ledger.record import Ledger
from tenseg._events.ledger.repeats import indexed_keys, without_own_repeats
from tenseg._events.ledger.summary import Summary
from tenseg._events.options import RowOptions
from tenseg._events.parsing.conventions import Conventions, Evidence, settle
from tenseg._events.parsing.parse import parse_rows
from tenseg._events.parsing.rows import Rows
from tenseg._events.parsing.table import Places, Table, load, load_table
from tenseg._events.periods import AUTO
from tenseg._events.selection import Selection
from tenseg._events.values.digests import among
from tenseg._events.values.numbering import Tally, add_tallies
from tenseg._tensor.chunked import in_a_tree, shared

NAME = "a Dask frame"

#: The rows' keys are compared in at most so many tasks.
_MOST_GROUPS = 16


def size_of_fields(value: object) -> int:
    """A worker spills to disk by this size. By default it would count none of the arrays."""
    return sum(map(sizeof, vars(value).values()))


sizeof.register((Summary, Tally), size_of_fields)


@dataclass(frozen=True)
class _Reader:
    """The steps for one partition, with the settings that all of them share."""

    columns: Columns
    options: RowOptions
    selection: Selection
    keeps_rows: bool

    def load(self, frame: Any, number: int) -> Table:
        name, plain = f"partition {number}", self.selection.plain
        if not len(frame):  # An empty partition may not even have the columns.
            return load_table([], self.columns, Places(name, "row"), plain)
        return load(describe_pandas(frame, self.options, name), self.columns, plain)

    def evidence(self, table: Table) -> Evidence:
        return Evidence.of(table, self.options, self.selection.plain)

    def parse(self, table: Table, conventions: Conventions) -> Rows:
        return without_own_repeats(
            parse_rows(table, conventions, self.options, self.selection.every)
        )

    def summary(self, rows: Rows) -> Summary:
        return Summary.of(rows, self.selection.every == AUTO and not self.keeps_rows)


def read_partitions(
    frame: Any, options: RowOptions, selection: Selection, keeps_rows: bool
) -> Ledger:
    partitions = frame.to_delayed()
    tops = (partition.head(TOP_ROWS).compute() for partition in partitions)
    source = describe_pandas(next(filter(len, tops), frame._meta), options, NAME)
    columns = source.choose(options, selection.plain, keeps_rows)
    reader = shared(_Reader(columns, options, selection, keeps_rows))
    tables = [reader.load(partition, i) for i, partition in enumerate(partitions)]
    conventions, notes = settle(dask.compute(*map(reader.evidence, tables)), options)
    common = shared(conventions[0])
    parts = [reader.parse(table, common) for table in tables]
    if "index" in columns.positions and len(parts) > 1:
        parts = _without_shared_rows(parts)
    layers = dask.compute(*(rows.layers.texts for rows in parts)) if options.only else ()
    wanted = Filter.of(options, selection, (text for own in layers for text in own))
    parts = list(map(shared(wanted).apply, parts))
    summaries = _gather(list(map(reader.summary, parts)))
    return Ledger(parts, summaries, wanted, [NAME], notes, is_partitioned=True)


def _without_shared_rows(parts: list[Any]) -> list[Any]:
    """Rows of one transaction and log index stay only in the first partition that has them."""
    keys, n_groups = list(map(dask.delayed(indexed_keys), parts)), min(len(parts), _MOST_GROUPS)
    groups = [[dask.delayed(_group)(own, i, n_groups) for own in keys] for i in range(n_groups)]
    found, owners = map(
        np.concatenate, zip(*dask.compute(*map(dask.delayed(_later), groups)), strict=True)
    )
    drop = dask.delayed(_without_keys)
    own_keys = (found[owners == i] for i in range(len(parts)))
    return [
        drop(rows, own) if len(own) else rows for rows, own in zip(parts, own_keys, strict=True)
    ]


def _group(keys: Array, number: int, n_groups: int) -> Array:
    return keys[(keys != 0) & (keys % n_groups == number)]


def _later(keys: Sequence[Array]) -> tuple[Array, Ints]:
    """Each key that an earlier partition has too, and the partition that has it again."""
    whole, owners = np.concatenate(keys), np.repeat(np.arange(len(keys)), list(map(len, keys)))
    firsts = np.unique(whole, return_index=True)[1]
    return np.delete(whole, firsts), np.delete(owners, firsts)


def _without_keys(rows: Rows, keys: Array) -> Rows:
    return rows.without(repeated=among(indexed_keys(rows), keys))


def _gather(summaries: list[Any]) -> list[Summary]:
    """The workers add up the accounts' counts, and the first summary with events gets the total.

    Otherwise the client would hold most accounts' names once for every partition.
    """
    accounts = in_a_tree(add_tallies, [summary.accounts for summary in summaries])
    accounts, *gathered = dask.compute(accounts, *map(dask.delayed(_without_accounts), summaries))
    first = next((i for i, summary in enumerate(gathered) if summary.n_kept), 0)
    gathered[first] = replace(gathered[first], accounts=accounts)
    return gathered


def _without_accounts(summary: Summary) -> Summary:
    return replace(summary, accounts=Tally([], np.zeros(0, np.int64)))
