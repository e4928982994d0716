"""A sparse tensor's non-zeros in order of time, and its unfoldings.

A *fibre* along a mode is the vector of values at one time and one position in every other mode.
The *unfolding* is the matrix whose rows are the fibres.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from scipy import sparse

from tenseg._base.extension import for_kernel
from tenseg._base.runs import ragged_runs, run_starts
from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Floats, Ints
from tenseg._tensor.products import Csr, kernels
from tenseg._tensor.series import Series, offsets_of

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class ByTime:
    """Slice t has ``values[offsets[t]:offsets[t + 1]]``, in the cells of ``keys``, ascending."""

    slice_shape: tuple[int, ...]
    offsets: Ints
    keys: Ints
    values: Floats
    #: Fibres by (start, end, mode). `gram` leaves them for `slice_grams`, which comes next.
    _left: dict[tuple[int, int, int], tuple[Csr, Ints]] = field(default_factory=dict)

    @classmethod
    def of(cls, slice_shape: tuple[int, ...], keys: Ints, rows: Series) -> ByTime:
        stored = rows.matrix.tocsc()
        return cls(slice_shape, stored.indptr.astype(np.int64), keys[stored.indices], stored.data)

    def totals(self, mode: int) -> Series:
        """The series of each entry of ``mode``, summed over the other modes."""
        offsets, length = offsets_of(np.diff(self.offsets)), self.slice_shape[mode]
        parts = self._map(lambda a, b: self._split(a, b, mode)[0].astype(np.int32))
        layout = self.values, np.concatenate(list(parts)), offsets
        # Transposing leaves each row in order of time, so adding up repeats needs no sort.
        matrix = sparse.csc_array(layout, (length, len(offsets) - 1)).tocsr()
        matrix.sum_duplicates()
        return Series.from_csr(matrix)

    def slice_grams(self, mode: int, basis: Floats | None) -> Floats:
        kernel = kernels().slice_grams
        basis = None if basis is None else for_kernel(basis, float)

        def part(start: int, end: int) -> Floats:
            fibres = self._left.pop((start, end, mode), None) or self._fibres(start, end, mode)
            return kernel(*fibres, basis)

        return np.vstack(list(self._map(part)))

    def gram(self, mode: int) -> tuple[Floats, sparse.csr_array]:
        """The unfolding's Gram matrix as ``diag(d) + FᵀF``: d, and F.

        A fibre with one non-zero, as most are in a ledger, adds only to the diagonal.
        """

        def part(start: int, end: int) -> tuple[Array, Floats, Series]:
            self._left[start, end, mode] = fibres = self._fibres(start, end, mode)
            offsets, entries, values, length = fibres[0]
            counts = np.diff(offsets)
            single = offsets[:-1][counts == 1]
            rest = Series(offsets, entries, values, length).take(np.flatnonzero(counts > 1))
            return entries[single], values[single] ** 2, rest

        diagonal, parts = np.zeros(self.slice_shape[mode]), []
        for entries, squares, rest in self._map(part):
            np.add.at(diagonal, entries, squares)
            parts.append(rest)
        return diagonal, Series.stack(parts).matrix

    def _map(self, function: Callable[[int, int], T]) -> Iterator[T]:
        """``function`` of the start and the end of each run of slices."""
        runs = ragged_runs(self.offsets[:-1], len(self.values))
        return iter((map_in_order if len(runs) > 2 else map)(lambda run: function(*run), runs))

    def _split(self, start: int, end: int, mode: int) -> tuple[Ints, Ints]:
        """Each non-zero's entry along ``mode``, and its flat position among the other modes."""
        keys = self.keys[self.offsets[start] : self.offsets[end]]
        length, stride = self.slice_shape[mode], math.prod(self.slice_shape[mode + 1 :])
        leading = keys // stride
        before = leading // length
        return leading - before * length, keys + (before - leading) * stride

    def _fibres(self, start: int, end: int, mode: int) -> tuple[Csr, Ints]:
        """The fibres of some slices that are not all zero, and the row where each slice starts."""
        offsets = self.offsets[start : end + 1] - self.offsets[start]
        values = self.values[self.offsets[start] : self.offsets[end]]
        entries, fibres = self._split(start, end, mode)
        times = np.repeat(np.arange(end - start), np.diff(offsets))
        if mode < len(self.slice_shape) - 1:
            n_fibres = math.prod(self.slice_shape) // self.slice_shape[mode]
            order = _order((times, fibres), (end - start, n_fibres))
            entries, fibres, values = entries[order], fibres[order], values[order]
        firsts = run_starts(fibres, times)
        matrix = np.append(firsts, len(values)), entries.astype(np.int32), values
        return (*matrix, self.slice_shape[mode]), np.searchsorted(firsts, offsets)


def _order(indices: tuple[Ints, Ints], lengths: Sequence[int]) -> Ints:
    """The stable order of pairs of indices, by the first and then the second."""
    bits = len(indices[0]).bit_length()
    if math.prod(lengths) << bits >= 2**63:
        return np.lexsort(indices[::-1])
    # Sorting numbers is several times as fast as sorting indices, so each carries its own index.
    packed = (indices[0] * lengths[1] + indices[1] << bits) + np.arange(len(indices[0]))
    packed.sort()
    return packed & (2**bits - 1)
