"""The inner loops of a sparse tensor's products, in NumPy. ``rust/src/tensor/`` has their twins."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.extension import current_core
from tenseg._base.runs import bounded_runs
from tenseg._base.types import Array, Floats, Ints

#: A matrix in compressed sparse rows: offsets (int64), columns (int32), values, and its width.
Csr = tuple[Ints, Array, Floats, int]

#: Fibres multiplied at a time, since the product has a row for each.
_RUN = 2**17


def kernels() -> Any:
    """The Rust core if it is in use, or else this module."""
    return current_core() or sys.modules[__name__]


def contract(
    series: Csr, coords: Sequence[Ints], factors: Sequence[Floats], mode: int, n_threads: int
) -> Floats:
    """The matricised tensor times the Khatri-Rao product of the other modes' factors (MTTKRP).

    ``series`` has a row for each cell, and ``coords`` the cells' positions. ``factors`` has one
    matrix for each mode, with time last. The result has the shape of ``factors[mode]``, whose
    values are not read.
    """
    matrix, result = as_scipy(series), np.empty(factors[mode].shape)
    for component, column in enumerate(result.T):
        weights = cell_weights(coords, factors, component, skip=mode)
        if mode == len(coords):
            column[:] = matrix.T @ weights
        else:
            sums = matrix @ factors[-1][:, component]
            column[:] = np.bincount(coords[mode], sums * weights, len(column))
    return result


def gram_times(fibres: Csr, vectors: Floats) -> Floats:
    """FᵀF times the vectors, where F is the fibres."""
    matrix, total = as_scipy(fibres), np.zeros(vectors.shape)
    for rows in bounded_runs(matrix.shape[0], size=_RUN):
        run = matrix[rows]
        total += run.T @ (run @ vectors)
    return total


def slice_grams(fibres: Csr, starts: Ints, basis: Floats | None) -> Floats:
    """The upper triangle of FᵀF for each slice, where F is its fibres, in ``basis`` if given.

    The fibres of slice t are the rows from ``starts[t]`` to ``starts[t + 1]``.
    """
    projected = as_scipy(fibres).toarray() if basis is None else as_scipy(fibres) @ basis
    upper = np.triu_indices(projected.shape[1])
    grams = np.zeros((len(starts) - 1, len(upper[0])))
    for gram, (first, last) in zip(grams, pairwise(starts.tolist()), strict=True):
        if first < last:
            gram[:] = (projected[first:last].T @ projected[first:last])[upper]
    return grams


def pooled_gram(series: Csr, edges: Ints, n_threads: int) -> Floats:
    """The inner products of the sums of the slices between consecutive ``edges``."""
    pooled = as_scipy(series) @ pool_members(edges, series[3])
    return (pooled.T @ pooled).toarray()


def pool_members(edges: Ints, n_times: int) -> sparse.csr_array:
    """A times × pools matrix, which is 1 where the time lies between the pool's two edges."""
    times, n_pools = np.arange(edges[0], edges[-1]), len(edges) - 1
    where = times, np.repeat(np.arange(n_pools), np.diff(edges))
    return sparse.csr_array((np.ones(len(times)), where), (n_times, n_pools))


def cell_weights(
    coords: Sequence[Ints], factors: Sequence[Floats], component: int, skip: int | None = None
) -> Floats | float:
    """One component's outer product at the listed cells alone."""
    return math.prod(
        np.ascontiguousarray(factors[mode][:, component]).take(index)
        for mode, index in enumerate(coords)
        if mode != skip
    )


def as_scipy(matrix: Csr) -> sparse.csr_array:
    offsets, columns, values, width = matrix
    # With offsets of 32 bits, SciPy uses the columns without a copy.
    narrowed = offsets.astype(np.int32) if offsets[-1] < 2**31 else offsets
    return sparse.csr_array((values, columns, narrowed), (len(offsets) - 1, width))
