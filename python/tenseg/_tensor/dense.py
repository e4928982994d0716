"""A NumPy array of any real type and layout, read a few slices at a time and never modified."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from tenseg._base.types import Array, Elementwise, Floats, Ints
from tenseg._tensor.base import Block, Tensor
from tenseg._tensor.table import CellTable, khatri_rao

#: Values converted to float64 at a time: few enough to stay in the processor's cache.
_RUN = 2**17

#: From this many values, ALS sweeps in float32, which is twice as fast.
_LARGE = 2**21


class Dense(Block):
    def __init__(self, array: Array, precision: type = np.float64) -> None:
        self.array = array
        self._precision = precision
        self.is_single = precision is np.float32
        self.shape = array.shape
        self._n_cells = math.prod(self.shape[:-1])

    @cached_property
    def _matrix(self) -> Floats | None:
        """The times × cells matrix, when BLAS can use the array as it is."""
        if self.array.dtype != self._precision or not self.array.flags.aligned:
            return None
        if self.array.flags.c_contiguous:
            return self.array.reshape(-1, self.n_times).T
        by_time = np.moveaxis(self.array, -1, 0)
        return by_time.reshape(self.n_times, -1) if by_time.flags.c_contiguous else None

    def _runs(self) -> Iterator[tuple[slice, Floats]]:
        """Consecutive times, with their slices as the rows of a float64 matrix."""
        step = max(1, _RUN // self._n_cells)
        for start in range(0, self.n_times, step):
            times = slice(start, start + step)
            run = np.moveaxis(self.array[..., times], -1, 0)
            yield times, np.ascontiguousarray(run, np.float64).reshape(len(run), -1)

    def _operands(self) -> Iterator[tuple[slice, Floats]]:
        """As `_runs`, but in one piece where that needs no copy."""
        return self._runs() if self._matrix is None else iter([(slice(None), self._matrix)])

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
        result: Array = np.empty((self.n_times, self._n_cells), dtype)
        for times, run in self._runs():
            result[times] = function(run)
        return Dense(np.moveaxis(result.reshape(-1, *self.shape[:-1]), 0, -1))

    def fingerprint(self) -> bytes:
        with np.errstate(all="ignore"):
            return self.array.sum(axis=tuple(range(self.array.ndim - 1))).tobytes()

    def for_sweeps(self, precise: bool) -> Tensor:
        if not precise and self.array.size >= _LARGE:
            return self._single
        return self if self._matrix is not None else self.transform(np.asarray)

    @cached_property
    def _single(self) -> Dense:
        single = Dense(self.array.astype(np.float32, copy=False), np.float32)
        if single._matrix is None:
            del single
            return Dense(self.transform(np.asarray, np.float32).array, np.float32)
        return single

    @cached_property
    def energy(self) -> float:
        return sum(float(np.einsum("ij,ij->", run, run)) for _, run in self._operands())

    def between(self, start: int, end: int) -> Dense:
        return Dense(self.array[..., start:end])

    def sum_to(self, modes: Sequence[int]) -> Dense:
        others = tuple(mode for mode in range(len(self.shape) - 1) if mode not in modes)
        return Dense(self.array.sum(axis=others, dtype=np.float64)) if others else self

    def slice_sums(self, *functions: Elementwise) -> Floats:
        sums = np.empty((len(functions), self.n_times))
        for times, run in self._runs():
            sums[:, times] = [function(run).sum(axis=1) for function in functions]
        return sums

    def collapse(self, weights: Floats, *functions: Elementwise) -> CellTable:
        weights = weights.astype(self._precision, copy=False)
        total = np.zeros((len(functions) or 1, weights.shape[1], self._n_cells), self._precision)
        for times, run in self._runs() if functions else self._operands():
            for rows, function in zip(total, functions or [np.asarray], strict=True):
                rows += weights[times].T @ function(run)
        return CellTable(self.shape[:-1], total.reshape(-1, self._n_cells))

    def project(self, factors: Sequence[Floats]) -> Floats:
        components = khatri_rao(factors, factors[0].shape[1], self._precision).T
        return np.vstack([run @ components for _, run in self._operands()], dtype=np.float64)

    def series(self, keys: Ints) -> sparse.csr_array:
        cells = np.unravel_index(keys, self.shape[:-1])
        return sparse.csr_array(self.array[cells].astype(np.float64))

    def inner_products(self, other: Dense) -> Floats:
        if self._matrix is not None and other._matrix is not None:
            return self._matrix @ other._matrix.T
        total = np.zeros((self.n_times, other.n_times))
        step = max(1, 8 * _RUN * len(self.array) // self.array.size)
        for start in range(0, len(self.array), step):
            ours, theirs = (
                np.ascontiguousarray(t.array[start : start + step], float).reshape(-1, t.n_times)
                for t in (self, other)
            )
            total += ours.T @ theirs
        return total

    def _gram_times(self, vector: Floats) -> Floats:
        cells = self.collapse(vector.reshape(-1, 1)).values[0]
        return np.concatenate([run @ cells for _, run in self._operands()])

    def _fibres(self, mode: int) -> Iterator[tuple[Floats, Array]]:
        length = self.shape[mode]
        for _, run in self._runs():
            slices = run.reshape(-1, *self.shape[:-1])
            fibres = np.moveaxis(slices, mode + 1, 0).reshape(length, -1).T
            yield fibres, np.arange(len(run)) * (self._n_cells // length)
