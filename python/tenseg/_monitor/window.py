"""The sliding window of slices that a monitor keeps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tenseg._monitor.units import Units
from tenseg._streams.activity import rounded
from tenseg._streams.cells import mode_totals
from tenseg._tensor import Series, Sparse
from tenseg._tensor.gather import as_sparse
from tenseg._tensor.series import offsets_of


@dataclass(frozen=True, eq=False)
class Window:
    """The latest slices, up to ``capacity``. Each new slice is inserted in the sparse arrays."""

    capacity: int
    units: Units
    #: The slices after the transform `units` (*stabilised*), and their totals along each mode.
    cells: Sparse
    totals: tuple[Sparse, ...]
    #: The totals of `values` along each mode, if the slices are sparse in their own units. They
    #: spare the size test from undoing and summing the whole window at every slice.
    value_totals: tuple[Sparse, ...]

    @classmethod
    def of(cls, cells: Sparse, units: Units, capacity: int) -> Window:
        """``cells`` are already stabilised."""
        return cls(capacity, units, cells, _totals(cells), _value_totals(cells, units))

    def __len__(self) -> int:
        return self.cells.n_times

    @cached_property
    def values(self) -> Sparse:
        """The slices in the data's own units."""
        return self.units.undo(self.cells)

    def with_slice(self, latest: Sparse) -> Window:
        """The window after one more slice, which is already stabilised."""
        append = partial(appended, capacity=self.capacity)
        return replace(
            self,
            cells=append(self.cells, latest),
            totals=tuple(map(append, self.totals, _totals(latest))),
            value_totals=tuple(map(append, self.value_totals, _value_totals(latest, self.units))),
        )


def _totals(cells: Sparse) -> tuple[Sparse, ...]:
    return tuple(as_sparse(total.transform(rounded)) for total in mode_totals(cells))


def _value_totals(cells: Sparse, units: Units) -> tuple[Sparse, ...]:
    return tuple(map(as_sparse, mode_totals(units.undo(cells)))) if units.is_plain else ()


def appended(window: Sparse, latest: Sparse, capacity: int) -> Sparse:
    """Add one slice, whose modes may be longer, and drop the oldest if the window is full."""
    shape = latest.shape[:-1]
    keys, new_keys = np.ravel_multi_index(window.coords, shape), latest.keys()
    times, values, offsets = window.rows.times, window.rows.values, window.rows.offsets
    counts, n_times = window.rows.counts, window.n_times
    if n_times >= capacity:
        # Drop time 0. A cell's times are sorted, so only its first value can be at that time.
        kept = times > 0
        counts = counts - (np.append(times, 1)[offsets[:-1]] == 0) * (counts > 0)
        times, values, n_times = times[kept] - 1, values[kept], n_times - 1

    # Give each cell that is new to the window an empty row, then append each value to its row.
    places = np.searchsorted(keys, new_keys)
    unseen = np.append(keys, -1)[places] != new_keys
    keys = np.insert(keys, places[unseen], new_keys[unseen])
    counts = np.insert(counts, places[unseen], 0)
    rows = np.searchsorted(keys, new_keys[latest.rows.counts > 0])
    ends = np.cumsum(counts)[rows]
    times, values = np.insert(times, ends, n_times), np.insert(values, ends, latest.rows.values)
    counts[rows] += 1

    active = counts > 0
    series = Series(offsets_of(counts[active]), times, values, n_times + 1)
    return Sparse(shape, np.unravel_index(keys[active], shape), series)


def last(window: Sparse, count: int) -> Sparse:
    """The latest ``count`` slices, or all if there are fewer."""
    return (
        window
        if count >= window.n_times
        else window.between(window.n_times - count, window.n_times)
    )
