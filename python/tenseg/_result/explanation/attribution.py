"""Finding the entries and cells that differ most between two adjacent segments, and by how much.

An *entry* is one position along a mode, such as a layer or a sender, and a *cell* is one position
in a slice, such as an edge. The values are first *stabilised* with asinh, so that a few huge ones
do not decide the order. `scores` then ranks the cells, and the totals of each mode's entries. The
means and standard deviations that are reported are in the data's own units.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.threads import one_blas_thread
from tenseg._base.types import Floats, Ints
from tenseg._result.explanation.correlations import Correlations, correlate
from tenseg._result.explanation.scores import Leaders, find_leaders, find_leading_cells, moments
from tenseg._result.moves.candidates import Candidates
from tenseg._result.shared.column_units import column_runs, unit_rows
from tenseg._streams.stabilise import Stabiliser, stabilised_rows
from tenseg._tensor import CellTable, Dense, Series, Tensor

COLUMNS = ("before", "after", "change", "sd_before", "sd_after", "score")


@dataclass(frozen=True, eq=False)
class Ranking:
    """The leading entries of a mode, or the leading cells, with the highest score first."""

    #: Their flat positions, and the same along each mode.
    keys: Ints
    coords: tuple[Ints, ...]
    #: A row for each, with `COLUMNS`.
    values: Floats
    #: Each one's series over the two segments, in the data's own units.
    rows: Series
    #: As in `Leaders`.
    n_active: int
    n_moved: int


@dataclass(frozen=True, eq=False)
class Attribution:
    """The rankings of one change. That of the grand total has one row, or none if it is zero."""

    total: Ranking
    modes: list[Ranking]
    cells: Ranking
    correlations: list[Correlations]
    has_negative_values: bool
    #: The numbers of slices before and after.
    lengths: tuple[int, int]

    @property
    def rankings(self) -> list[Ranking]:
        """The total, each mode, and the cells unless they are the one mode's entries."""
        return [self.total, *self.modes, *[self.cells] * (len(self.modes) > 1)]

    @property
    def candidates(self) -> list[Candidates]:
        return [
            Candidates(source, each.keys, each.rows, max(each.n_active, 1), self.lengths[0])
            for source, each in enumerate(self.rankings)
        ]

    @property
    def known(self) -> set[tuple[int, int]]:
        """The source and key of the series that need little further evidence of a move.

        They clearly differ between the segments, and may be too small to be clear in one week: the
        edges of a ring, and layers that begin or stop.
        """
        layers, cells, n_modes = self.modes[0], self.cells, len(self.modes)
        is_idle = (layers.values[:, :2] == 0).any(axis=1)[: layers.n_moved]
        return {(n_modes + 1, key) for key in cells.keys[: cells.n_moved].tolist()} | {
            (1, key) for key in layers.keys[: layers.n_moved][is_idle].tolist() if n_modes > 2
        }

    @property
    def has_one_scale(self) -> bool:
        """Whether the values are counts or amounts, of which every total is a part of the whole."""
        return len(self.modes) > 1 and not self.has_negative_values


_Rankings = tuple[Ranking, list[Ranking], Ranking, list[Correlations]]


def attribute(tensor: Tensor, split: int) -> Attribution:
    """Compare the times before ``split`` with the rest."""
    rank = _rank_matrix if len(tensor.shape) == 2 else _rank_tensor
    lengths = split, tensor.n_times - split
    return Attribution(*rank(tensor, lengths), tensor.value_range()[0] < 0, lengths)


def _rank_tensor(tensor: Tensor, lengths: tuple[int, int]) -> _Rankings:
    """All cells are in the same units, and share one stabiliser.

    Totals of stabilised values grow without bound, so they are scored by their asinh.
    """
    scale, tensor = tensor.safe_scale(), tensor.rescaled()
    stabilised = Stabiliser.fit(tensor).apply(tensor)
    jobs: list[Callable[[], Any]] = [
        partial(_rank_series, tensor, stabilised, lengths, scale),
        partial(correlate, tensor, stabilised, lengths[0]),
    ]
    with one_blas_thread() if tensor.uses_own_threads else nullcontext():
        (total, by_mode, cells), correlations = tensor.side_by_side(jobs)
    return total, by_mode, cells, correlations


