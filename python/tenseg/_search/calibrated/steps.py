"""Measuring the steps of some streams, in NumPy.

A *level* is a value after the transform in `_streams.levels`.
The *jump* at time t is a weighted mean of the `WIDTH` levels from t on, less that of the `WIDTH`
before t. A *move* is the difference of two levels that are `WIDTH` apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tenseg._base.median import median
from tenseg._base.types import Array, Floats

WIDTH = 4

#: Nearest first. Halving weights are 81% efficient for white noise and for a random walk alike.
WEIGHTS = np.array([8, 4, 2, 1]) / 15

#: A jump's standard deviation over a move's: 0.615 for white noise, 0.617 for a random walk, and
#: within 2% of that for any AR(1) with a positive coefficient.
JUMP_PER_MOVE = 0.616

#: The number of moves in a window, and the share of the largest that is left out.
Window = tuple[int, float]


def find_steps(
    levels: Floats, active: Array, shortest: int, windows: Sequence[Window], n_threads: int
) -> Floats:
    """A row for each time whose jump is the largest of its sign within `WIDTH` − 1 times.

    The columns are:

    - the stream, the time and the jump;
    - how much of it *held*: the median of the next ``2 * shortest - 1`` levels, less that of as
      many before. An excursion shorter than ``shortest`` does not move the median;
    - the mean square of the moves in a wide window around the time, after trimming; and their
      number before it;
    - the same two for the noisiest of three narrow windows: before, around and after the time. One
      with under half of its moves is ignored.

    ``windows`` are the wide and the narrow. A move is not counted if it spans the time itself, or
    if neither of its ends is ``active``.
    """
    n, span, (wide, narrow) = levels.shape[1], 2 * shortest - 1, windows
    # How far each window starts before the time.
    layout = [((wide[0] + WIDTH) // 2, wide)]
    layout += [(behind, narrow) for behind in (narrow[0], (narrow[0] + WIDTH) // 2, WIDTH)]
    times, rows = np.arange(shortest, n - shortest + 1), []
    for stream in range(len(levels) if len(times) else 0):
        values, jumps = levels[stream], np.zeros(n)
        for j, weight in enumerate(WEIGHTS):
            jumps[times] += weight * (values[times + j] - values[times - 1 - j])
        own, others = (
            jumps[times, None],
            sliding_window_view(jumps, 2 * WIDTH - 1)[times - WIDTH + 1],
        )
        is_peak = (own[:, 0] != 0) & (others * np.sign(own) <= np.abs(own)).all(axis=1)

        starts = np.flatnonzero(active[stream, WIDTH:] | active[stream, :-WIDTH])
        squares = (values[starts + WIDTH] - values[starts]) ** 2
        for time in times[is_peak].tolist():
            held = median(values[time : time + span]) - median(values[max(time - span, 0) : time])
            moves = []
            for behind, (length, trim) in layout:
                first = max(min(time - behind, n - WIDTH - length), 0)
                edges = starts.searchsorted([first, time - WIDTH, time, first + length]).tolist()
                sides = squares[edges[0] : edges[1]], squares[edges[2] : edges[3]]
                moves.append(_trimmed([*sides[0].tolist(), *sides[1].tolist()], trim))
            noisiest = 0.0, 0
            for mean_square, count in moves[1:]:
                if 2 * count >= narrow[0] and mean_square > noisiest[0] * (1 + 1e-9):
                    noisiest = mean_square, count
            rows.append((stream, time, jumps[time], held, *moves[0], *noisiest))
    return np.array(rows, float).reshape(-1, 8)


def _trimmed(squares: list[float], trim: float) -> tuple[float, int]:
    kept = sorted(squares)[: len(squares) - math.ceil(trim * len(squares))]
    return sum(kept) / max(len(kept), 1), len(squares)
