"""Finding the entries and cells that differ most between two adjacent segments, and by how much.

An *entry* is one position along a mode, such as a layer or a sender, and a *cell* is one position
in a slice, such as an edge. The values are first *stabilised* with asinh, so that a few huge ones
do not decide the order. `scores` then ranks the cells, and the totals of each mode's entries. The
means and standard deviations that are reported are in the data's own units.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from tenseg._base.types import Floats, Ints
from tenseg._result import sparse_moments
from tenseg._result.column_units import stabilised_rows, unit_rows
from tenseg._result.scores import MOMENTS, Leaders, find_leaders, moments
from tenseg._streams.stabilise import Stabiliser
from tenseg._tensor import CellTable, Dense, Series, Sparse, Tensor

#: The means over so many slices on each side show what moved at the change itself, and what only
#: drifted within the segments.
_NEAR = 8

COLUMNS = ("before", "after", "change", "sd_before", "sd_after", "score")

#: The numbers of a dense matrix's values that are read, and that are stabilised, at a time. Dask
#: passes over the whole matrix for each read.
_READ = 2**24
_RUN = 2**20


@dataclass(frozen=True, eq=False)
class Ranking:
    """The leading entries of a mode, or the leading cells, with the highest score first."""

    coords: tuple[Ints, ...]
    #: A row for each, with `COLUMNS`.
    values: Floats
    #: For each, its score for a change in level, as opposed to one in spread.
    level_scores: Floats
    #: For each, its means over the slices just before and just after the change.
    near: Floats
    #: As in `Leaders`.
    n_active: int
    n_moved: int
    chance: float


@dataclass(frozen=True, eq=False)
class Attribution:
    """The rankings of one change. That of the grand total has one row, or none if it is zero."""

    total: Ranking
    modes: list[Ranking]
    cells: Ranking
    has_negative_values: bool
    #: The numbers of slices before and after.
    lengths: tuple[int, int]


def attribute(tensor: Tensor, split: int) -> Attribution:
    """Compare the times before ``split`` with the rest."""
    rank = _rank_matrix if len(tensor.shape) == 2 else _rank_tensor
    lengths = split, tensor.n_times - split
    return Attribution(*rank(tensor, lengths), tensor.value_range()[0] < 0, lengths)


def _rank_tensor(
    tensor: Tensor, lengths: tuple[int, int]
) -> tuple[Ranking, list[Ranking], Ranking]:
    """All cells are in the same units, and share one stabiliser.

    Totals of stabilised values grow without bound, so they are scored by their asinh.
    """
    scale, tensor = tensor.safe_scale(), tensor.rescaled()
    stabilised = Stabiliser.fit(tensor).apply(tensor)
    shape, split = tensor.shape[:-1], lengths[0]
    cells = _leaders(stabilised, lengths)
    by_mode = []
    for mode, credit in enumerate(cells.credits):
        entries = _leaders(stabilised.sum_to([mode]).transform(np.arcsinh), lengths, credit)
        if isinstance(tensor, Sparse):
            totals = sparse_moments.entry_totals(tensor, mode, entries.keys)
        else:
            totals = _series(tensor.sum_to([mode]), entries.keys)
        by_mode.append(_ranking(entries, totals, (shape[mode],), split, scale))
    total = _leaders(Dense(np.arcsinh(stabilised.slice_sums(np.asarray))), lengths)
    return (
        _ranking(
            total, _series(Dense(tensor.slice_sums(np.asarray)), total.keys), (1,), split, scale
        ),
        by_mode,
        _ranking(cells, _series(tensor, cells.keys), shape, split, scale),
    )


def _rank_matrix(
    matrix: Tensor, lengths: tuple[int, int]
) -> tuple[Ranking, list[Ranking], Ranking]:
    """Each of the user's columns, which is a row here, is stabilised in its own units.

    The sum of such columns is dominated by the one with the largest numbers. So the total
    has clearly moved only if both it and the sum of the stabilised columns have.
    """
    shape, split = matrix.shape[:-1], lengths[0]
    tables, stabilised_total = [], np.zeros(matrix.n_times)
    for keys, raw in _column_runs(matrix):
        rows = stabilised_rows(raw)
        stabilised_total += np.bincount(rows.times, rows.values, matrix.n_times)
        tables.append(partial(CellTable, shape, _column_moments(raw, rows, split), (keys,)))
    leaders = find_leaders(tables, shape, lengths)
    columns = _ranking(leaders, _series(matrix, leaders.keys), shape, split)

    raw = Series.from_dense(matrix.rescaled().slice_sums(np.asarray))
    total, of_stabilised = (
        find_leaders([partial(CellTable, (1,), _column_moments(raw, rows, split))], (1,), lengths)
        for rows in (stabilised_rows(raw), Series.from_dense(stabilised_total[None]))
    )
    total = replace(total, level_scores=np.minimum(total.level_scores, of_stabilised.level_scores))
    return (
        _ranking(total, raw.take(total.keys), (1,), split, matrix.safe_scale()),
        [columns],
        columns,
    )


def _column_runs(matrix: Tensor) -> Iterator[tuple[Ints, Series]]:
    """The keys and the non-zeros of a few whole columns at a time."""
    if isinstance(matrix, Sparse):
        yield matrix.keys(), matrix.rows.without_zeros()
        return

    def split(n_columns: int, size: int) -> list[Ints]:
        n_parts = min(n_columns, 1 + n_columns * matrix.n_times // size)
        return np.array_split(np.arange(n_columns), n_parts)

    for keys in split(matrix.shape[0], _READ):
        columns = matrix.series(keys)
        for run in split(len(keys), _RUN):
            yield keys[run], columns.take(run).without_zeros()


def _column_moments(raw: Series, stabilised: Series, split: int) -> Floats:
    """Centring moves a column's zeros, so the counts of active times come from the raw values."""
    return np.vstack(
        [moments(stabilised, split)[:-2], moments(raw.with_values(raw.values != 0), split)[-2:]]
    )


