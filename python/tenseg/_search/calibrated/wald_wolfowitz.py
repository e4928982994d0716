"""The runs test of Wald and Wolfowitz (1940): do a stream's high and low values come in runs?"""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._search.calibrated.evidence import log_choose


def runs_evidence(values: Floats, fewest: int) -> float:
    """Minus the log of the chance of so few runs, if the values were in a random order.

    The values are cut into high and low where that leaves the least variance within the two, with
    at least ``fewest`` in each. The cut does not depend on their order, so the chance is exact.
    """
    n, ((n_low,), (n_runs,)) = len(values), _runs(values[None], fewest)
    if not n_low:
        return 0.0
    ways = _log_ways(n, n_low, np.arange(2, n_runs + 1))
    return max(float(log_choose(n, n_low) - np.logaddexp.reduce(ways)), 0.0)


def most_runs_evidence(rows: Floats, fewest: int) -> Floats:
    """A quick upper bound on each row's `runs_evidence`, from the chance of just so many runs."""
    n, (n_low, n_runs) = rows.shape[1], _runs(rows, fewest)
    bounds, is_cut = np.zeros(len(rows)), n_low > 0
    bounds[is_cut] = log_choose(n, n_low[is_cut]) - _log_ways(n, n_low[is_cut], n_runs[is_cut])
    return bounds


def _runs(rows: Floats, fewest: int) -> tuple[Ints, Ints]:
    """Each row's number of low values, which is 0 if it cannot be cut; and its number of runs."""
    n, ascending = rows.shape[1], np.sort(rows)
    lows = np.arange(1, n)
    is_cut = (np.diff(ascending) > 0) & (lows >= fewest) & (lows <= n - fewest)
    sums = np.cumsum(ascending - ascending.mean(axis=1, keepdims=True), axis=1)[:, :-1]
    between = sums**2 / (lows * (n - lows)) * is_cut
    between /= np.maximum(between.max(axis=1, keepdims=True), 1e-300)
    n_low = lows[between.round(9).argmax(axis=1)] * is_cut.any(axis=1)
    is_low = rows < np.take_along_axis(ascending, n_low[:, None], 1)
    return n_low, 1 + np.count_nonzero(is_low[:, 1:] != is_low[:, :-1], axis=1)


def _log_ways(n: int, n_low: Any, n_runs: Array) -> Floats:
    """Of the orders with so many runs. Either the lows or the highs may have the odd one."""
    a, b = n_runs // 2 - 1, (n_runs + 1) // 2 - 1
    lows, highs = n_low - 1, n - n_low - 1
    return np.logaddexp(
        log_choose(lows, a) + log_choose(highs, b), log_choose(lows, b) + log_choose(highs, a)
    )
