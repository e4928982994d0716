"""Scoring how clearly each of many series differs between two segments, and keeping the leaders.

For a series y of n values, of which n₀ come before the split and n₁ after it, the *score* is

    |mean(y after) − mean(y before)| · √(n₀n₁ / n) / sd(y),

which is √n times the absolute correlation of y with the indicator of the second segment. It is a
z-score that stays finite when one segment is all zeros. It orders leads, and is not a test.

A series gets the largest of the scores of y, of the indicator y ≠ 0, and of y², which shows a
change in spread.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from tenseg._base.runs import ragged_runs
from tenseg._base.threads import map_in_order
from tenseg._base.types import Floats, Ints
from tenseg._tensor import CellTable, Series, Sparse, Tensor
from tenseg._tensor.base import is_active

#: The number of series that are kept.
MAX_ROWS = 1000

#: An entry of a mode scores at least this fraction of its best cell's score. That names the members
#: of a ring even when their other trade hides the ring in their totals.
_CELL_CREDIT = 0.8

#: The non-zeros of a sparse tensor that are scored at a time.
_RUN = 2**17


def _fourth_power(values: Floats) -> Floats:
    return np.square(np.square(values))


#: The scores need only the sum of each of these functions of a series over each segment. A *table
#: of moments* has those eight sums as its rows, and a column for each series.
MOMENTS = (np.asarray, np.square, _fourth_power, is_active)


@dataclass(frozen=True, eq=False)
class Leaders:
    """The series with the highest scores, best first."""

    #: Their flat positions in the slice.
    keys: Ints
    scores: Floats
    #: How many of all the series are not all zeros, and how many score above `_chance_score`.
    n_active: int
    n_moved: int
    #: If the series are cells: for each mode, the score that each entry earns by its best cell.
    credits: list[Floats]


def moments(rows: Series, split: int) -> Floats:
    """The table of moments of sparse series."""
    n = len(rows)
    places = np.repeat(np.arange(n), rows.counts) + n * (rows.times >= split)
    sums = [np.bincount(places, function(rows.values), 2 * n) for function in MOMENTS]
    return np.array(sums, float).reshape(2 * len(MOMENTS), n)


@dataclass(frozen=True, eq=False)
class Tally:
    """What is kept from scoring some of the series. Those of several parts can be merged."""

    #: The leading series in the order of their keys, and their scores and shifts: 2 × series.
    keys: Ints
    figures: Floats
    n_active: int
    #: Every score that may prove to be above chance, once all the series have been counted.
    high_scores: Floats
    #: If the series are cells: for each mode, each entry's best score and its number of cells.
    best_cells: list[Floats]
    n_cells: list[Floats]

    def __sizeof__(self) -> int:
        """Dask reads this to know when to spill."""
        return sum(each.nbytes for each in (self.high_scores, *self.best_cells, *self.n_cells))

    def leaders(self, n_times: int) -> Leaders:
        scores, shifts = self.figures
        order = np.lexsort((-shifts.round(6), -scores.round(6)))
        chance = _chance_score(self.n_active, n_times)
        return Leaders(
            keys=self.keys[order],
            scores=scores[order],
            n_active=self.n_active,
            n_moved=int(np.count_nonzero(self.high_scores > chance)),
            credits=list(map(_credit, self.best_cells, self.n_cells)),
        )


def find_leaders(
    tables: Sequence[Callable[[], CellTable]],
    shape: tuple[int, ...],
    lengths: tuple[int, int],
    credit: Floats | None = None,
) -> Leaders:
    """Score every series, a table of moments at a time.

    ``tables`` compute those tables, in the order of their keys, and ``lengths`` are n₀ and n₁. The
    series are a mode's entries if their ``credit`` is given, and otherwise cells. Equal scores are
    ordered by the size of the shift in the mean, and then by key.
    """
    return _tally(tables, shape, lengths, credit).leaders(sum(lengths))


def find_leading_cells(
    tensor: Tensor, lengths: tuple[int, int], credit: Floats | None = None
) -> Leaders:
    """`find_leaders` among a tensor's cells. Dask scores them where it holds them."""
    shape, sides = tensor.shape[:-1], np.repeat(np.eye(2), lengths, axis=0)
    if isinstance(tensor, Sparse):
        return find_leaders(_sparse_tables(tensor, lengths[0]), shape, lengths, credit)
    tally = tensor.collapse(sides, *MOMENTS).map_reduce(
        lambda table: _tally([lambda: table], shape, lengths, credit), _merged
    )
    return tally.leaders(sum(lengths))


def _sparse_tables(tensor: Sparse, split: int) -> list[Callable[[], CellTable]]:
    """For each run of cells, a function that computes its table of moments.

    A ledger has nearly as many cells as events, so one table for all of them would be several
    times the size of the data.
    """
    rows = tensor.rows

    def table(first: int, last: int) -> CellTable:
        offsets = rows.offsets[first : last + 1]
        stored = slice(offsets[0], offsets[-1])
        run = Series(offsets - offsets[0], rows.times[stored], rows.values[stored], rows.n_times)
        coords = tuple(index[first:last] for index in tensor.coords)
        return CellTable(tensor.shape[:-1], moments(run, split), coords)

    runs = ragged_runs(rows.offsets[:-1], len(rows.values), _RUN) or [(0, 0)]
    return [partial(table, first, last) for first, last in runs]


