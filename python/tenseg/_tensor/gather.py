"""Bringing a tensor into this process, or into the sparse form."""

from __future__ import annotations

import math

import numpy as np

from tenseg._tensor.base import Block, Tensor
from tenseg._tensor.dense import Dense
from tenseg._tensor.sparse import Sparse

#: The most values of dense blocks that `gathered` brings.
_MOST_DENSE = 2**23


def gathered(tensor: Tensor) -> Tensor:
    """A few slices, in this process unless they are large. Dask would read them at each use."""
    if isinstance(tensor, Block):
        return tensor
    if not tensor.dense:  # type: ignore[attr-defined]
        return as_sparse(tensor)
    if math.prod(tensor.shape) > _MOST_DENSE:
        return tensor
    blocks = tensor.blocks  # type: ignore[attr-defined]
    return Dense(np.concatenate([block.compute().array for block in blocks], axis=-1))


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
