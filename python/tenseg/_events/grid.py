"""The tensor's axes, settled from summaries of the rows, and each event's place on them.

Only summaries and the grid pass between parts, so the parts may be on other machines.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._events.coverage import Coverage
from tenseg._events.labels import as_index, in_order
from tenseg._events.options import RowOptions, option
from tenseg._events.periods import Every, Periods
from tenseg._events.rows import Rows
from tenseg._events.selection import Selection, Summary
from tenseg._tensor import LabelledTensor, Sparse, Tensor

MAX_PERIODS = 1_000_000


@dataclass(frozen=True)
class Entries:
    """Events as an index array for each mode, time last, and their weights."""

    indices: tuple[Array, ...]
    weights: Floats

    def between(self, start: int, end: int) -> Entries:
        keep = (self.indices[-1] >= start) & (self.indices[-1] < end)
        *cells, times = (index[keep] for index in self.indices)
        return Entries((*cells, times - start), self.weights[keep])


@dataclass(frozen=True)
class Grid:
    selection: Selection
    periods: Periods
    n_periods: int
    #: For each mode but time, the position of each label.
    positions: dict[str, dict[str, int]]
    #: Where the earliest and the latest event stand.
    places: tuple[str, str]

    @classmethod
    def settle(cls, summaries: Sequence[Summary], selection: Selection) -> Grid:
        filled = [summary for summary in summaries if summary.n_kept]
        if not filled:
            n_good = sum(summary.n_read - summary.n_skipped for summary in summaries)
            notes = [summary.skipped_note for summary in summaries if summary.skipped_note]
            cause = (
                f"none of the {n_good:,} is between start and end."
                if n_good
                else f"{summaries[0].name} has no rows."
            )
            raise ValueError(f"There are no events: {notes[0] if notes and not n_good else cause}")
        is_dated = filled[0].is_dated
        every = selection.every or Every.parse("1D" if is_dated else 1)
        if any(summary.is_dated == every.is_plain for summary in filled):
            raise ValueError(
                f"every={every.text} does not suit all the times: dates need a length such as "
                "'1D', and counts of blocks or steps a whole number."
            )
        extremes = sorted(extreme for summary in filled for extreme in summary.extremes)
        (first, first_place), (last, last_place) = extremes[0], extremes[-1]
        anchor = selection.bounds(is_dated, filled[0].options.timezone)[0]
        periods = Periods.starting(every, first, anchor)
        n_periods = int(periods.index(last)) + 1
        if not 0 < n_periods <= MAX_PERIODS:
            raise ValueError(
                f"every={every.text} makes {n_periods:,} periods from {periods.describe(first)} "
                f"({first_place}) to {periods.describe(last)} ({last_place}), and the limit is "
                f"{MAX_PERIODS:,}. Use a longer {option('every')}, or, if one of those dates is a "
                f"stray, set {option('start')} or {option('end')}."
            )
        counts: Counter[str] = Counter()
        for summary in filled:
            counts.update(summary.accounts)
        accounts = in_order(counts)
        if selection.top:
            accounts = in_order(sorted(accounts, key=lambda name: -counts[name])[: selection.top])
        modes = dict.fromkeys(["source", "target"], numbered(accounts))
        if layers := set().union(*(summary.layers or () for summary in filled)):
            modes = {"layer": numbered(in_order(layers)), **modes}
        return cls(selection, periods, n_periods, modes, (first_place, last_place))

    @property
    def slice_shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.positions.values()))

    def labels(self) -> dict[str, Any]:
        """A pandas Index for each mode but time."""
        return {mode: as_index(list(index), mode) for mode, index in self.positions.items()}

    def labelled(self, tensor: Tensor, options: RowOptions) -> LabelledTensor:
        labels = {**self.labels(), "time": self.periods.labels(range(self.n_periods))}
        return LabelledTensor(tensor, tuple(labels), labels, _reading=(self, options))

    def place(self, rows: Rows) -> tuple[Entries, Coverage]:
        rows = self.selection.in_range(rows)
        periods: Ints = self.periods.index(rows.times)
        coverage = Coverage.measure(rows.times, periods, self.n_periods)
        indices = [rows.labels[mode].positions(index) for mode, index in self.positions.items()]
        indices.append(periods.astype(np.int32))
        weights = np.ones(len(periods)) if rows.weights is None else rows.weights
        if self.selection.top:
            keep = (indices[-3] >= 0) & (indices[-2] >= 0)
            indices, weights = [index[keep] for index in indices], weights[keep]
        return Entries(tuple(indices), weights), coverage

    def block(self, parts: Sequence[Entries], n_periods: int) -> Sparse:
        """A run of periods, from all of its events."""
        if len(parts) > 1:
            indices = tuple(
                map(np.concatenate, zip(*(part.indices for part in parts), strict=True))
            )
            parts = [Entries(indices, np.concatenate([part.weights for part in parts]))]
        indices, weights = parts[0].indices, parts[0].weights
        if len(weights) and weights.min() < weights.max():
            # Added in one order, amounts round alike however the rows were sorted.
            order = np.argsort(weights)
            indices, weights = tuple(index[order] for index in indices), weights[order]
        tensor = Sparse.from_entries((*self.slice_shape, n_periods), indices, weights)
        if not np.isfinite(tensor.rows.values).all():
            raise ValueError("The amounts of one edge add up to more than 1.8e308 in a period.")
        return self.selection.finish(tensor)


def numbered(labels: Sequence[str]) -> dict[str, int]:
    return {label: position for position, label in enumerate(labels)}
