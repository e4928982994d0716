"""Streams of many series that are each tested on their own, such as the layers of a market."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tenseg._base.types import Ints
from tenseg._streams.cells import LEAST_ACTIVE
from tenseg._streams.family import Family
from tenseg._tensor import Series

#: A row that is active in less than this share of the times has no periodogram.
_LEAST_SHARE = 0.1


def row_families(measures: Sequence[Series]) -> tuple[list[Family], Ints]:
    """A stream for each row of each measure, and the first's periodogram; and each stream's row.

    A level that wanders is so autocorrelated that even its collapse may be no proof. Its finest
    periodogram, which falls with it, is far less so.
    """
    families, owners = [], []
    for name, series in enumerate(measures):
        is_busy = 2 * series.counts > series.n_times
        for is_quiet, chosen in enumerate([is_busy, ~is_busy & (series.counts >= LEAST_ACTIVE)]):
            owners.append(np.flatnonzero(chosen))
            streams = series.only(chosen)
            families.append(Family(str(name), streams, is_intermittent=bool(is_quiet)))
    first = measures[0]
    chosen = first.counts >= _LEAST_SHARE * first.n_times
    owners.append(np.flatnonzero(chosen))
    # The first time has no difference, and takes that of the second.
    rows, times = first.only(chosen).matrix, np.r_[1, : first.n_times - 1]
    steps = abs(rows - rows[:, times]).sorted_indices()
    families.append(Family("periodogram", Series.from_csr(steps), is_lagged=True))
    return families, np.concatenate(owners)
