"""Series over the same times, stored by their non-zeros.

This is SciPy's CSR layout without its checks, which a monitor would pay for many times a slice.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.extension import for_kernel
from tenseg._base.types import Array, Floats, Ints
from tenseg._tensor.products import Csr


@dataclass(frozen=True, eq=False)
class Series:
    """Row i has ``values[offsets[i]:offsets[i + 1]]`` at the same part of ``times``, ascending."""

    offsets: Array
    times: Array
    values: Floats
    n_times: int

    @classmethod
    def from_csr(cls, matrix: Any) -> Series:
        return cls(matrix.indptr, matrix.indices, matrix.data, matrix.shape[1])

    @classmethod
    def from_dense(cls, rows: Floats) -> Series:
        stored = rows != 0
        times = np.broadcast_to(np.arange(rows.shape[1], dtype=np.int32), rows.shape)
        return cls(offsets_of(stored.sum(axis=1)), times[stored], rows[stored], rows.shape[1])

    @classmethod
    def stack(cls, parts: Sequence[Series]) -> Series:
        counts, times, values = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("counts", "times", "values")
        )
        return cls(offsets_of(counts), times, values, parts[0].n_times)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def counts(self) -> Ints:
        return self.offsets[1:] - self.offsets[:-1]

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The same arrays, for SciPy's products."""
        return sparse.csr_array((self.values, self.times, self.offsets), (len(self), self.n_times))

    @cached_property
    def arrays(self) -> Csr:
        """The same, in the types that the kernels take."""
        times, values = for_kernel(self.times, np.int32), for_kernel(self.values, float)
        return for_kernel(self.offsets, np.int64), times, values, self.n_times

    def with_values(self, values: Array) -> Series:
        return replace(self, values=np.asarray(values, float))

    def take(self, rows: Ints) -> Series:
        """The given rows; one past the last stands for an empty row."""
        starts = self.offsets[rows]
        counts = self.offsets[np.minimum(rows + 1, len(self))] - starts
        offsets = offsets_of(counts)
        picked = np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])
        return Series(offsets, self.times[picked], self.values[picked], self.n_times)

    def only(self, is_kept: Array) -> Series:
        """The rows that ``is_kept`` marks, with no copy if that is all."""
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def split(self, row: int) -> tuple[Series, Series]:
        """The rows before ``row``, and the rest."""
        at = self.offsets[row]
        return (
            Series(self.offsets[: row + 1], self.times[:at], self.values[:at], self.n_times),
            Series(self.offsets[row:] - at, self.times[at:], self.values[at:], self.n_times),
        )

    def between(self, start: int, end: int) -> Series:
        kept = self.where((self.times >= start) & (self.times < end))
        return replace(kept, times=kept.times - start, n_times=end - start)

    def where(self, keep: Array) -> Series:
        """Only the stored values that ``keep`` marks."""
        offsets = offsets_of(keep)[self.offsets]
        return Series(offsets, self.times[keep], self.values[keep], self.n_times)

    def without_zeros(self) -> Series:
        return self if self.values.all() else self.where(self.values != 0)

    def to_dense(self) -> Floats:
        dense = np.zeros((len(self), self.n_times))
        dense[np.repeat(np.arange(len(self)), self.counts), self.times] = self.values
        return dense


def offsets_of(counts: Array) -> Array:
    """Running totals from 0; in 32 bits where they fit, which SciPy then uses without a copy."""
    dtype = np.int32 if counts.sum(dtype=np.int64) < 2**31 else np.int64
    offsets = np.zeros(len(counts) + 1, dtype)
    np.cumsum(counts, out=offsets[1:], dtype=dtype)
    return offsets
