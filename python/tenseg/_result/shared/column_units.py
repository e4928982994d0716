"""Taking out the units of each series separately, for matrices whose columns share no scale."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tenseg._base.runs import numbered_runs
from tenseg._base.types import Floats, Ints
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
    for keys in numbered_runs(matrix.shape[0], matrix.n_times, _READ):
        columns = matrix.series(keys)
        for run in numbered_runs(len(keys), matrix.n_times, _RUN):
            yield keys[run], columns.take(run).without_zeros()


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
