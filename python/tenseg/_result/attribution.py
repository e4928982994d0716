"""Measuring which entries and cells differ between two adjacent segments.

A score is ``sqrt(n)·|correlation|`` between a series and "after the split": a z-score that stays
finite when one side is silent. It orders leads, and is not a test.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from tenseg._base.types import Floats, Ints
from tenseg._streams.stabilise import Stabiliser
from tenseg._tensor import CellTable, Dense, Tensor
from tenseg._tensor.base import is_active

#: Rows kept for each mode, and for the edges.
MAX_ROWS = 1000

#: An entry scores as its total does, or this share of its best cell, whichever is more. That names
#: the members of a ring even when their other trade hides it in their totals.
_CELL_CREDIT = 0.8

#: So many slices on each side show what moved at the change itself, as opposed to drifting.
_NEAR = 8

COLUMNS = ("before", "after", "change", "sd_before", "sd_after", "score")


@dataclass(frozen=True, eq=False)
class Ranking:
    """The leading entries of a mode, or the leading cells, strongest first."""

    coords: tuple[Ints, ...]
    #: A row for each, with `COLUMNS`.
    values: Floats
    #: For each, its score for a change in level, as opposed to one in spread.
    level_scores: Floats
    #: For each, its means over the slices just before and just after the change.
    near: Floats
    #: How many were active at all, and how many score above `chance`.
    n_active: int
    n_moved: int
    #: A score that none of so many unchanged series is likely to reach.
    chance: float


@dataclass(frozen=True, eq=False)
class Attribution:
    total: Ranking
    modes: list[Ranking]
    cells: Ranking
    has_negative_values: bool
    #: The numbers of slices before and after.
    lengths: tuple[int, int]


def attribute(tensor: Tensor, split: int) -> Attribution:
    """Compare the times before ``split`` with the rest."""
    scale, tensor = tensor.safe_scale(), tensor.rescaled()
    stabilised = Stabiliser.fit(tensor).apply(tensor)
    sides = np.eye(2)[(np.arange(tensor.n_times) >= split).astype(int)]

    def rank(
        raw: Tensor, series: Tensor, extra: Floats | None = None
    ) -> tuple[Ranking, list[Floats]]:
        moments = series.collapse(sides, np.asarray, np.square, _fourth_power, is_active)
        found = moments.apply(partial(_lead, sizes=sides.sum(axis=0), extra=extra))
        keys, (scores, level_scores), counts, by_entry = found
        means = np.empty((0, 7))
        if len(keys):
            rows = raw.series(keys).matrix
            (before, sd_before), (after, sd_after) = map(
                _describe, (rows[:, :split], rows[:, split:])
            )
            near = rows[:, max(split - _NEAR, 0) : split], rows[:, split : split + _NEAR]
            columns = before, after, after - before, sd_before, sd_after
            with np.errstate(over="ignore"):
                means = np.column_stack([*columns, *(_describe(each)[0] for each in near)]) * scale
        means = np.nan_to_num(means)
        values, coords = (
            np.column_stack([means[:, :5], scores]),
            np.unravel_index(keys, raw.shape[:-1]),
        )
        return Ranking(coords, values, level_scores, means[:, 5:], *counts), by_entry

    cells, best_cells = rank(tensor, stabilised)
    modes = [
        rank(tensor.sum_to([mode]), _compressed(stabilised.sum_to([mode])), best)[0]
        for mode, best in enumerate(best_cells)
    ]
    total = rank(_whole(tensor), _compressed(_whole(stabilised)))[0]
    return Attribution(
        total, modes, cells, tensor.value_range()[0] < 0, (split, tensor.n_times - split)
    )


def _chance_score(count: int, n_times: float) -> float:
    """A score cannot exceed √n, so in short segments the normal tail's cut-off is scaled down."""
    squared = 2 * math.log(100 * max(count, 1))
    return math.sqrt(min(squared, -n_times * math.expm1(-squared / max(n_times - 2, 1))))


def _lead(
    table: CellTable, sizes: Floats, extra: Floats | None
) -> tuple[Ints, Floats, tuple[int, int, float], list[Floats]]:
    """The leading keys, their two scores, a ranking's counts, and each entry's best cell."""
    first, second, fourth, active = table.values.reshape(4, 2, -1)
    level = np.maximum(_score(first, second, sizes), _score(active, active, sizes))
    scores, keys = np.maximum(level, _score(second, fourth, sizes)), table.keys
    was_active = active.any(axis=0)
    by_entry = []
    for length, index in zip(table.shape, np.unravel_index(keys, table.shape), strict=True):
        best = np.zeros(length)
        np.maximum.at(best, index, scores)
        # The best of many cells is high by chance, so that much is taken off.
        chance = 2 * np.log(np.maximum(np.bincount(index, was_active, length), 1))
        by_entry.append(_CELL_CREDIT * np.sqrt(np.maximum(best**2 - chance, 0)))
    n_active = int(was_active.sum())
    chance_score = _chance_score(n_active, sizes.sum())
    counts = n_active, int(np.sum(scores > chance_score)), chance_score
    if extra is not None:
        scores = np.maximum(scores, extra[keys])
    shift = np.abs(first[1] / sizes[1] - first[0] / sizes[0])
    order = np.lexsort((-shift.round(6), -scores.round(6), ~was_active))[: min(MAX_ROWS, n_active)]
    return keys[order], np.array([scores[order], level[order]]), counts, by_entry


def _score(sums: Floats, squares: Floats, sizes: Floats) -> Floats:
    n = sizes.sum()
    mean_square = squares.sum(axis=0) / n
    variance = mean_square - (sums.sum(axis=0) / n) ** 2
    variance = np.where(variance > 1e-12 * mean_square, variance, np.inf)
    return np.abs(sums[1] / sizes[1] - sums[0] / sizes[0]) * np.sqrt(sizes.prod() / n / variance)


def _describe(matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """Each sparse row's mean and standard deviation."""
    n_rows, n = matrix.shape
    counts, means = np.diff(matrix.indptr), matrix.sum(axis=1) / n
    owners = np.repeat(np.arange(n_rows), counts)
    squares = np.bincount(owners, (matrix.data - means[owners]) ** 2, n_rows)
    return means, np.sqrt((squares + (n - counts) * means**2) / n)


def _whole(tensor: Tensor) -> Tensor:
    return Dense(tensor.slice_sums(np.asarray))


def _compressed(totals: Tensor) -> Tensor:
    """Totals grow without bound, and a few large ones would decide a correlation."""
    return totals.transform(np.arcsinh)


def _fourth_power(values: Floats) -> Floats:
    return np.square(np.square(values))
