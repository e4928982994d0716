"""Adding up events into a sparse tensor: the reader's group-by.

An event's *key* is its flat position in the tensor, with time last. Sorting the keys brings
together the events of one edge and period, in the order in which `Sparse` stores them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tenseg._base.runs import ragged_runs, run_starts
from tenseg._base.types import Array, Floats, Ints
from tenseg._tensor import Sparse
from tenseg._tensor.cell_table import coords_of
from tenseg._tensor.series import Series, offsets_of

#: Amounts are added about so many at a time, which keeps each sort short enough for Ctrl-C.
_PIECE = 2**19


def sum_events(
    shape: Sequence[int], indices: Sequence[Array], weights: Floats
) -> tuple[Sparse, Sparse]:
    """The sum of the weights at each position, and the number of events there.

    ``indices`` has an array for each mode, time last. The two tensors share their index arrays, so
    the second costs little memory. The sums do not depend on the order of the events.
    """
    if math.prod(shape) >= 2**63 or not len(weights):
        # A key would overflow. This way is several times slower. With the times in order, SciPy
        # has nothing to sort, and so adds the weights in the order given.
        order = np.lexsort((weights, indices[-1]))
        return (
            Sparse.from_entries(shape, [index[order] for index in indices], weights[order]),
            Sparse.from_entries(shape, indices, np.ones(len(weights))),
        )
    keys = np.asarray(np.ravel_multi_index(tuple(indices), tuple(shape)))
    are_counts = bool((weights == 1).all())
    if are_counts:
        keys.sort()
    else:
        keys, weights = sorted_together(keys, weights)
    starts = run_starts(keys)
    keys, counts = keys[starts], _lengths(starts, len(keys), np.float64)
    sums = counts if are_counts else _sum_runs(weights, starts)
    del starts, weights

    *slice_shape, n_times = shape
    times = np.empty(len(keys), np.int32)
    np.divmod(keys, n_times, out=(keys, times), casting="unsafe")
    starts = run_starts(keys)
    keys, offsets = keys[starts], offsets_of(_lengths(starts, len(keys), np.int32))
    del starts
    coords = coords_of(keys, slice_shape)
    rows = Series(offsets, times.astype(offsets.dtype, copy=False), counts, n_times)
    return (
        Sparse(slice_shape, coords, rows.with_values(sums).without_zeros()),
        Sparse(slice_shape, coords, rows),
    )


def sorted_together(keys: Ints, weights: Array) -> tuple[Ints, Array]:
    """The keys, of which none is negative, in stable ascending order; and the weight of each.

    NumPy sorts values several times faster than it finds their order. So each key's row number is
    packed into its low bits, which may push out the key's last few bits. The result is then sorted
    but for those bits, and a merge sort of nearly sorted values is quick.
    """
    row_bits = len(keys).bit_length()
    lost_bits = max(int(keys.max()).bit_length() + row_bits - 63, 0)
    order = keys >> lost_bits
    order <<= row_bits
    order |= np.arange(len(keys))
    order.sort()
    order &= (1 << row_bits) - 1
    keys, weights = keys[order], weights[order]
    if (keys[1:] >= keys[:-1]).all():
        return keys, weights
    order = np.argsort(keys, kind="stable")
    return keys[order], weights[order]


def _sum_runs(weights: Floats, starts: Ints) -> Floats:
    """The sum of each run of weights, added from its smallest to its largest.

    Rounding depends on the order of addition, and a fixed order gives the same sum however the rows
    were sorted or partitioned. The order cannot matter in a run of one or two.
    """
    sums = np.empty(len(starts))
    for first, last in ragged_runs(starts, len(weights), _PIECE):
        end = starts[last] if last < len(starts) else len(weights)
        values, lengths = weights[starts[first] : end], _lengths(starts[first:last], end, np.int64)
        runs, is_long = np.repeat(np.arange(last - first), lengths), np.repeat(lengths > 2, lengths)
        order = np.flatnonzero(is_long)
        order = np.append(np.flatnonzero(~is_long), order[np.argsort(values[order])])
        sums[first:last] = np.bincount(runs[order], values[order])
    return sums


def _lengths(starts: Ints, end: int, dtype: type) -> Array:
    """As ``np.diff(starts, append=end)``, without its two temporary copies."""
    lengths: Array = np.empty(len(starts), dtype)
    np.subtract(starts[1:], starts[:-1], out=lengths[:-1], casting="unsafe")
    lengths[-1] = end - starts[-1]
    return lengths
