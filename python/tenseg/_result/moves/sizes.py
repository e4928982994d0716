"""The size of each change: its largest move, as a share of the activity on the busier side.

Sizes are printed with every result, so they must cost far less than explanations. They apply the
same rule, but to the totals that the search has already made and to the slices close to the change.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from tenseg._base.types import Floats, Ints
from tenseg._result.moves.candidates import Candidates, parts_of
from tenseg._result.moves.rule import (
    Move,
    closest,
    nearest_moves,
    typical_level,
    week_of,
    weekly_moves,
)
from tenseg._streams.activity import SHORT_MODE, Activity
from tenseg._tensor import Tensor

#: What the totals lack is read from the slices as far as so many weeks from the change.
_MOST_WEEKS = 8


def sizes_of(tensor: Tensor, activity: Activity, points: Ints, period: int) -> Floats:
    """NaN for a change at which no level moved, such as one of spread or of correlation."""
    sizes, bounds = np.full(len(points), np.nan), [0, *points.tolist(), tensor.n_times]
    has_own_units = activity.groups[0].has_own_units
    has_one_scale = not has_own_units and tensor.value_range()[0] >= 0
    rescaled = tensor if has_own_units else tensor.rescaled()
    for change, ((start, split), (_, end)) in enumerate(pairwise(pairwise(bounds))):
        sources = _totals(activity, start, split, end)
        most = 0 if has_own_units else _MOST_WEEKS * week_of(period)
        more = partial(_nearby, rescaled, (start, split, end), most)
        weekly = partial(weekly_moves, rescaled, split, has_one_scale, period)
        nearest = partial(nearest_moves, sources, has_one_scale, period, more=more)
        moves = closest(weekly, nearest, has_one_scale, min(split - start, end - split))
        sizes[change] = max(_shares(moves, tensor, activity, split), default=np.nan)
    return sizes


def _totals(activity: Activity, start: int, split: int, end: int) -> list[Candidates]:
    """Each group is a source, numbered −1, −2…, as its keys are only the numbers of its rows."""
    sources = []
    for number, group in enumerate(activity.groups, 1):
        rows, count = group.values[:, start:end], group.chosen_from or len(group.values)
        sources.append(Candidates(-number, np.arange(len(rows)), rows, count, split - start))
    return sources


def _nearby(tensor: Tensor, bounds: Sequence[int], most: int, reach: int) -> list[Candidates]:
    """What `Activity` lacks: the cells, and the quieter entries of long modes."""
    if reach > most:
        return []
    first, split, last = bounds
    start, end = max(split - reach, first), min(split + reach, last)
    return parts_of(tensor.between(start, end).gathered(), split - start, reach, SHORT_MODE)


def _shares(moves: Sequence[Move], tensor: Tensor, activity: Activity, split: int) -> list[float]:
    """A column in units of its own is measured against itself."""
    if not moves:
        return []
    if not activity.groups[0].has_own_units:
        return [_share(move, activity.magnitudes[0], split) for move in moves]
    # Noise about zero is as large as its own level, so here only clear moves count.
    moves = [move for move in moves if move.is_clear]
    if all(move.source < 0 for move in moves):
        return [_share(move, activity.magnitudes[move.key], split) for move in moves]
    before, after = moves[0].lengths
    near = tensor.between(split - before, split + after)
    if not (of_columns := [move for move in moves if move.source]):
        return [_share(moves[0], near.slice_sums(np.abs)[0], before)]
    columns = near.series(np.array([move.key for move in of_columns])).to_dense()
    return [_share(m, np.abs(row), before) for m, row in zip(of_columns, columns, strict=True)]


def _share(move: Move, magnitudes: Floats, split: int) -> float:
    """The shift over the higher typical magnitude, which is measured as the move's levels were."""
    before, after = move.lengths
    sides = magnitudes[split - before : split] / 2, magnitudes[split : split + after] / 2
    typical = [float(typical_level(side, move.is_weekly)) for side in sides]
    return min(abs(move.half_shift) / max(*typical, *(abs(each) / 2 for each in move.levels)), 1)
