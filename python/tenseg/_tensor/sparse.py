"""A tensor stored as the series of its active cells. Every operation costs by the non-zeros."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.types import Array, Elementwise, Floats, Ints
from tenseg._tensor.base import Block
from tenseg._tensor.cell_table import CellTable, cell_weights
from tenseg._tensor.series import Series, offsets_of

#: Non-zeros unfolded at a time.
_RUN = 2**17

#: A mode this short is unfolded into a plain array, which is quicker.
_SHORT = 32


class Sparse(Block):
    """``rows`` has the series of each cell in ``coords``, and those are in C order."""

    def __init__(self, slice_shape: Sequence[int], coords: tuple[Ints, ...], rows: Series) -> None:
        self.shape = (*slice_shape, rows.n_times)
        self.coords = coords
        self.rows = rows

    @classmethod
    def from_entries(cls, shape: Sequence[int], indices: Sequence[Array], values: Array) -> Sparse:
        """Build from an index array for each mode, time last. Repeated entries are added."""
        *slice_shape, n_times = (int(length) for length in shape)
        if math.prod(slice_shape) >= 2**63:
            raise ValueError(
                f"A slice of shape {tuple(slice_shape)} has more than 2^63 cells. "
                "Keep only the busiest entries of its longest modes."
            )
        keys, cells = _distinct(tuple(indices[:-1]), slice_shape)
        rows = _add_up(cells, indices[-1], np.asarray(values, float), len(keys), n_times)
        return cls(slice_shape, np.unravel_index(keys, slice_shape), rows.without_zeros())

    def entries(self) -> tuple[tuple[Array, ...], Floats]:
        """The non-zeros, in the form that `from_entries` takes."""
        cells = (np.repeat(index, self.rows.counts) for index in self.coords)
        return (*cells, self.rows.times), self.rows.values

    def keys(self) -> Ints:
        return np.asarray(np.ravel_multi_index(self.coords, self.shape[:-1]))

    def value_range(self) -> tuple[float, float]:
        values = self.rows.values
        if len(values) == math.prod(self.shape):
            return float(values.min()), float(values.max())
        return float(values.min(initial=0)), float(values.max(initial=0))

    def non_finite(self) -> tuple[int, tuple[int, ...], float] | None:
        indices, values = self.entries()
        bad = np.flatnonzero(~np.isfinite(values))
        if not len(bad):
            return None
        return len(bad), tuple(int(index[bad[0]]) for index in indices), float(values[bad[0]])

    def transform(self, function: Elementwise, dtype: type = np.float64) -> Sparse:
        values: Array = function(self.rows.values).astype(dtype, copy=False)
        return Sparse(self.shape[:-1], self.coords, self.rows.with_values(values))

    def between(self, start: int, end: int) -> Sparse:
        rows = self.rows.between(start, end)
        active = np.flatnonzero(rows.counts)
        rows = Series(offsets_of(rows.counts[active]), rows.times, rows.values, rows.n_times)
        return Sparse(self.shape[:-1], tuple(index[active] for index in self.coords), rows)

    def pool(self, edges: Ints) -> Sparse:
        times, n_pools = np.arange(edges[0], edges[-1]), len(edges) - 1
        where = times, np.repeat(np.arange(n_pools), np.diff(edges))
        members = sparse.csr_array((np.ones(len(times)), where), (self.n_times, n_pools))
        pooled = (self.rows.matrix @ members).sorted_indices()
        return Sparse(self.shape[:-1], self.coords, Series.from_csr(pooled))

    def without_idle(self, keep: int) -> Sparse:
        shape, coords = list(self.shape[:-1]), list(self.coords)
        for mode, length in enumerate(shape):
            if length > max(keep, len(self.rows)):
                used, coords[mode] = np.unique(coords[mode], return_inverse=True)
                shape[mode] = max(len(used), keep)
        return Sparse(shape, tuple(coords), self.rows)

    def sum_to(self, modes: Sequence[int]) -> Sparse:
        shape, own = [self.shape[mode] for mode in modes], self.rows
        keys, cells = _distinct(tuple(self.coords[mode] for mode in modes), shape)
        rows = _add_up(np.repeat(cells, own.counts), own.times, own.values, len(keys), own.n_times)
        return Sparse(shape, np.unravel_index(keys, shape), rows)

    def slice_sums(self, *functions: Elementwise) -> Floats:
        times, values = self.rows.times.astype(np.intp), self.rows.values
        sums = [np.bincount(times, function(values), self.n_times) for function in functions]
        return np.array(sums, dtype=float)

    def collapse(self, weights: Floats, *functions: Elementwise) -> CellTable:
        values = np.empty((len(functions) or 1, weights.shape[1], len(self.rows)))
        for table, function in zip(values, functions or [None], strict=True):
            rows = self.rows.with_values(function(self.rows.values)) if function else self.rows
            for row, column in zip(table, weights.T, strict=True):
                row[:] = rows.matrix @ column
        n_rows = len(values) * weights.shape[1]
        return CellTable(self.shape[:-1], values.reshape(n_rows, -1), self.coords)

    def project(self, factors: Sequence[Floats]) -> Floats:
        by_time, components = self.rows.matrix.T, range(factors[0].shape[1])
        return np.array([by_time @ cell_weights(self.coords, factors, c) for c in components]).T

    def series(self, keys: Ints) -> Series:
        own = self.keys()
        rows = np.searchsorted(own, keys)
        return self.rows.take(np.where(np.append(own, -1)[rows] == keys, rows, len(own)))

    def inner_products(self, other: Sparse) -> Floats:
        theirs = self.rows if other is self else other.series(self.keys())
        return (self.rows.matrix.T @ theirs.matrix).toarray()

    def _gram_times(self, vector: Floats) -> Floats:
        return self.rows.matrix.T @ (self.rows.matrix @ vector)

    def mode_gram_operator(self, mode: int) -> Callable[[Floats], Floats]:
        """A fibre with one non-zero, as most are in a ledger, adds only to the diagonal."""
        diagonal, parts = np.zeros(self.shape[mode]), []
        for fibres, _ in self._fibres(mode):
            fibres = sparse.csr_array(fibres)
            counts = np.diff(fibres.indptr)
            single = fibres.indptr[:-1][counts == 1]
            diagonal += np.bincount(fibres.indices[single], fibres.data[single] ** 2, len(diagonal))
            parts.append(fibres[counts > 1])
        rest = sparse.vstack(parts, format="csr")
        # In runs, since the product has a row for each fibre.
        runs = [rest[start : start + _RUN] for start in range(0, rest.shape[0], _RUN)]
        return lambda vectors: sum(
            (run.T @ (run @ vectors) for run in runs), diagonal[:, None] * vectors
        )

    @cached_property
    def _by_time(self) -> sparse.csc_array:
        return self.rows.matrix.tocsc()

    def _fibres(self, mode: int) -> Iterator[tuple[Any, Array]]:
        stored, length = self._by_time, self.shape[mode]
        others = [0 * index if m == mode else index for m, index in enumerate(self.coords)]
        shape = [1 if m == mode else size for m, size in enumerate(self.shape[:-1])]
        keys, fibre_of_cell = _distinct(tuple(others), shape)
        n_fibres = max(len(keys), 1)
        del others, keys
        cuts = np.searchsorted(stored.indptr, np.arange(_RUN, stored.nnz, _RUN))
        for start, end in pairwise(sorted({0, *cuts.tolist(), self.n_times})):
            run = slice(stored.indptr[start], stored.indptr[end])
            cells, times = stored.indices[run], np.arange(end - start)
            owners = np.repeat(times, np.diff(stored.indptr[start : end + 1]))
            keys, rows = _distinct((owners, fibre_of_cell[cells]), (len(times), n_fibres))
            where = rows, self.coords[mode][cells]
            if length <= _SHORT:
                fibres = np.zeros((len(keys), length))
                fibres[where] = stored.data[run]
            else:
                fibres = sparse.csr_array((stored.data[run], where), (len(keys), length))
            yield fibres, np.searchsorted(keys, times * n_fibres)


def _distinct(indices: tuple[Array, ...], shape: Sequence[int]) -> tuple[Ints, Array]:
    """The distinct flat positions, ascending, and which of them each index is."""
    flat = np.asarray(np.ravel_multi_index(indices, tuple(shape)))
    small = np.int32 if len(flat) < 2**31 else np.int64
    if math.prod(shape) > 4 * len(flat):
        keys, inverse = np.unique(flat, return_inverse=True)
        return keys, inverse.astype(small)
    # Few enough possible positions to mark them, which needs no sort.
    is_used = np.zeros(math.prod(shape), bool)
    is_used[flat] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=small) - 1)[flat]


def _add_up(rows: Array, times: Array, values: Floats, n_rows: int, n_times: int) -> Series:
    if n_rows * n_times <= 2 * len(values):
        sums = np.bincount(rows.astype(np.intp) * n_times + times, values, n_rows * n_times)
        return Series.from_dense(np.asarray(sums, float).reshape(n_rows, n_times))
    where = rows, np.asarray(times, rows.dtype)
    return Series.from_csr(sparse.csr_array((values, where), (n_rows, n_times)))
