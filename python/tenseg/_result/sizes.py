"""The size of each change: its largest move, as a share of the activity on the busier side.

Sizes are printed with every result, so they must cost far less than explanations. They apply the
same rule to the totals that the search has already made, and to the slices close to the change.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import pairwise

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._result.moves import Candidates, Move, nearest_moves, week_of
from tenseg._result.noise import winsorised
from tenseg._streams.activity import SHORT_MODE, Activity
from tenseg._tensor import Series, Tensor
from tenseg._tensor.base import is_active
from tenseg._tensor.gather import as_sparse

#: Slices are read as far as so many weeks from the change.
_MOST_WEEKS = 8

#: Single cells are candidates if no more than so many of a slice's are active.
_FEW_CELLS = 2**12


def sizes_of(
    tensor: Tensor, activity: Activity, points: Ints, gradual: Array, period: int
) -> Floats:
    """NaN for a change at which no level moved, such as one of spread or of correlation."""
    sizes, bounds = np.full(len(points), np.nan), [0, *points.tolist(), tensor.n_times]
    has_own_units = activity.groups[0].has_own_units
    has_one_scale = not has_own_units and tensor.value_range()[0] >= 0
    rescaled = tensor.rescaled()
    for change, ((start, split), (_, end)) in enumerate(pairwise(pairwise(bounds))):
        sources = [
            Candidates(rows, split - start, group.chosen_from or len(rows))
            for group in activity.groups
            for rows in [Series.from_dense(group.values[:, start:end])]
        ]
        most = 0 if has_own_units else _MOST_WEEKS * week_of(period)
        more = partial(_nearby, rescaled, start, split, end, most)
        moves = nearest_moves(sources, has_one_scale, period, bool(gradual[change]), more)
        shares = (
            _share(move, activity.magnitudes[move.row if has_own_units else 0], split)
            for move in moves
        )
        sizes[change] = max(shares, default=np.nan)
    return sizes


def _nearby(
    tensor: Tensor, start: int, split: int, end: int, most: int, reach: int
) -> list[Candidates]:
    """What `Activity` lacks: all the entries of each long mode, and the cells if they are few."""
    if reach > most:
        return []
    start, shape = max(split - reach, start), tensor.shape[:-1]
    near = tensor.between(start, min(split + reach, end))
    parts = [near.sum_to([mode]) for mode, length in enumerate(shape) if length > SHORT_MODE]
    beside = near.between(split - start - 1, split - start + 1)
    if len(shape) > 1 and beside.slice_sums(is_active).max() <= _FEW_CELLS:
        parts.append(near)
    return [
        Candidates(as_sparse(part).rows, split - start, math.prod(part.shape[:-1]))
        for part in parts
    ]


def _share(move: Move, magnitudes: Floats, split: int) -> float:
    """The shift over the higher typical magnitude, which is measured as the move's levels were."""
    before, after = move.lengths
    sides = magnitudes[split - before : split], magnitudes[split : split + after]
    typical = [np.median(s) if move.is_plain else winsorised(s, at_least=1).mean() for s in sides]
    return 2 * abs(move.half_shift) / max(*typical, *map(abs, move.levels))
