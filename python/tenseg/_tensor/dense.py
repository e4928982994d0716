"""A NumPy array of any real type and layout, read a piece at a time and never modified."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from tenseg._base.runs import bounded_runs
from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Elementwise, Floats, Ints
from tenseg._tensor.base import Block, Tensor, upper_triangle
from tenseg._tensor.cell_table import CellTable, khatri_rao
from tenseg._tensor.series import Series

#: Values converted to float64 at a time: few enough to stay in the processor's cache. On Dask's
#: workers, a setting of malloc makes temporary arrays of over 64 KiB several times slower.
_RUN = 8000 if "MALLOC_TRIM_THRESHOLD_" in os.environ else 2**17

#: From this many values, threads pay, and ALS sweeps in float32, which is twice as fast.
LARGE = 2**21

#: NumPy is slow along a short axis, so with fewer times than this, each is laid out as a row.
_FEW_TIMES = 64

#: A product with at most this many vectors is limited by the speed of memory. It is then taken in
#: runs that stay in the cache, provided that a run holds at least this many slices.
_THIN = 8

T = TypeVar("T")

#: Some times and some cells of the times × cells matrix.
_Piece = tuple[slice, slice]
_ALL = slice(None)


class Dense(Block):
    """``precision`` is the type in which the contractions are computed."""

    dense = True

    def __init__(self, array: Array, precision: type = np.float64) -> None:
        self.array = array
        self.shape = array.shape
        self.is_single = precision is np.float32
        self._precision = precision
        self._n_cells = math.prod(self.shape[:-1])
        self._by_time = np.moveaxis(array, -1, 0)

    def __sizeof__(self) -> int:
        """Dask reads this to run a task where its data is, and to know when to spill."""
        return self.array.nbytes

    def __reduce__(self) -> tuple[Any, ...]:
        """Keeps the layout in memory, which NumPy's own pickling does only for C and F order."""
        if self._by_time.flags.c_contiguous:
            return Dense.from_slices, (self._by_time, self._precision)
        return Dense, (self.array, self._precision)

    @classmethod
    def from_slices(cls, slices: Array, precision: type = np.float64) -> Dense:
        """From an array that has time first. BLAS needs it aligned, which Dask does not ensure."""
        return cls(np.moveaxis(np.require(slices, requirements="A"), 0, -1), precision)

    @cached_property
    def _matrix(self) -> Floats | None:
        """The times × cells matrix, when BLAS can use the array as it is."""
        is_contiguous = self.array.flags.c_contiguous or self._by_time.flags.c_contiguous
        if self.array.dtype == self._precision and self.array.flags.aligned and is_contiguous:
            return self._by_time.reshape(self.n_times, -1)
        return None

    def _runs(self) -> list[slice]:
        """The times of whole slices, a few at a time."""
        return bounded_runs(self.n_times, self._n_cells, _RUN)

    def _read(self, piece: _Piece) -> Floats:
        times, cells = piece
        if cells is not _ALL:
            order: Any = "C" if self.n_times < _FEW_TIMES else "K"
            return np.asarray(self._by_time.reshape(self.n_times, -1)[:, cells], np.float64, order)
        return np.ascontiguousarray(self._by_time[times], np.float64).reshape(-1, self._n_cells)

    def _map(self, function: Callable[[_Piece, Floats], T], threads: bool = True) -> Iterator[T]:
        """``function`` of each piece and its values, cut whichever way memory runs."""
        pieces = [(times, _ALL) for times in self._runs()]
        # A result for each cell is costly to add up over many runs of one or two wide slices.
        is_wide = self._n_cells > _RUN // 4 and self.n_times <= _RUN // 64
        if self.n_times <= _RUN and (
            self.array.flags.c_contiguous or (is_wide and self._by_time.flags.c_contiguous)
        ):
            pieces = [(_ALL, cells) for cells in bounded_runs(self._n_cells, self.n_times, _RUN)]
        apply = map_in_order if threads and self.array.size >= LARGE else map
        return iter(apply(lambda piece: function(piece, self._read(piece)), pieces))

    def _operands(self, rank: int) -> Iterator[tuple[slice, Floats]]:
        """Times and their slices as rows, for a product with ``rank`` vectors."""
        if (matrix := self._matrix) is None:
            return ((at, run.reshape(len(run), -1)) for at, run in self._copies(self._by_time))
        if self.is_single and matrix.flags.c_contiguous and rank <= _THIN <= _RUN // self._n_cells:
            return ((times, matrix[times]) for times in self._runs())
        return iter([(_ALL, matrix)])

    def _copies(self, slices: Array) -> Iterator[tuple[slice, Floats]]:
        """Each run of ``slices`` in float64 and in C order. Each is overwritten by the next."""
        runs = self._runs()
        buffer = np.empty(slices[runs[0]].shape)
        for times in runs:
            run = buffer[: len(slices[times])]
            run[:] = slices[times]
            yield times, run

    @cached_property
    def _range(self) -> tuple[float, float]:
        return float(self.array.min()), float(self.array.max())

    def value_range(self) -> tuple[float, float]:
        return self._range

    def non_finite(self) -> tuple[int, tuple[int, ...], float] | None:
        with np.errstate(over="ignore"):
            bad = ~np.isfinite(self.array.astype(np.float64, copy=False))
        if not bad.any():
            return None
        first = tuple(int(index) for index in np.unravel_index(bad.argmax(), self.shape))
        return int(bad.sum()), first, float(self.array[first])

    def transform(self, function: Elementwise, dtype: type = np.float64) -> Dense:
        """The result has time first in memory, for which BLAS's products are quickest."""
        result: Array = np.empty((self.n_times, self._n_cells), dtype)
        # A plain copy is bound by memory, which threads do not speed up.
        list(
            self._map(
                lambda at, values: np.copyto(result[at], function(values)),
                function is not np.asarray,
            )
        )
        return Dense.from_slices(result.reshape(-1, *self.shape[:-1]))

    def fingerprint(self) -> bytes:
        """The totals of each slice and of each cell, so that a reordering of any axis shows."""
        with np.errstate(all="ignore"):
            by_time = self.array.sum(axis=tuple(range(self.array.ndim - 1)), dtype=float)
            by_cell = self.array.sum(axis=-1, dtype=float)
        return hashlib.sha256(by_time.tobytes() + by_cell.tobytes()).digest()

    def for_sweeps(self, precise: bool) -> Tensor:
        if precise or self.array.size < LARGE:
            # A large array of another type is converted piece by piece, and not copied.
            is_ready = self._matrix is not None or self.array.size >= LARGE
            return self if is_ready else self.transform(np.asarray)
        single = Dense(self.array, np.float32)
        if single._matrix is not None:
            return single
        return Dense(self.transform(np.asarray, np.float32).array, np.float32)

    @cached_property
    def energy(self) -> float:
        if self._matrix is None:
            return float(self.moments[1].sum())
        return float(np.einsum("ij,ij->", self._matrix, self._matrix))

    @property
    def uses_own_threads(self) -> bool:
        return self.array.size >= LARGE

    def between(self, start: int, end: int) -> Dense:
        return Dense(self.array[..., start:end])

    def at(self, times: Ints) -> Dense:
        return Dense(self.array[..., times])

    def pool(self, edges: Ints) -> Dense:
        if edges[-1] - edges[0] == len(edges) - 1:
            return Dense.from_slices(self._by_time[edges[0] : edges[-1]].astype(float, order="C"))
        sums = np.empty((len(edges) - 1, *self.shape[:-1]))
        for total, (start, end) in zip(sums, pairwise(edges), strict=True):
            self._by_time[start:end].sum(axis=0, dtype=float, out=total)
        return Dense.from_slices(sums)

    def sum_to(self, modes: Sequence[int]) -> Dense:
        axes = list(range(self.array.ndim))
        if (kept := [*modes, axes[-1]]) == axes:
            return self
        return Dense(np.einsum(self.array, axes, kept, dtype=float, casting="unsafe"))

    def sums_to_modes(self, keep: int | None = None) -> list[Tensor]:
        if len(self.shape) < 4:
            return super().sums_to_modes()
        # Summing out the first mode leaves a small tensor, from which the other sums follow.
        return [self.sum_to([0]), *self.sum_to(range(1, len(self.shape) - 1)).sums_to_modes()]

    def slice_sums(self, *functions: Elementwise) -> Floats:
        sums = np.zeros((len(functions), self.n_times))
        parts = self._map(lambda piece, values: (piece, [f(values).sum(axis=1) for f in functions]))
        for (times, _), part in parts:
            sums[:, times] += part
        return sums

    def total(self, function: Callable[[Floats], Floats]) -> Floats:
        return np.sum(list(self._map(lambda _, values: function(values.ravel("K")))), axis=0)

    def collapse(self, weights: Floats, *functions: Elementwise) -> CellTable:
        weights = weights.astype(self._precision, copy=False)
        if not functions and self._matrix is not None:
            parts = (weights[times].T @ run for times, run in self._operands(weights.shape[1]))
            return CellTable(self.shape[:-1], reduce(np.add, parts))
        functions = functions or (np.asarray,)

        def part(piece: _Piece, values: Floats) -> tuple[slice, Floats]:
            return piece[1], np.vstack([weights[piece[0]].T @ f(values) for f in functions])

        total = np.zeros((len(functions) * weights.shape[1], self._n_cells))
        for cells, sums in self._map(part):
            total[:, cells] += sums
        return CellTable(self.shape[:-1], total)

    def project(self, factors: Sequence[Floats]) -> Floats:
        components = khatri_rao(factors, factors[0].shape[1], self._precision).T
        runs = self._operands(components.shape[1])
        return np.vstack([run @ components for _, run in runs], dtype=np.float64)

    def series(self, keys: Ints) -> Series:
        cells = np.unravel_index(keys, self.shape[:-1])
        return Series.from_dense(self.array[cells].astype(np.float64))

    def inner_products(self, other: Dense) -> Floats:
        if self._matrix is not None and other._matrix is not None:
            return self._matrix @ other._matrix.T
        total = np.zeros((self.n_times, other.n_times))
        for run in bounded_runs(len(self.array), self.array[0].size, 16 * _RUN):
            ours, theirs = (
                np.ascontiguousarray(t.array[run], float).reshape(-1, t.n_times)
                for t in (self, other)
            )
            total += ours.T @ theirs
        return total

    def _gram_times(self, vector: Floats) -> Floats:
        cells = self.collapse(vector.reshape(-1, 1)).values[0]
        return np.concatenate([run @ cells for _, run in self._operands(1)])

    def pooled_gram(self, edges: Ints) -> Floats:
        pooled = self.pool(edges)
        return pooled.inner_products(pooled)

    def mode_gram(self, mode: int, vectors: Floats | None = None) -> Floats:
        length = self.shape[mode]
        total = np.zeros((length, length if vectors is None else vectors.shape[1]))
        for slices in self._fibres(mode):
            fibres = slices.reshape(-1, length)
            total += fibres.T @ (fibres if vectors is None else fibres @ vectors)
        return total

    def slice_grams(self, mode: int, basis: Floats | None = None) -> Floats:
        rows, columns = upper_triangle(self.shape[mode] if basis is None else basis.shape[1])
        runs = (slices if basis is None else slices @ basis for slices in self._fibres(mode))
        return np.vstack([(run.transpose(0, 2, 1) @ run)[:, rows, columns] for run in runs])

    def _fibres(self, mode: int) -> Iterator[Floats]:
        """Runs of slices, each as times × fibres × the length of ``mode``."""
        for _, run in self._copies(np.moveaxis(self._by_time, mode + 1, -1)):
            yield run.reshape(len(run), -1, self.shape[mode])
