"""Counting events into a sparse tensor, which is the reader's last step."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Array
from tenseg._tensor.cell_table import coords_of
from tenseg._tensor.series import Series, offsets_of
from tenseg._tensor.sparse import Sparse


def count_entries(shape: Sequence[int], indices: Sequence[Array]) -> Sparse:
    """`Sparse.from_entries` with every value 1.

    With no values to carry along, one plain sort does it, several times as fast.
    """
    *slice_shape, n_times = shape
    if math.prod(shape) >= 2**63 or not len(indices[0]):
        return Sparse.from_entries(shape, indices, np.ones(len(indices[0])))
    keys = np.asarray(np.ravel_multi_index(tuple(indices), tuple(shape)))
    keys.sort()
    keys, counts = _runs(keys)
    cells = keys // n_times
    times = (keys - cells * n_times).astype(np.int32)
    del keys
    cells, lengths = _runs(cells)
    offsets = offsets_of(lengths)
    rows = Series(offsets, times.astype(offsets.dtype, copy=False), counts.astype(float), n_times)
    return Sparse(slice_shape, coords_of(cells, slice_shape), rows)


def _runs(ordered: Array) -> tuple[Array, Array]:
    """The distinct values, and how often each comes."""
    starts = run_starts(ordered)
    return ordered[starts], np.diff(starts, append=len(ordered))
