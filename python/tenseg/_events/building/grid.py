"""The tensor's axes, which are chosen from summaries of the parts, and each event's indices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._events.building.coverage import Coverage
from tenseg._events.building.summing import sum_events
from tenseg._events.ledger.record import Ledger
from tenseg._events.options import RowOptions, option
from tenseg._events.parsing.rows import Rows
from tenseg._events.periods import AUTO, Every, Periods
from tenseg._events.selection import Selection
from tenseg._events.values.labels import as_index, positions_in
from tenseg._events.values.numbering import Numbering
from tenseg._events.values.zones import DAY
from tenseg._tensor import LabelledTensor, Sparse, Tensor

MAX_PERIODS = 1_000_000


@dataclass(frozen=True)
class Entries:
    """Events as an index array for each mode, time last, and their weights."""

    indices: tuple[Array, ...]
    weights: Floats

    @property
    def columns(self) -> tuple[Array, ...]:
        return (*self.indices, self.weights)

    def between(self, start: int, end: int) -> Entries:
        keep = (self.indices[-1] >= start) & (self.indices[-1] < end)
        *cells, times = (index[keep] for index in self.indices)
        return Entries((*cells, times - start), self.weights[keep])


@dataclass(frozen=True)
class Grid:
    """The tensor's axes: its periods, and the order of its layers and accounts."""

    selection: Selection
    periods: Periods
    n_periods: int
    #: For each mode but time, the position of each label.
    positions: dict[str, Numbering]
    #: The locations of the earliest and the latest event, for messages.
    places: tuple[str, str]

    @classmethod
    def settle(cls, ledger: Ledger, selection: Selection) -> Grid:
        filled = ledger.filled
        is_dated, zone = filled[0].is_dated, filled[0].log.options.timezone
        extremes = sorted(extreme for summary in filled for extreme in summary.extremes)
        (first, first_place), (last, last_place) = extremes[0], extremes[-1]
        # Months that were cut into days would look like a spike on each first day.
        is_monthly = all(summary.is_monthly for summary in filled) and last - first > 32 * DAY
        every = selection.every or Every.parse("1month" if is_monthly else "1D" if is_dated else 1)
        if every == AUTO:
            gaps = [s.resolution for s in filled] + [b - a for (a, _), (b, _) in pairwise(extremes)]
            every = Every.fitting(last - first, min(filter(None, gaps), default=0), is_dated)
        if is_dated == every.is_plain:
            raise ValueError(
                f"every={every.text} does not suit all the times: dates need a length such as "
                "'1D', and counts of blocks or steps a whole number."
            )
        periods = Periods.starting(every, first, zone, selection.anchor(is_dated, zone))
        n_periods = int(periods.index(last)) + 1
        if not 0 < n_periods <= MAX_PERIODS:
            raise ValueError(
                f"every={every.text} makes {n_periods:,} periods from {periods.describe(first)} "
                f"({first_place}) to {periods.describe(last)} ({last_place}), and the limit is "
                f"{MAX_PERIODS:,}. Use a longer {option('every')}, or, if one of those dates is a "
                f"stray, set {option('start')} or {option('end')}."
            )
        modes = dict.fromkeys(["source", "target"], numbered(ledger.accounts(selection.top)))
        if layers := ledger.layers():
            modes = {"layer": numbered(layers), **modes}
        return cls(selection, periods, n_periods, modes, (first_place, last_place))

    @property
    def slice_shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.positions.values()))

    def labels(self) -> dict[str, Any]:
        """A pandas Index for each mode but time."""
        modes = [mode for mode in self.positions if mode != "target"]
        labels = {mode: as_index(list(self.positions[mode]), mode) for mode in modes}
        return {**labels, "target": labels["source"].rename("target")}

    def labelled(self, tensor: Tensor, options: RowOptions) -> LabelledTensor:
        labels = {**self.labels(), "time": self.periods.labels(range(self.n_periods))}
        return LabelledTensor(tensor, tuple(labels), labels, _reading=(self, options))

    def place(self, rows: Rows) -> tuple[Entries, Coverage]:
        """The indices of a part's events, and how they cover the periods."""
        periods: Ints = self.periods.index(rows.times)
        coverage = Coverage.measure(rows.times, periods, self.n_periods)
        labels = rows.labels
        indices = positions_in(self.positions["source"], [labels["source"], labels["target"]])
        if "layer" in self.positions:
            layers = self.positions["layer"]
            indices.insert(0, labels["layer"].as_known(layers).positions(layers))
        indices.append(periods.astype(np.int32))
        weights = _ones(len(periods)) if rows.weights is None else rows.weights
        if self.selection.top:
            keep = (indices[-3] >= 0) & (indices[-2] >= 0)
            indices, weights = [index[keep] for index in indices], weights[keep]
        return Entries(tuple(indices), weights), coverage

    def blocks(self, parts: Sequence[Entries], n_periods: int) -> tuple[Sparse, Sparse]:
        """The tensor of a run of periods, from all of its events; and their plain counts."""
        shape, (*indices, weights) = (*self.slice_shape, n_periods), parts[0].columns
        if len(parts) > 1:
            *indices, weights = map(np.concatenate, zip(*(p.columns for p in parts), strict=True))
        sums, counts = sum_events(shape, indices, weights)
        if not np.isfinite(sums.rows.values).all():
            raise ValueError("The amounts of one edge add up to more than 1.8e308 in a period.")
        return self.selection.finish(sums), counts

    def block(self, parts: Sequence[Entries], n_periods: int) -> Sparse:
        """The tensor of a run of periods, from all of its events."""
        return self.blocks(parts, n_periods)[0]

    def count_block(self, parts: Sequence[Entries], n_periods: int) -> Sparse:
        """As `block`, but with each event counted as 1."""
        ones = [replace(part, weights=_ones(len(part.weights))) for part in parts]
        return self.block(ones, n_periods)


@dataclass(frozen=True)
class Built:
    """A tensor, with what was learned in building it."""

    tensor: Tensor
    #: Builds the tensor of the numbers of events.
    count: Callable[[], Tensor]
    coverage: Coverage
    n_used: int


def _ones(length: int) -> Floats:
    """A read-only array that takes no memory."""
    return np.broadcast_to(1.0, length)


def numbered(labels: Sequence[str]) -> Numbering:
    return Numbering(list(labels))
