"""A tensor stored as the series of its active cells. Every operation costs by the non-zeros."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from tenseg._base.types import Array, Elementwise, Floats, Ints
from tenseg._tensor.base import Block
from tenseg._tensor.table import CellTable, cell_weights

#: Non-zeros unfolded at a time.
_RUN = 2**17


class Sparse(Block):
    """``matrix`` has a row for each cell in ``coords``, in C order, and a column for each time."""

    def __init__(
        self, shape: tuple[int, ...], coords: tuple[Ints, ...], matrix: sparse.csr_array
    ) -> None:
        self.shape = shape
        self.coords = coords
        self.matrix = matrix

    @classmethod
    def from_entries(cls, shape: Sequence[int], indices: Sequence[Array], values: Array) -> Sparse:
        """Build from an index array for each mode, time last. Repeated entries are added."""
        shape = tuple(int(length) for length in shape)
        if math.prod(shape[:-1]) >= 2**63:
            raise ValueError(
                f"A slice of shape {shape[:-1]} has more than 2^63 cells. "
                "Keep only the busiest entries of its longest modes."
            )
        keys = np.asarray(np.ravel_multi_index(tuple(indices[:-1]), shape[:-1]))
        keys, rows = np.unique(keys, return_inverse=True)
        index_type = np.int32 if max(len(rows), shape[-1]) < 2**31 else np.int64
        where = rows.astype(index_type), np.asarray(indices[-1], index_type)
        matrix = sparse.csr_array((np.asarray(values, float), where), (len(keys), shape[-1]))
        matrix.eliminate_zeros()
        return cls(shape, np.unravel_index(keys, shape[:-1]), matrix)

    def entries(self) -> tuple[tuple[Array, ...], Floats]:
        """The non-zeros, in the form that `from_entries` takes."""
        counts = np.diff(self.matrix.indptr)
        cells = (np.repeat(index, counts) for index in self.coords)
        return (*cells, self.matrix.indices), self.matrix.data

    def keys(self) -> Ints:
        return np.asarray(np.ravel_multi_index(self.coords, self.shape[:-1]))

    def _with_values(self, values: Array) -> sparse.csr_array:
        layout = self.matrix.indices, self.matrix.indptr
        return sparse.csr_array((np.asarray(values, float), *layout), self.matrix.shape)

    def value_range(self) -> tuple[float, float]:
        values = self.matrix.data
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
        values = function(self.matrix.data).astype(dtype, copy=False)
        return Sparse(self.shape, self.coords, self._with_values(values))

    def between(self, start: int, end: int) -> Sparse:
        matrix = self.matrix[:, start:end]
        active = np.flatnonzero(np.diff(matrix.indptr))
        coords = tuple(index[active] for index in self.coords)
        return Sparse((*self.shape[:-1], end - start), coords, matrix[active])

    def sum_to(self, modes: Sequence[int]) -> Sparse:
        shape = tuple(self.shape[mode] for mode in modes)
        keys = np.ravel_multi_index(tuple(self.coords[mode] for mode in modes), shape)
        keys, rows = np.unique(keys, return_inverse=True)
        rows = np.repeat(rows.astype(self.matrix.indices.dtype), np.diff(self.matrix.indptr))
        where = rows, self.matrix.indices
        matrix = sparse.csr_array((self.matrix.data, where), (len(keys), self.n_times))
        return Sparse((*shape, self.n_times), np.unravel_index(keys, shape), matrix)

    def slice_sums(self, *functions: Elementwise) -> Floats:
        times, values = self.matrix.indices, self.matrix.data
        sums = [np.bincount(times, function(values), self.n_times) for function in functions]
        return np.array(sums, dtype=float)

    def collapse(self, weights: Floats, *functions: Elementwise) -> CellTable:
        values = np.empty((len(functions) or 1, weights.shape[1], self.matrix.shape[0]))
        for rows, function in zip(values, functions or [None], strict=True):
            matrix = self._with_values(function(self.matrix.data)) if function else self.matrix
            for row, column in zip(rows, weights.T, strict=True):
                row[:] = matrix @ column
        n_rows = len(values) * weights.shape[1]
        return CellTable(self.shape[:-1], values.reshape(n_rows, -1), self.coords)

    def project(self, factors: Sequence[Floats]) -> Floats:
        by_time, components = self.matrix.T, range(factors[0].shape[1])
        return np.array([by_time @ cell_weights(self.coords, factors, c) for c in components]).T

    def series(self, keys: Ints) -> sparse.csr_array:
        own = self.keys()
        rows = np.searchsorted(own, keys)
        found = np.flatnonzero(np.append(own, -1)[rows] == keys)
        picked = self.matrix[rows[found]]
        counts = np.zeros(len(keys) + 1, np.int64)
        counts[found + 1] = np.diff(picked.indptr)
        layout = picked.indices, np.cumsum(counts)
        return sparse.csr_array((picked.data, *layout), (len(keys), self.n_times))

    def inner_products(self, other: Sparse) -> Floats:
        theirs = self.matrix if other is self else other.series(self.keys())
        return (self.matrix.T @ theirs).toarray()

    def _gram_times(self, vector: Floats) -> Floats:
        return self.matrix.T @ (self.matrix @ vector)

    @cached_property
    def _by_time(self) -> sparse.csc_array:
        return self.matrix.tocsc()

    def _fibres(self, mode: int) -> Iterator[tuple[sparse.csr_array, Array]]:
        stored = self._by_time
        stride = math.prod(self.shape[mode + 1 : -1])
        _, fibre_of_cell = np.unique(self.keys() - self.coords[mode] * stride, return_inverse=True)
        n_cells = max(len(fibre_of_cell), 1)
        cuts = np.searchsorted(stored.indptr, np.arange(_RUN, stored.nnz, _RUN))
        for start, end in pairwise(np.unique([0, *cuts, self.n_times])):
            run = slice(stored.indptr[start], stored.indptr[end])
            cells, offsets = stored.indices[run], np.arange(end - start) * n_cells
            keys = np.repeat(offsets, np.diff(stored.indptr[start : end + 1]))
            keys, rows = np.unique(keys + fibre_of_cell[cells], return_inverse=True)
            where = rows, self.coords[mode][cells]
            fibres = sparse.csr_array((stored.data[run], where), (len(keys), self.shape[mode]))
            yield fibres, np.searchsorted(keys, offsets)
