"""Cutting an array into *runs* of consecutive rows: of a bounded size, or of equal values.

Large arrays are worked on a run at a time, so that temporary arrays stay in the processor's cache,
threads or Dask's workers can share the work, and Ctrl-C acts between runs. A sum over runs is
rounded differently for each size of run, so no size may depend on the number of threads.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tenseg._base.types import Array, Ints

#: The values in a run, unless its caller needs another number: few enough to stay in the cache.
IN_CACHE = 2**16


def bounded_runs(n_rows: int, width: int = 1, size: int | None = None) -> list[slice]:
    """Runs of at most ``size`` values, in rows of ``width`` each. A wider row is a run alone."""
    step = max((size or IN_CACHE) // width, 1)
    return [slice(first, min(first + step, n_rows)) for first in range(0, n_rows, step)]


def numbered_runs(n_rows: int, width: int, size: int | None = None) -> Iterator[Ints]:
    """The same runs, each as the numbers of its rows."""
    return (np.arange(run.start, run.stop) for run in bounded_runs(n_rows, width, size))


def ragged_runs(starts: Array, n_values: int, size: int | None = None) -> list[tuple[int, int]]:
    """The bounds of runs of about ``size`` values, in rows of any length that begin at ``starts``.

    A run begins with the first row that starts at or after each multiple of ``size``.
    """
    # In any other type, NumPy would convert all of ``starts`` to search it.
    multiples = np.arange(0, n_values, size or IN_CACHE).astype(starts.dtype)
    return list(pairwise(sorted({0, *starts.searchsorted(multiples).tolist(), len(starts)})))


def balanced_cuts(counts: Array, n_runs: int) -> list[int]:
    """The bounds of up to ``n_runs`` runs with about equal sums of ``counts``, from 0 to the end.

    This is how periods are shared among Dask's blocks.
    """
    shares = np.linspace(0, counts.sum(), n_runs + 1)[1:-1]
    return sorted({0, *np.cumsum(counts).searchsorted(shares).tolist(), len(counts)})


def run_starts(values: Array, *others: Array) -> Ints:
    """Where each run of equal values begins. With several arrays, a change in any begins one."""
    is_start = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=is_start[1:])
    for other in others:
        is_start[1:] |= other[1:] != other[:-1]
    return np.flatnonzero(is_start)