def _tally(
    tables: Sequence[Callable[[], CellTable]],
    shape: tuple[int, ...],
    lengths: tuple[int, int],
    credit: Floats | None,
) -> Tally:
    sizes = np.array(lengths, float)

    def score(compute: Callable[[], CellTable]) -> tuple[Sequence[Ints], Floats, Tally]:
        table = compute()
        sums, coords = table.values.reshape(len(MOMENTS), 2, -1), table.listed_coords()
        if not (was_active := sums[-1].any(axis=0)).all():
            sums, coords = sums[..., was_active], tuple(index[was_active] for index in coords)
        first, second, fourth, active = sums
        level = np.maximum(_score(first, second, sizes), _score(active, active, sizes))
        own = np.maximum(level, _score(second, fourth, sizes))
        scores = own if credit is None else np.maximum(own, credit[coords[0]])
        shifts = np.abs(first[1] / sizes[1] - first[0] / sizes[0])
        best = largest(MAX_ROWS, scores.round(6), shifts.round(6))
        keys = np.asarray(np.ravel_multi_index([index[best] for index in coords], shape))
        high = own[own > _chance_score(len(own), sum(lengths))]
        figures = np.array([scores[best], shifts[best]])
        return coords, own, Tally(keys, figures, len(own), high, [], [])

    # These are as long as the modes, so all the tables share them.
    credited = shape if credit is None else ()
    best_cells, n_cells = ([np.zeros(length) for length in credited] for _ in range(2))
    parts = []
    for coords, own, part in (map_in_order if len(tables) > 1 else map)(score, tables):
        parts.append(part)
        for best, count, index in zip(best_cells, n_cells, coords, strict=False):
            np.maximum.at(best, index, own)
            np.add.at(count, index, 1.0)
    return replace(_merged(*parts), best_cells=best_cells, n_cells=n_cells)


def _merged(*parts: Tally) -> Tally:
    """The ``parts`` are of different series, in the order of their keys."""
    figures = np.hstack([part.figures for part in parts])
    kept = largest(MAX_ROWS, *figures.round(6))
    best_cells = zip(*(part.best_cells for part in parts), strict=True)
    n_cells = zip(*(part.n_cells for part in parts), strict=True)
    return Tally(
        keys=np.concatenate([part.keys for part in parts])[kept],
        figures=figures[:, kept],
        n_active=sum(part.n_active for part in parts),
        high_scores=np.concatenate([part.high_scores for part in parts]),
        best_cells=[reduce(np.maximum, each) for each in best_cells],
        n_cells=[reduce(np.add, each) for each in n_cells],
    )


def _score(sums: Floats, squares: Floats, sizes: Floats) -> Floats:
    """The score, from the sums of y and of y² over each segment. A constant series scores 0."""
    n = sizes.sum()
    mean_square = (squares[0] + squares[1]) / n
    variance = mean_square - ((sums[0] + sums[1]) / n) ** 2
    variance[variance <= 1e-12 * mean_square] = np.inf
    return np.abs(sums[1] / sizes[1] - sums[0] / sizes[0]) * np.sqrt(sizes.prod() / n / variance)


def _chance_score(count: int, n_times: int) -> float:
    """√(2 log(100·count)), the normal tail's Bonferroni cut-off at a level of about 1%.

    A score cannot exceed √n, so in short segments the cut-off comes from the null distribution of a
    correlation instead: √(n·(1 − exp(−2 log(100·count) / (n − 2)))), if that is smaller.
    """
    squared = 2 * math.log(100 * max(count, 1))
    return math.sqrt(min(squared, -n_times * math.expm1(-squared / max(n_times - 2, 1))))


def _credit(best_scores: Floats, n_cells: Floats) -> Floats:
    """The best of m unchanged cells has a squared score near 2 log m, so that much is taken off."""
    by_chance = 2 * np.log(np.maximum(n_cells, 1))
    return _CELL_CREDIT * np.sqrt(np.maximum(best_scores**2 - by_chance, 0))


def largest(count: int, values: Floats, *tie_breakers: Floats) -> Ints:
    """The positions of the ``count`` largest values, ascending.

    Ties at the cut-off go to the largest of the next array, and finally to the first positions.
    """
    if len(values) <= count:
        return np.arange(len(values))
    # Most of a ledger's cells tie, and then NumPy's partition takes ten times as long as its sort.
    cutoff = np.sort(values)[-count]
    above, tied = np.flatnonzero(values > cutoff), np.flatnonzero(values == cutoff)
    if tie_breakers:
        tied = tied[largest(count - len(above), *(each[tied] for each in tie_breakers))]
    return np.sort(np.concatenate([above, tied[: count - len(above)]]))
