"""The tables of moments of a sparse tensor, for a run of cells or entries at a time.

A ledger has nearly as many cells as events, so one table for all of them would be several times
the size of the data. A run fits in the processor's cache, and runs can be shared among threads.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from tenseg._base.types import Array, Ints
from tenseg._result.scores import MOMENTS, moments
from tenseg._tensor import CellTable, Series, Sparse

#: The number of non-zeros in a run, unless one series has more.
_RUN = 2**17


def cell_tables(tensor: Sparse, split: int) -> list[Callable[[], CellTable]]:
    """For each run of cells, a function that computes its table."""
    rows = tensor.rows

    def table(first: int, last: int) -> CellTable:
        offsets = rows.offsets[first : last + 1]
        stored = slice(offsets[0], offsets[-1])
        run = Series(offsets - offsets[0], rows.times[stored], rows.values[stored], rows.n_times)
        coords = tuple(index[first:last] for index in tensor.coords)
        return CellTable(tensor.shape[:-1], moments(run, split), coords)

    marks = np.arange(_RUN, len(rows.values), _RUN, dtype=rows.offsets.dtype)
    cuts = [0, *np.unique(np.searchsorted(rows.offsets, marks)).tolist(), len(rows)]
    return [partial(table, first, last) for first, last in pairwise(cuts)]


def total_tables(tensor: Sparse, mode: int, split: int) -> list[Callable[[], CellTable]]:
    """The same for each entry of a mode, whose series is the asinh of its total at each time.

    To group the values by entry and time, each is packed with its place into one 64-bit integer.
    NumPy sorts those several times faster than it sorts one array by another. The values must be
    exact in float32, as stabilised values are.
    """
    length, n_times = tensor.shape[mode], tensor.n_times
    if length * n_times <= len(tensor.rows.values) or not len(tensor.rows.values):
        return cell_tables(tensor.sum_to([mode]).transform(np.arcsinh), split)

    def table(packed: Array, first_entry: int) -> CellTable:
        places = (packed >> 32).astype(np.uint32)
        is_new = _is_new(places)
        values = packed.astype(np.uint32).view(np.float32)
        totals = np.arcsinh(np.bincount(np.cumsum(is_new), values)[1:])
        places = places[np.flatnonzero(is_new)]
        # Each entry's totals before the split lie together, and then those after it.
        entries = places // n_times
        is_after = places - entries * n_times >= split
        is_new_entry = _is_new(entries)
        firsts = np.flatnonzero(is_new_entry | _is_new(is_after))
        columns = np.cumsum(is_new_entry[firsts]) - 1
        sums = np.zeros((len(MOMENTS), 2, columns[-1] + 1))
        sums[:, is_after[firsts].astype(int), columns] = [
            np.add.reduceat(function(totals), firsts) for function in MOMENTS
        ]
        coords = (entries[is_new_entry].astype(np.int64) + first_entry,)
        return CellTable((length,), sums.reshape(2 * len(MOMENTS), -1), coords)

    # A place has 32 bits, so a mode that is long for its number of times is taken in blocks.
    block = 2**32 // n_times
    tables: list[Callable[[], CellTable]] = []
    for first in range(0, length, block):
        index, rows = tensor.coords[mode], tensor.rows
        if length > block:
            cells = np.flatnonzero((index >= first) & (index < first + block))
            index, rows = index[cells] - first, rows.take(cells)
        packed = _packed(index, rows)
        # A run starts at an entry's first time.
        marks = ((packed[::_RUN] >> 32) // n_times * n_times) << 32
        cuts = [*np.unique(np.searchsorted(packed, marks)).tolist(), len(packed)]
        tables += [partial(table, packed[start:end], first) for start, end in pairwise(cuts)]
    return tables


def entry_totals(tensor: Sparse, mode: int, entries: Ints) -> Series:
    """``tensor.sum_to([mode]).series(entries)``, without summing the other entries."""
    if 4 * len(entries) > tensor.shape[mode]:
        return tensor.sum_to([mode]).series(entries)
    is_wanted = np.zeros(tensor.shape[mode], bool)
    is_wanted[entries] = True
    cells = np.flatnonzero(is_wanted[tensor.coords[mode]])
    rows = tensor.rows.take(cells)
    indices = np.repeat(tensor.coords[mode][cells], rows.counts), rows.times
    return Sparse.from_entries((len(is_wanted), rows.n_times), indices, rows.values).series(entries)


def _packed(entries: Ints, rows: Series) -> Array:
    """Sorted integers, whose upper half is entry · n_times + time, and lower half the value."""
    places = np.repeat(entries.astype(np.uint32) * np.uint32(rows.n_times), rows.counts)
    places += rows.times.astype(np.uint32)
    packed = places.astype(np.uint64)
    packed <<= 32
    packed |= rows.values.astype(np.float32).view(np.uint32)
    packed.sort()
    return packed


def _is_new(values: Array) -> Array:
    """Whether each value differs from the one before it."""
    return np.concatenate([[True], values[1:] != values[:-1]])
