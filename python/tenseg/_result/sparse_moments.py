"""Working through a large sparse tensor in parts: its tables of moments, and a few entries' totals.

A ledger has nearly as many cells as events, so one table for all of them would be several times
the size of the data. A *run* of consecutive cells fits in the processor's cache, and runs can be
shared among threads.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from tenseg._base.runs import ragged_runs
from tenseg._base.types import Ints
from tenseg._result.scores import moments
from tenseg._tensor import CellTable, Series, Sparse, Tensor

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

    runs = ragged_runs(rows.offsets[:-1], len(rows.values), _RUN) or [(0, 0)]
    return [partial(table, first, last) for first, last in runs]


def entry_totals(tensor: Tensor, mode: int, entries: Ints) -> Series:
    """``tensor.sum_to([mode]).series(entries)``, without summing the other entries."""
    if not isinstance(tensor, Sparse) or 4 * len(entries) > tensor.shape[mode]:
        return tensor.sum_to([mode]).series(entries)
    is_wanted = np.zeros(tensor.shape[mode], bool)
    is_wanted[entries] = True
    cells = np.flatnonzero(is_wanted[tensor.coords[mode]])
    rows = tensor.rows.take(cells)
    indices = np.repeat(tensor.coords[mode][cells], rows.counts), rows.times
    return Sparse.from_entries((len(is_wanted), rows.n_times), indices, rows.values).series(entries)
