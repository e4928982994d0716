"""A tensor stored as the series of its active cells. Every operation costs by the non-zeros."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.adding import add_at
from tenseg._base.extension import for_kernel
from tenseg._base.runs import bounded_runs, run_starts
from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Elementwise, Floats, Ints
from tenseg._tensor.base import Block, Tensor
from tenseg._tensor.cell_table import CellTable, coords_of, keys_of
from tenseg._tensor.products import kernels, pool_members
from tenseg._tensor.series import Series, offsets_of
from tenseg._tensor.unfolding import ByTime

#: From this many non-zeros, it pays to keep them in order of time as well.
_LARGE = 2**17

#: Non-zeros, or cells, that are worked on at a time.
_RUN = 2**15


class Sparse(Block):
    """``rows`` has the series of each cell in ``coords``, and those are in C order."""

    dense = False

    def __init__(self, slice_shape: Sequence[int], coords: tuple[Ints, ...], rows: Series) -> None:
        self.shape = (*slice_shape, rows.n_times)
        self.coords = coords
        self.rows = rows

    def __sizeof__(self) -> int:
        """Dask reads this to run a task where its data is, and to know when to spill."""
        rows = self.rows
        return sum(array.nbytes for array in (*self.coords, rows.offsets, rows.times, rows.values))

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what is cached."""
        return Sparse, (self.shape[:-1], self.coords, replace(self.rows))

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
        return cls(slice_shape, coords_of(keys, slice_shape), rows.without_zeros())

    def entries(self) -> tuple[tuple[Array, ...], Floats]:
        """The non-zeros, in the form that `from_entries` takes."""
        cells = (np.repeat(index, self.rows.counts) for index in self.coords)
        return (*cells, self.rows.times), self.rows.values

    def keys(self) -> Ints:
        return keys_of(self.coords, self.shape[:-1])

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
        values = np.empty(len(self.rows.values))
        for piece in self._pieces():
            values[piece] = function(self.rows.values[piece]).astype(dtype, copy=False)
        return Sparse(self.shape[:-1], self.coords, self.rows.with_values(values))

    def between(self, start: int, end: int) -> Sparse:
        if (start, end) == (0, self.n_times):
            return self
        own = self.rows
        kept = np.flatnonzero((own.times >= start) & (own.times < end))
        firsts = run_starts(cells := self._cell_of_value[kept])
        offsets = np.append(firsts, len(kept)).astype(own.offsets.dtype)
        rows = Series(offsets, own.times[kept] - start, own.values[kept], end - start)
        return Sparse(
            self.shape[:-1], tuple(index.take(cells[firsts]) for index in self.coords), rows
        )

    def at(self, times: Ints) -> Sparse:
        rows = Series.from_csr(self.rows.matrix[:, times].sorted_indices())
        active = np.flatnonzero(rows.counts)
        coords = tuple(index[active] for index in self.coords)
        return Sparse(self.shape[:-1], coords, rows.take(active))

    @cached_property
    def _cell_of_value(self) -> Array:
        return np.repeat(np.arange(len(self.rows), dtype=self.rows.offsets.dtype), self.rows.counts)

    def pool(self, edges: Ints) -> Sparse:
        pooled = (self.rows.matrix @ pool_members(edges, self.n_times)).sorted_indices()
        return Sparse(self.shape[:-1], self.coords, Series.from_csr(pooled))

    @property
    def uses_own_threads(self) -> bool:
        # Much of a sparse operation is NumPy's work on one core, during which the GIL is free.
        return len(self.rows.values) >= _LARGE

    def without_idle(self, keep: int) -> Sparse:
        shape, coords = list(self.shape[:-1]), list(self.coords)
        for mode, length in enumerate(shape):
            if length > max(keep, len(self.rows)):
                used, coords[mode] = np.unique(coords[mode], return_inverse=True)
                shape[mode] = max(len(used), keep)
        return Sparse(shape, tuple(coords), self.rows)

    def sums_to_modes(self, keep: int | None = None) -> list[Tensor]:
        if keep is None or len(self.rows.values) < _LARGE or self.rows.values.min() < 0:
            return super().sums_to_modes()
        sums, cell_totals = [], self.rows.matrix @ np.ones(self.n_times)
        for mode, (index, length) in enumerate(zip(self.coords, self.shape, strict=False)):
            kept = self
            if length > keep:
                totals = np.bincount(index, cell_totals, length)
                is_kept = totals >= (1 - 1e-9) * np.partition(totals, -keep)[-keep]
                cells = np.flatnonzero(is_kept[index])
                coords = tuple(each[cells] for each in self.coords)
                kept = Sparse(self.shape[:-1], coords, self.rows.take(cells))
            sums.append(kept.sum_to([mode]))
        return list(sums)

    def sum_to(self, modes: Sequence[int]) -> Sparse:
        shape, own = [self.shape[mode] for mode in modes], self.rows
        if len(modes) == 1 and _fits_densely(shape[0] * own.n_times, own.values):
            return self._sum_to_short(modes[0])
        if len(modes) == 1 and max(shape[0], _LARGE) <= len(own.values):
            rows = self._by_time.totals(modes[0])
            active = np.flatnonzero(rows.counts)
            return Sparse(shape, (active,), replace(rows, offsets=offsets_of(rows.counts[active])))
        keys, cells = _distinct(tuple(self.coords[mode] for mode in modes), shape)
        rows = _add_up(np.repeat(cells, own.counts), own.times, own.values, len(keys), own.n_times)
        return Sparse(shape, coords_of(keys, shape), rows)

    def _sum_to_short(self, mode: int) -> Sparse:
        """`sum_to` a mode whose sums fit in a table, with no other array as large as the tensor."""
        own, length = self.rows, self.shape[mode]
        sums, is_used = np.zeros((length, own.n_times)), np.zeros(length, bool)
        for cells in bounded_runs(len(own), size=_RUN):
            index = self.coords[mode][cells].astype(np.intp)
            offsets = own.offsets[cells.start : cells.stop + 1]
            stored = slice(offsets[0], offsets[-1])
            places = np.repeat(index * own.n_times, np.diff(offsets)) + own.times[stored]
            add_at(sums.ravel(), places, own.values[stored])
            is_used[index] = True
        return Sparse([length], (np.flatnonzero(is_used),), Series.from_dense(sums[is_used]))

    def entry_totals(self, mode: int, entries: Ints) -> Series:
        """Of a long mode, the other entries are not summed."""
        if 4 * len(entries) > self.shape[mode]:
            return super().entry_totals(mode, entries)
        is_wanted = np.zeros(self.shape[mode], bool)
        is_wanted[entries] = True
        cells = np.flatnonzero(is_wanted[self.coords[mode]])
        rows = self.rows.take(cells)
        indices = np.repeat(self.coords[mode][cells], rows.counts), rows.times
        totals = Sparse.from_entries((len(is_wanted), self.n_times), indices, rows.values)
        return totals.series(entries)

    def slice_sums(self, *functions: Elementwise) -> Floats:
        sums = np.zeros((len(functions), self.n_times))
        for piece in self._pieces():
            times, values = self.rows.times[piece].astype(np.intp), self.rows.values[piece]
            for row, function in zip(sums, functions, strict=True):
                add_at(row, times, function(values))
        return sums

    def total(self, function: Callable[[Floats], Floats]) -> Floats:
        return np.sum([function(self.rows.values[piece]) for piece in self._pieces()], axis=0)

    def _pieces(self) -> list[slice]:
        """Runs of the values; one, even if there are no values."""
        return bounded_runs(max(len(self.rows.values), 1), size=_RUN)

    def collapse(self, weights: Floats, *functions: Elementwise) -> CellTable:
        values = np.empty((len(functions) or 1, weights.shape[1], len(self.rows)))
        for table, function in zip(values, functions or [None], strict=True):
            rows = self.transform(function).rows if function else self.rows
            for row, column in zip(table, weights.T, strict=True):
                row[:] = rows.matrix @ column
        n_rows = len(values) * weights.shape[1]
        return CellTable(self.shape[:-1], values.reshape(n_rows, -1), self.coords)

    def contractions(self, time_factor: Floats) -> Callable[[int, Sequence[Floats]], Floats]:
        # A ledger has nearly as many cells as non-zeros, so summing out time first gains nothing.
        return lambda mode, factors: self._contract([*factors, time_factor], mode)

    def project(self, factors: Sequence[Floats]) -> Floats:
        return self._contract(
            [*factors, np.zeros((self.n_times, factors[0].shape[1]))], len(factors)
        )

    def _contract(self, factors: Sequence[Floats], mode: int) -> Floats:
        coords = [for_kernel(index, np.int64) for index in self.coords]
        factors = [own if i == mode else for_kernel(own, float) for i, own in enumerate(factors)]
        return kernels().contract(self.rows.arrays, coords, factors, mode, n_threads())

    def series(self, keys: Ints) -> Series:
        own = self.keys()
        rows = np.searchsorted(own, keys)
        is_found = own.take(rows, mode="clip") == keys if len(own) else False
        return self.rows.take(np.where(is_found, rows, len(own)))

    def inner_products(self, other: Sparse) -> Floats:
        theirs = self.rows if other is self else other.series(self.keys())
        return (self.rows.matrix.T @ theirs.matrix).toarray()

    def _gram_times(self, vector: Floats) -> Floats:
        return self.rows.matrix.T @ (self.rows.matrix @ vector)

    def pooled_gram(self, edges: Ints) -> Floats:
        edges = for_kernel(edges, np.int64)
        return kernels().pooled_gram(self.rows.arrays, edges, n_threads())

    def mode_gram(self, mode: int, vectors: Floats | None = None) -> Floats:
        if vectors is not None:
            return self.mode_gram_operator(mode)(vectors.astype(float))
        diagonal, fibres = self._by_time.gram(mode)
        return np.diag(diagonal) + (fibres.T @ fibres).toarray()

    def mode_gram_operator(self, mode: int) -> Callable[[Floats], Floats]:
        diagonal, fibres = self._by_time.gram(mode)
        # Most entries of a long mode are in no such fibre, and their rows are only scaled.
        used, columns = _distinct((fibres.indices,), diagonal.shape)
        arrays = Series(fibres.indptr, columns, fibres.data, len(used)).arrays

        def times(vectors: Floats) -> Floats:
            rest = kernels().gram_times(arrays, vectors.take(used, axis=0)) if len(used) else 0
            vectors *= diagonal[:, None]
            vectors[used] += rest
            return vectors

        return times

    def slice_grams(self, mode: int, basis: Floats | None = None) -> Floats:
        return self._by_time.slice_grams(mode, basis)

    def release_layouts(self) -> None:
        vars(self).pop("_by_time", None)

    @cached_property
    def _by_time(self) -> ByTime:
        return ByTime.of(self.shape[:-1], self.keys(), self.rows)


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


def _fits_densely(size: int, values: Floats) -> bool:
    return size <= 2 * len(values)


def _add_up(rows: Array, times: Array, values: Floats, n_rows: int, n_times: int) -> Series:
    if _fits_densely(n_rows * n_times, values):
        sums = np.bincount(rows.astype(np.intp) * n_times + times, values, n_rows * n_times)
        return Series.from_dense(np.asarray(sums, float).reshape(n_rows, n_times))
    where = rows, np.asarray(times, rows.dtype)
    return Series.from_csr(sparse.csr_array((values, where), (n_rows, n_times)))
