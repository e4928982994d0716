"""Taking out the units of each series separately, for matrices whose columns share no scale."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from tenseg._base.runs import bounded_runs
from tenseg._base.types import Floats, Ints
from tenseg._streams.stabilise import SIGNED_WIDTH, Stabiliser
from tenseg._tensor import Series, Sparse, Tensor

#: The numbers of a dense matrix's values that are read, and that are stabilised, at a time. Dask
#: passes over the whole matrix for each read.
_READ = 2**24
_RUN = 2**20


def column_runs(matrix: Tensor) -> Iterator[tuple[Ints, Series]]:
    """The keys and the non-zeros of a few whole columns at a time."""
    if isinstance(matrix, Sparse):
        yield matrix.keys(), matrix.rows.without_zeros()
        return
    for read in bounded_runs(matrix.shape[0], matrix.n_times, _READ):
        keys = np.arange(read.start, read.stop)
        columns = matrix.series(keys)
        for run in bounded_runs(len(keys), matrix.n_times, _RUN):
            yield keys[run], columns.take(np.arange(run.start, run.stop)).without_zeros()


def units_of(largest: Floats) -> Floats:
    """A power of two near each series' largest magnitude.

    Division by it is exact, and squares of the result neither overflow nor vanish.
    """
    return np.ldexp(1.0, np.frexp(largest)[1] - 1)


def unit_rows(rows: Series) -> tuple[Series, Floats]:
    """Each row divided by its unit, and the units."""
    largest = np.zeros(len(rows))
    np.maximum.at(largest, np.repeat(np.arange(len(rows)), rows.counts), np.abs(rows.values))
    units = units_of(largest)
    return rows.with_values(rows.values / np.repeat(units, rows.counts)), units


def stabilised_rows(rows: Series) -> Series:
    """asinh((x − m) / 3s), where m is the row's median and s its typical deviation from that.

    s is the geometric mean of the deviations that are not zero. A row that is mostly zeros has a
    median of zero, so sparse data stays sparse, as it would not in the search's `columns`.
    """
    rows, _ = unit_rows(rows)
    is_full = 2 * rows.counts >= rows.n_times
    medians = np.zeros((len(rows), 1))
    medians[is_full, 0] = np.median(rows.take(np.flatnonzero(is_full)).to_dense(), axis=1)
    origins = sparse.csr_array(medians) @ sparse.csr_array(np.ones((1, rows.n_times)))
    centred = Series.from_csr((rows.matrix - origins).sorted_indices()).without_zeros()
    owners = np.repeat(np.arange(len(rows)), centred.counts)
    logs = np.bincount(owners, np.log(np.abs(centred.values)), len(rows))
    deviations = np.exp(logs / np.maximum(centred.counts, 1))
    with np.errstate(over="ignore"):
        ratios = centred.values / deviations[owners]
    return centred.with_values(Stabiliser(0.0, SIGNED_WIDTH)(ratios))
