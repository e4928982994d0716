"""Choosing the entries of each mode, and the cells of those, that are to be correlated.

A cell's `busyness` is about its number of active times. A *place* is a position along all the modes
but one. Two entries are compared in the same places.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from tenseg._base.types import Array, Ints
from tenseg._result.explanation.scores import largest
from tenseg._streams.cells import busyness
from tenseg._tensor import CellTable, Tensor
from tenseg._tensor.cell_table import add_tables, keys_of

#: A longer mode gives only so many of its busiest entries.
MAX_ENTRIES = 100

#: An entry has a correlation only if it varies in so many slices of each segment.
FEWEST_SLICES = 6

#: The places are chosen from those of so many of the busiest cells.
_BUSIEST_CELLS = 2**16

#: Some cells' keys, ascending, and the busyness of each over both sides.
_Cells = tuple[Ints, Array]


def busiest_entries(tensor: Tensor, split: int, most_cells: int) -> list[tuple[Ints, Ints]]:
    """For each mode: its busiest entries, and the keys of their cells, as entries × places.

    An entry is as busy as its quieter side of ``split``. There are as many of the busiest places
    as ``most_cells`` allows, and at least one.
    """
    n, shape = tensor.n_times, tensor.shape[:-1]
    sides = np.repeat(np.eye(2), [split, n - split], axis=0)
    table = tensor.collapse(sides, partial(busyness, n_times=n))
    entries = list(map(_entries, table.map_reduce(_entry_sums, _added_sums)))
    cells = table.map_reduce(partial(_cells, entries=entries), _merged_cells)
    found = []
    for mode, (own, (keys, activity)) in enumerate(zip(entries, cells, strict=True)):
        # A place is numbered by the key of its cell in the mode's first entry.
        stride = math.prod(shape[mode + 1 :])
        firsts = keys - keys // stride % shape[mode] * stride
        places, owners = np.unique(firsts, return_inverse=True)
        n_places = max(most_cells // max(len(own), 1), 1)
        places = places[largest(n_places, np.bincount(owners, activity).astype(float))]
        found.append((own, own[:, None] * stride + places))
    return found


def _entry_sums(table: CellTable) -> list[CellTable]:
    """The table summed to each mode in turn."""
    tables = []
    for length, index in zip(table.shape, table.listed_coords(), strict=True):
        if length > len(index):  # A vast mode must cost only by its active entries.
            used, index = np.unique(index, return_inverse=True)
        else:
            used = np.arange(length)
        sums = np.array([np.bincount(index, row, len(used)) for row in table.values], float)
        tables.append(CellTable((length,), sums, (used,)))
    return tables


def _added_sums(*parts: Sequence[CellTable]) -> list[CellTable]:
    return [add_tables(*tables) for tables in zip(*parts, strict=True)]


def _entries(sums: CellTable) -> Ints:
    quieter = sums.values.min(axis=0)
    active = np.flatnonzero(quieter >= FEWEST_SLICES)
    return sums.keys[active[largest(MAX_ENTRIES, quieter[active].round(8))]]


def _cells(table: CellTable, entries: Sequence[Ints]) -> list[_Cells]:
    """For each mode, the busiest cells of its chosen ``entries``."""
    coords, activity = table.listed_coords(), table.values.sum(axis=0, dtype=np.float32)
    found = []
    for length, index, own in zip(table.shape, coords, entries, strict=True):
        is_chosen = np.zeros(length, bool)
        is_chosen[own] = True
        cells = np.flatnonzero(is_chosen[index] & (activity > 0))
        cells = cells[largest(_BUSIEST_CELLS, activity[cells])]
        found.append((keys_of([each[cells] for each in coords], table.shape), activity[cells]))
    return found


def _merged_cells(*parts: Sequence[_Cells]) -> list[_Cells]:
    found = []
    for of_mode in zip(*parts, strict=True):
        keys, activity = map(np.concatenate, zip(*of_mode, strict=True))
        kept = largest(_BUSIEST_CELLS, activity)
        found.append((keys[kept], activity[kept]))
    return found
