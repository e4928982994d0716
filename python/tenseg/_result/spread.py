"""A change of spread, found as a move in the distance from each side's typical level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tenseg._result.column_units import unit_rows
from tenseg._result.moves import MOST_VALUES, Candidates, Move, nearest_moves
from tenseg._result.noise import winsorised
from tenseg._tensor import Series

#: A standard deviation is quoted from at least so many slices on each side, if there are so many.
_REACH = 56


def spread_move(sources: Sequence[Candidates], period: int) -> Move | None:
    """The clearest, with the winsorised standard deviation on each side for its levels."""
    moves = nearest_moves([_distances(each) for each in sources], False, period)
    if not moves:
        return None
    move = max(moves, key=lambda move: (move.is_clear, move.score))
    near = sources[move.source].within(max(*move.lengths, _REACH))
    row, (unit,) = unit_rows(near.rows.take(np.array([move.row])))
    sides = np.split(row.to_dense()[0], [near.split])
    before, after = (float(winsorised(side).std() * unit) for side in sides)
    return replace(move, levels=(before, after)) if (after - before) * move.half_shift > 0 else None


def _distances(source: Candidates) -> Candidates:
    """Their mean is added, or on a log scale a count's chance nearness to it would matter most."""
    n_rows = min(len(source.rows), max(MOST_VALUES // source.rows.n_times, 1))
    values = unit_rows(source.rows.split(n_rows)[0])[0].to_dense()
    sides = np.hsplit(values, [source.split])
    distances = np.hstack([abs(s - winsorised(s).mean(axis=1, keepdims=True)) for s in sides])
    distances += winsorised(distances).mean(axis=1, keepdims=True)
    return replace(source, rows=Series.from_dense(distances))
