"""The runs test of Wald and Wolfowitz (1940): do a stream's high and low values come in runs?"""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Floats
from tenseg._search.calibrated.evidence import log_choose


def runs_evidence(values: Floats, fewest: int) -> float:
    """Minus the log of the chance of so few runs, if the values were in a random order.

    The values are cut into high and low where that leaves the least variance within the two, with
    at least ``fewest`` in each. The cut does not depend on their order, so the chance is exact.
    """
    n, ascending = len(values), np.sort(values)
    lows = np.flatnonzero(np.diff(ascending) > 0) + 1
    lows = lows[(lows >= fewest) & (lows <= n - fewest)]
    if not len(lows):
        return 0.0
    sums = np.cumsum(ascending - ascending.mean())[lows - 1]
    between = sums**2 / (lows * (n - lows))
    n_low = int(lows[(between / between.max()).round(9).argmax()])
    is_low = values < ascending[n_low]

    # Each way to alternate a runs of lows with b runs of highs, up to the number that was seen.
    runs = np.arange(2, 2 + np.count_nonzero(is_low[1:] != is_low[:-1]))
    a, b = np.r_[runs // 2, (runs + 1) // 2], np.r_[(runs + 1) // 2, runs // 2]
    fits = (a <= n_low) & (b <= n - n_low)
    ways = log_choose(n_low - 1, a[fits] - 1) + log_choose(n - n_low - 1, b[fits] - 1)
    return max(float(log_choose(n, n_low) - np.logaddexp.reduce(ways)), 0.0)
