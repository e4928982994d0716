"""A change of spread, found as a move in the distance from each side's typical level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tenseg._base.types import Floats
from tenseg._result.moves.candidates import Candidates
from tenseg._result.moves.noise import winsorised
from tenseg._result.moves.rule import Move, nearest_moves

#: A standard deviation is quoted from at least so many slices on each side, if there are so many.
_REACH = 112

#: Values are clipped at so many winsorised standard deviations, which normal noise never reaches.
_OUTLYING = 5


def spread_move(sources: Sequence[Candidates], period: int) -> Move | None:
    """The clearest, with the standard deviation on each side for its levels."""
    moves = nearest_moves([_distances(each) for each in sources], False, period)
    if not moves:
        return None
    move = max(moves, key=lambda move: (move.is_clear, move.score))
    source = next(each for each in sources if each.source == move.source)
    keys, rows = source.within(source.n_times)
    row, reach = rows[keys == move.key][0], max(*move.lengths, _REACH)
    unit = np.abs(row).max()
    sides = row[: source.split][-reach:] / unit, row[source.split :][:reach] / unit
    before, after = (_deviation(side) * float(unit) for side in sides)
    return replace(move, levels=(before, after)) if (after - before) * move.half_shift > 0 else None


def _deviation(values: Floats) -> float:
    middle = winsorised(values)
    limit = _OUTLYING * middle.std()
    return float((values - middle.mean()).clip(-limit, limit).std())


def _distances(source: Candidates) -> Candidates:
    """Each value's distance from its side's level, plus the row's mean distance.

    The tests take logarithms. Without that mean, the values nearest to the level would dominate.
    """
    keys, values = source.within(source.n_times)
    values = values / np.abs(values).max(axis=1, keepdims=True)
    sides = np.hsplit(values, [source.split])
    distances = np.hstack([abs(s - winsorised(s).mean(axis=1, keepdims=True)) for s in sides])
    distances += winsorised(distances).mean(axis=1, keepdims=True)
    return replace(source, keys=keys, rows=distances)
