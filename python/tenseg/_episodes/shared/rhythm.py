"""The ledger's *rhythm*: its own ups and downs, which an account can follow without standing out.

It is the baseline against which every window is judged. `Rhythm.of` defines it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats
from tenseg._episodes.shared.parts import Parts
from tenseg._episodes.shared.sums import Sums, totals_by

#: In each period, every account's value is capped (winsorised) at that of the account of this rank.
_CAP_RANK = 5

#: A level that is made by fewer accounts than this is at most so many times the median level.
#: Otherwise a ring in a ledger with little else would pass for a surge of the whole ledger.
_CROWD = 50
_MOST_WITHOUT_CROWD = 30

#: Above this intensity, a period is judged by its median account and not by its mean.
_EXTREME_INTENSITY = 30


@dataclass(frozen=True, eq=False)
class Rhythm:
    #: The share of all activity that is expected before each period, from 0 to 1.
    clock: Floats
    #: The running total of the periods' intensities.
    _intensities: Floats

    @classmethod
    def flat(cls, n_times: int) -> Rhythm:
        periods = np.arange(n_times + 1.0)
        return cls(periods / n_times, periods)

    @classmethod
    def of(cls, accounts: Parts[Sums], n_times: int) -> Rhythm:
        """From each account's series.

        In each period, let the accounts' values have the sum S, and the sum C once they are capped
        at c. That is the fifth largest or, with fewer than five, the whole ledger's median value.
        `_levels` makes a level of these, and the clock is the levels' running share. A period's
        *intensity* is C per active account, over the median of that, and at least 1.
        """
        # For each period, a histogram of the active accounts' values.
        counted = Sums.add_stream(accounts.stream(_histograms))
        if not len(counted):
            return cls.flat(n_times)
        periods, values, n_active = counted.rows, counted.columns, counted.row_totals(n_times)

        def of_rank(some: Array, ranks: Array) -> Array:
            return values[counted.position_of_rank(some, ranks)[0]]

        median = _median(counted)
        caps, crowded = np.full(n_times, median), np.flatnonzero(n_active >= _CAP_RANK)
        caps[crowded] = of_rank(crowded, n_active[crowded] - _CAP_RANK)
        totals = totals_by(periods, values.astype(np.int64) * counted.values, n_times).astype(float)
        capped = np.bincount(periods, np.minimum(values, caps[periods]) * counted.values, n_times)
        means = capped / np.maximum(n_active, 1)
        intensities = np.maximum(means / np.median(means[n_active > 0]), 1)
        # A handful of great amounts can make a mean extreme. Then the period's median is used.
        extreme = np.flatnonzero(intensities > _EXTREME_INTENSITY)
        middles = of_rank(extreme, (n_active[extreme] - 1) // 2) / median
        intensities[extreme] = np.clip(middles, 1, intensities[extreme])
        clock = np.cumsum(np.r_[0, _levels(totals, capped, caps)])
        return cls(clock / clock[-1], np.cumsum(np.r_[0, intensities]))

    def share(self, start: Any, end: Any) -> Floats:
        """The share of all activity that is expected in each half-open window."""
        return self.clock[end] - self.clock[start]

    def intensity(self, start: Any, end: Any) -> Floats:
        """How many times more than usual an active account does in each window; at least 1."""
        return (self._intensities[end] - self._intensities[start]) / (end - start)


def _levels(totals: Floats, capped: Array, caps: Floats) -> Floats:
    """Each period's *level*, max(2C − S, min(C, 5c)), with the two limits that are given below."""
    # What the cap takes from an account is taken from its partners too. Otherwise one account
    # that pays a million others would pass for a surge of the whole ledger.
    levels = np.maximum(2 * capped - totals, np.minimum(capped, _CAP_RANK * caps))
    is_few = levels < _CROWD * caps
    levels[is_few] = np.minimum(levels[is_few], _MOST_WITHOUT_CROWD * np.median(levels))
    # Without the floor, an account that kept its pace in a lull would seem to burst.
    return np.maximum(levels, levels.mean() or 1)


def _histograms(series: Sums) -> Sums:
    return Sums.count(series.columns, series.values)


def _median(histograms: Sums) -> float:
    """Of all the histograms' items together."""
    pooled = replace(histograms, rows=np.zeros_like(histograms.rows)).summed()
    n = int(pooled.values.sum())
    positions, _ = pooled.position_of_rank(np.zeros(2, int), np.array([(n - 1) // 2, n // 2]))
    return float(pooled.columns[positions].mean())