def _rank_series(
    tensor: Tensor, stabilised: Tensor, lengths: tuple[int, int], scale: float
) -> tuple[Ranking, list[Ranking], Ranking]:
    """The total, each mode's entries and the cells. ``tensor`` times ``scale`` is the data."""
    shape, split = tensor.shape[:-1], lengths[0]
    cells = find_leading_cells(stabilised, lengths)
    by_mode = []
    for mode, credit in enumerate(cells.credits):
        summed = stabilised.sum_to([mode]).transform(np.arcsinh)
        entries = find_leading_cells(summed, lengths, credit)
        totals = tensor.entry_totals(mode, entries.keys)
        by_mode.append(_ranking(entries, totals, (shape[mode],), split, scale))
    total = find_leading_cells(Dense(np.arcsinh(stabilised.slice_sums(np.asarray))), lengths)
    return (
        _ranking(
            total, _series(Dense(tensor.slice_sums(np.asarray)), total.keys), (1,), split, scale
        ),
        by_mode,
        _ranking(cells, _series(tensor, cells.keys), shape, split, scale),
    )


def _rank_matrix(matrix: Tensor, lengths: tuple[int, int]) -> _Rankings:
    """Each of the user's columns, which is a row here, is stabilised in its own units."""
    shape, split = matrix.shape[:-1], lengths[0]
    tables = [
        partial(CellTable, shape, _column_moments(raw, split), (keys,))
        for keys, raw in column_runs(matrix)
    ]
    leaders = find_leaders(tables, shape, lengths)
    columns = _ranking(leaders, _series(matrix, leaders.keys), shape, split)

    raw = Series.from_dense(matrix.rescaled().slice_sums(np.asarray))
    total = find_leaders([partial(CellTable, (1,), _column_moments(raw, split))], (1,), lengths)
    return (
        _ranking(total, raw.take(total.keys), (1,), split, matrix.safe_scale()),
        [columns],
        columns,
        correlate(matrix, None, split),
    )


def _column_moments(raw: Series, split: int) -> Floats:
    """Centring moves a column's zeros, so the counts of active times come from the raw values."""
    active = raw.with_values(raw.values != 0)
    return np.vstack([moments(stabilised_rows(raw), split)[:-2], moments(active, split)[-2:]])


def _series(tensor: Tensor, keys: Ints) -> Series:
    return tensor.series(keys) if len(keys) else Series.from_dense(np.empty((0, tensor.n_times)))


def _ranking(
    leaders: Leaders, rows: Series, shape: Sequence[int], split: int, scale: float = 1.0
) -> Ranking:
    """Add the leaders' means and standard deviations. ``rows`` times ``scale`` are their values."""
    scaled, units = unit_rows(rows)
    matrix = scaled.matrix
    before, sd_before = _mean_and_sd(matrix[:, :split])
    after, sd_after = _mean_and_sd(matrix[:, split:])
    figures = [before, after, after - before, sd_before, sd_after]
    with np.errstate(over="ignore"):
        table = np.nan_to_num(np.column_stack(figures) * units[:, None] * scale)
        rows = rows.with_values(np.nan_to_num(rows.values * scale))
    return Ranking(
        keys=leaders.keys,
        coords=np.unravel_index(leaders.keys, shape),
        values=np.column_stack([table, leaders.scores]),
        rows=rows,
        n_active=leaders.n_active,
        n_moved=leaders.n_moved,
    )


def _mean_and_sd(matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """Each sparse row's mean and standard deviation."""
    n_rows, n = matrix.shape
    counts, means = np.diff(matrix.indptr), matrix.sum(axis=1) / n
    owners = np.repeat(np.arange(n_rows), counts)
    squares = np.bincount(owners, (matrix.data - means[owners]) ** 2, n_rows)
    return means, np.sqrt((squares + (n - counts) * means**2) / n)
