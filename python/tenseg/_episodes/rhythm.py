"""The ledger's own ups and downs, which an account can follow without being a lead."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.types import Floats

#: In each period, no account counts for more than the one of this rank.
_CAP_RANK = 5

#: A level that is made by fewer accounts than this is at most so many times the median level.
#: Otherwise a ring in a ledger with little else would pass for a surge of the whole ledger.
_CROWD = 50
_MOST_WITHOUT_CROWD = 30


@dataclass(frozen=True, eq=False)
class Rhythm:
    #: The share of all activity that is expected before each period, from 0 to 1.
    clock: Floats
    #: The running total of the factor by which the active accounts are busier than usual.
    _intensities: Floats

    @classmethod
    def flat(cls, n_times: int) -> Rhythm:
        periods = np.arange(n_times + 1.0)
        return cls(periods / n_times, periods)

    @classmethod
    def of(cls, series: Any) -> Rhythm:
        """From a CSR array of positive integers, accounts × periods."""
        n_times = series.shape[1]
        if not series.nnz:
            return cls.flat(n_times)
        # One sort puts the values in order within each period. That also makes the sums below
        # independent of the accounts' order.
        bits = 63 - int(n_times).bit_length()
        largest = 2**bits - 1
        keys = np.sort(series.indices.astype(np.int64) << bits | np.minimum(series.data, largest))
        values = keys & largest
        offsets = np.searchsorted(keys, np.arange(n_times + 1) << bits)
        n_active = np.diff(offsets)
        caps = np.full(n_times, np.median(values))
        caps[n_active >= _CAP_RANK] = values[offsets[1:][n_active >= _CAP_RANK] - _CAP_RANK]
        totals = np.bincount(keys >> bits, values, n_times)
        capped = np.bincount(keys >> bits, np.minimum(values, np.repeat(caps, n_active)), n_times)
        means = capped / np.maximum(n_active, 1)
        intensities = np.maximum(means / np.median(means[n_active > 0]), 1)
        # A handful of great amounts can make a mean, so an extreme one needs the median's support.
        extreme = np.flatnonzero(intensities > _MOST_WITHOUT_CROWD)
        middles = values[offsets[extreme] + (n_active[extreme] - 1) // 2] / np.median(values)
        intensities[extreme] = np.clip(middles, 1, intensities[extreme])

        # What the cap takes from an account is taken from its partners too. Otherwise one account
        # that pays a million others would pass for a surge of the whole ledger.
        levels = np.maximum(2 * capped - totals, np.minimum(capped, _CAP_RANK * caps))
        is_few = levels < _CROWD * caps
        levels[is_few] = np.minimum(levels[is_few], _MOST_WITHOUT_CROWD * np.median(levels))
        # Without the floor, an account that kept its pace in a lull would seem to burst.
        clock = np.cumsum(np.r_[0, np.maximum(levels, levels.mean() or 1)])
        return cls(clock / clock[-1], np.cumsum(np.r_[0, intensities]))

    def share(self, start: Any, end: Any) -> Floats:
        """The share of all activity that is expected in each half-open window."""
        return self.clock[end] - self.clock[start]

    def intensity(self, start: Any, end: Any) -> Floats:
        """How many times more than usual an active account does in each window; at least 1."""
        return (self._intensities[end] - self._intensities[start]) / (end - start)