def _leaders(series: Tensor, lengths: tuple[int, int], credit: Floats | None = None) -> Leaders:
    """The leading cells. Dask scores them where it holds them."""
    if isinstance(series, Sparse):
        tables = sparse_moments.cell_tables(series, lengths[0])
        return find_leaders(tables, series.shape[:-1], lengths, credit)
    sides = np.repeat(np.eye(2), lengths, axis=0)
    return series.collapse(sides, *MOMENTS).apply(
        lambda table: find_leaders([lambda: table], table.shape, lengths, credit)
    )


def _series(tensor: Tensor, keys: Ints) -> Series:
    return tensor.series(keys) if len(keys) else Series.from_dense(np.empty((0, tensor.n_times)))


def _ranking(
    leaders: Leaders, rows: Series, shape: Sequence[int], split: int, scale: float = 1.0
) -> Ranking:
    """Add the leaders' means and standard deviations. ``rows`` times ``scale`` are their values."""
    rows, units = unit_rows(rows)
    matrix = rows.matrix
    before, sd_before = _mean_and_sd(matrix[:, :split])
    after, sd_after = _mean_and_sd(matrix[:, split:])
    near = matrix[:, max(split - _NEAR, 0) : split], matrix[:, split : split + _NEAR]
    figures = [before, after, after - before, sd_before, sd_after]
    figures += [_mean_and_sd(side)[0] for side in near]
    with np.errstate(over="ignore"):
        table = np.nan_to_num(np.column_stack(figures) * units[:, None] * scale)
    return Ranking(
        coords=np.unravel_index(leaders.keys, shape),
        values=np.column_stack([table[:, :5], leaders.scores]),
        level_scores=leaders.level_scores,
        near=table[:, 5:],
        n_active=leaders.n_active,
        n_moved=leaders.n_moved,
        chance=leaders.chance,
    )


def _mean_and_sd(matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """Each sparse row's mean and standard deviation."""
    n_rows, n = matrix.shape
    counts, means = np.diff(matrix.indptr), matrix.sum(axis=1) / n
    owners = np.repeat(np.arange(n_rows), counts)
    squares = np.bincount(owners, (matrix.data - means[owners]) ** 2, n_rows)
    return means, np.sqrt((squares + (n - counts) * means**2) / n)
