"""A sparse tensor of the latest slices, moved along without being rebuilt."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from tenseg._tensor import Sparse, Tensor


def as_sparse(tensor: Tensor) -> Sparse:
    if isinstance(tensor, Sparse):
        return tensor
    table = tensor.collapse(np.ones((tensor.n_times, 1)), lambda values: values != 0)
    keys = table.apply(lambda cells: cells.keys[cells.values[0] > 0])
    return Sparse(tensor.shape, np.unravel_index(keys, tensor.shape[:-1]), tensor.series(keys))


def appended(window: Sparse, latest: Sparse, capacity: int) -> Sparse:
    """Add one slice, whose modes may be longer, and drop the oldest if the window is full."""
    shape = latest.shape[:-1]
    keys, new_keys = np.ravel_multi_index(window.coords, shape), latest.keys()
    times, values, offsets = window.matrix.indices, window.matrix.data, window.matrix.indptr
    counts, n_times = np.diff(offsets), window.n_times
    if n_times >= capacity:
        kept = times > 0
        counts = counts - (np.append(times, 1)[offsets[:-1]] == 0) * (counts > 0)
        times, values, n_times = times[kept] - 1, values[kept], n_times - 1

    places = np.searchsorted(keys, new_keys)
    unseen = np.append(keys, -1)[places] != new_keys
    keys = np.insert(keys, places[unseen], new_keys[unseen])
    counts = np.insert(counts, places[unseen], 0)
    rows = np.searchsorted(keys, new_keys[np.diff(latest.matrix.indptr) > 0])
    ends = np.cumsum(counts)[rows]
    times, values = np.insert(times, ends, n_times), np.insert(values, ends, latest.matrix.data)
    counts[rows] += 1

    active = counts > 0
    offsets = np.r_[0, np.cumsum(counts[active])].astype(times.dtype)
    matrix = sparse.csr_array((values, times, offsets), (len(offsets) - 1, n_times + 1))
    return Sparse((*shape, n_times + 1), np.unravel_index(keys[active], shape), matrix)


def last(window: Sparse, count: int) -> Sparse:
    return (
        window
        if count >= window.n_times
        else window.between(window.n_times - count, window.n_times)
    )
