"""Refusing, before any work, a series whose length would cost far more than its data."""

from __future__ import annotations

import numpy as np

from tenseg._streams.columns import has_few_columns
from tenseg._tensor import Dense, Tensor
from tenseg._tensor.base import is_active

#: Both methods keep a kilobyte or more of streams for every slice, even an empty one. So a series
#: of over this many slices is refused if more than this share of them is empty.
_MANY_SLICES = 200_000
_MOSTLY_EMPTY = 0.95


def refuse_empty_length(tensor: Tensor) -> None:
    """Raise ValueError if a sparse tensor is very long and nearly all of its slices are empty."""
    if tensor.n_times <= _MANY_SLICES or isinstance(tensor, Dense) or has_few_columns(tensor):
        return
    n_empty = int(np.count_nonzero(tensor.slice_sums(is_active) == 0))
    if n_empty > _MOSTLY_EMPTY * tensor.n_times:
        raise ValueError(
            f"The series has {tensor.n_times:,} periods, of which {n_empty:,} are empty. "
            "The search would need much memory for them, and could find little. Use "
            'longer periods. For events, every="auto" (--every auto) gives a few hundred.'
        )
