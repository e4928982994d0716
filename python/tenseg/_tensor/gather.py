"""Bringing any tensor into this process, in the sparse form."""

from __future__ import annotations

import numpy as np

from tenseg._tensor.base import Tensor
from tenseg._tensor.dense import Dense
from tenseg._tensor.sparse import Sparse


def as_sparse(tensor: Tensor) -> Sparse:
    """The non-zeros of any tensor, held in this process."""
    if isinstance(tensor, Sparse):
        return tensor
    if isinstance(tensor, Dense):
        where = np.nonzero(tensor.array)
        return Sparse.from_entries(tensor.shape, where, tensor.array[where])
    parts, start = [], 0
    for block in tensor.blocks:  # type: ignore[attr-defined]
        (*cells, times), values = (part := as_sparse(block.compute())).entries()
        parts.append((*cells, times + start, values))
        start += part.n_times
    *indices, values = map(np.concatenate, zip(*parts, strict=True))
    return Sparse.from_entries(tensor.shape, indices, values)
