"""What is left of a tensor once time has been summed out: a few numbers for each cell."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._tensor.products import cell_weights

T = TypeVar("T")


class Collapsed(Protocol):
    """A `CellTable`, here or on the workers of a cluster."""

    def contract(self, mode: int, factors: Sequence[Floats]) -> Floats:
        """Sum each row over every mode but one, weighted by that row's column of each factor."""

    def apply(self, function: Callable[[CellTable], T]) -> T:
        """Run ``function`` on the whole table, where it is, and bring back only what it returns."""

    def map_reduce(self, function: Callable[[CellTable], T], combine: Callable[..., T]) -> T:
        """The same, but a large table on a cluster is never brought to one worker.

        ``function`` is then run on each *shard*: the table of the cells in one range of keys.
        ``combine`` makes one result from those of some consecutive shards, given in order.
        """


@dataclass(frozen=True, eq=False)
class CellTable:
    """``values[row, cell]`` for the cells of a slice: all of them, or those in ``coords``."""

    shape: tuple[int, ...]
    values: Array
    coords: tuple[Ints, ...] | None = None

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in (self.values, *(self.coords or ())))

    @property
    def keys(self) -> Ints:
        """Each cell's position in the flattened slice, ascending."""
        if self.coords is None:
            return np.arange(self.values.shape[1])
        return keys_of(self.coords, self.shape)

    def contract(self, mode: int, factors: Sequence[Floats]) -> Floats:
        rank, length = len(self.values), self.shape[mode]
        if self.coords is None:
            values: Array = self.values
            if mode > 0:
                before = khatri_rao(factors[:mode], rank, values.dtype)
                values = before[:, None, :] @ values.reshape(rank, before.shape[1], -1)
            if mode < len(self.shape) - 1:
                after = khatri_rao(factors[mode + 1 :], rank, values.dtype)
                values = values.reshape(rank, length, -1) @ after[:, :, None]
            return values.reshape(rank, length).T.astype(float)
        result = np.empty((length, rank))
        for row, values in enumerate(self.values):
            weights = values * cell_weights(self.coords, factors, row, skip=mode)
            result[:, row] = np.bincount(self.coords[mode], weights, length)
        return result

    def apply(self, function: Callable[[CellTable], T]) -> T:
        return function(self)

    def map_reduce(self, function: Callable[[CellTable], T], combine: Callable[..., T]) -> T:
        return function(self)

    def listed_coords(self) -> tuple[Ints, ...]:
        """``coords``, even if the table has all the cells."""
        return self.coords or np.unravel_index(self.keys, self.shape)

    def split(self, cuts: Ints) -> list[CellTable]:
        """The cells whose keys are below the first of some ascending ``cuts``, then the next…"""
        bounds = [0, *self.keys.searchsorted(cuts).tolist(), self.values.shape[1]]
        coords = self.listed_coords()
        return [
            CellTable(self.shape, self.values[:, a:b], tuple(index[a:b] for index in coords))
            for a, b in pairwise(bounds)
        ]


def add_tables(*tables: CellTable) -> CellTable:
    """Add tables cell by cell."""
    shape = tables[0].shape
    if tables[0].coords is None:
        return CellTable(shape, reduce(np.add, (table.values for table in tables)))
    keys, cell = np.unique(np.concatenate([table.keys for table in tables]), return_inverse=True)
    rows = np.hstack([table.values for table in tables])
    values = np.array([np.bincount(cell, row, len(keys)) for row in rows], dtype=float)
    return CellTable(shape, values, coords_of(keys, shape))


def keys_of(coords: Sequence[Array], shape: Sequence[int]) -> Ints:
    """`np.ravel_multi_index` without its checks, which take most of its time."""
    keys = coords[0].astype(np.int64)
    for index, length in zip(coords[1:], shape[1:], strict=True):
        keys *= length
        keys += index
    return keys


def coords_of(keys: Ints, shape: Sequence[int]) -> tuple[Ints, ...]:
    """`np.unravel_index` into contiguous arrays, of which the first overwrites ``keys``."""
    later = [np.divmod(keys, length, out=(keys, np.empty_like(keys)))[1] for length in shape[:0:-1]]
    return keys, *later[::-1]


def khatri_rao(factors: Sequence[Floats], rank: int, dtype: Any) -> Array:
    """Each component's flattened outer product, as a ``rank`` × cells matrix."""
    product = np.ones((rank, 1), dtype)
    for factor in reversed(factors):
        rows = np.ascontiguousarray(factor.T, dtype)
        product = (rows[:, :, None] * product[:, None, :]).reshape(rank, -1)
    return product
