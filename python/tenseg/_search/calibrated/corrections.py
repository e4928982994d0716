"""The rank test's corrections for each stream: for autocorrelation, and for multiple testing."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tenseg._base.median import median
from tenseg._base.types import Floats, Ints
from tenseg._search.calibrated.scan import RankSearch
from tenseg._streams.family import Family

#: Autocorrelation is estimated in blocks this long, so that few of them contain a change.
_BLOCK = 20
_MAX_CORRELATION = 0.9

#: The blocks' correlations are held as whole multiples of 1 / _UNIT, so that their sums are exact.
_UNIT = 10**8

#: Standard errors by which a segment's correlation must exceed the series' to be used instead.
_MARGIN = 2.0

#: A family needs this many streams for `overdispersion` to be estimated from their median.
_PEERS = 32


class Autocorrelation:
    """The lag-1 rank autocorrelation of each stream of a family.

    It is a trimmed mean of estimates from short blocks, so a change does not inflate it.
    """

    def __init__(self, family: Family, search: RankSearch, first: int) -> None:
        """The family's streams are those of ``search`` from ``first`` on."""
        n_streams, n_times = len(family.streams), family.streams.n_times
        self._size = size = min(_BLOCK, max(n_times // 3, 8))
        owners, blocks, values = search.block_correlations((first, first + n_streams), size)
        # A block's estimate is biased down by (1 + 4ρ) / its length (Kendall, 1954).
        units = np.rint((size * values + 1) * (_UNIT / (size - 4))).astype(np.int64)
        estimates, counts = _trimmed_means(owners, units, n_streams)
        known = counts >= min(5, max(n_times // size, 1))
        is_shared = bool(known.any()) and family.has_common_floor
        typical = max(float(np.median(estimates[known])), 0.0) if is_shared else 0.0
        #: Each stream's correlation, or the family's median if that is higher.
        self.correlations: Floats = (
            np.where(known, estimates, 0).clip(typical).clip(0, _MAX_CORRELATION)
        )
        self._typical = typical
        #: The family's mean correlation in each block.
        self._profile = (
            _trimmed_means(blocks, units, n_times // size)[0] if is_shared else np.zeros(0)
        )

    def only(self, streams: Ints) -> Autocorrelation:
        """The same estimates, for some of the family's streams."""
        some = copy.copy(self)
        some.correlations = self.correlations[streams]
        return some

    def within(self, start: int, end: int) -> Floats:
        """The estimates for a segment: raised, if the family's are significantly higher there."""
        blocks = self._profile[-(-start // self._size) : end // self._size]
        if len(blocks) < 3 or (local := median(blocks)) <= self._typical:
            return self.correlations
        error = _error(len(blocks) * self._size) * (1 - min(local, 1) ** 2) ** 0.5
        if local - self._typical < _MARGIN * error:
            return self.correlations
        # Each stream's distance from a correlation of 1 shrinks as the family's does.
        rest = (1 - self.correlations) * (1 - local) / max(1 - self._typical, 1e-9)
        return (1 - rest).clip(self.correlations, _MAX_CORRELATION)


def _trimmed_means(groups: Ints, values: Ints, n_groups: int) -> tuple[Floats, Ints]:
    """Each group's mean correlation without its highest and lowest fifth, and its size."""
    # One sort of numbers is far quicker than two of indices. A corrected correlation is within ±4,
    # which takes 30 bits.
    keys = (groups << 30) + values + 4 * _UNIT
    keys.sort()
    bounds = np.searchsorted(keys, np.arange(n_groups + 1) << 30)
    sums = np.zeros(len(keys) + 1, np.int64)
    np.cumsum(np.bitwise_and(keys, 2**30 - 1, out=keys), out=sums[1:])
    # One excursion can straddle two blocks, and must not be taken for autocorrelation.
    counts = np.diff(bounds)
    trim = np.minimum(np.maximum(counts // 5, 2), (counts - 1) // 2).clip(0)
    n_kept = counts - 2 * trim
    totals = sums[bounds[1:] - trim] - sums[bounds[:-1] + trim] - 4 * _UNIT * n_kept
    return totals / (_UNIT * n_kept.clip(1)), counts


def _error(n_times: int) -> float:
    """The standard error of a correlation near zero: 1/√n, widened as the bias correction is."""
    return _BLOCK / (_BLOCK - 4) / n_times**0.5


def costs(families: Sequence[Family]) -> Floats:
    """The log of each stream's Bonferroni factor.

    Alpha is divided equally among the names, then among a name's families, then among a family's
    streams.
    """
    parts = Counter(family.name for family in families)
    sizes = [len(family.streams) for family in families]
    shares = [len(parts) * parts[f.name] * size for f, size in zip(families, sizes, strict=True)]
    return np.repeat(np.log(shares), sizes)


def overdispersion(family: Family) -> float:
    """The median, over streams, of the variance of active times per block over its binomial value.

    Real accounts trade in bursts, and an intermittent stream has too few events to estimate its own
    autocorrelation. This is used as the least variance inflation of every stream in the family.
    """
    n_streams, n_times = len(family.streams), family.streams.n_times
    n_blocks = 16
    size = n_times // n_blocks
    if not family.is_intermittent or n_streams < _PEERS or size < 2:
        return 1.0
    # The times after the last whole block fall in one more, which is left out.
    counts, block_of = family.streams.counts, (np.arange(n_times) // size).clip(0, n_blocks)
    cells = (
        np.repeat(np.arange(n_streams) * (n_blocks + 1), counts) + block_of[family.streams.times]
    )
    active = np.bincount(cells, minlength=n_streams * (n_blocks + 1)).reshape(n_streams, -1)
    # Differences of neighbouring blocks, so that one ledger-wide change adds little.
    steps, rates = np.diff(active[:, :n_blocks]), counts / n_times
    ratios = np.einsum("ij,ij->i", steps, steps) / ((n_blocks - 1) * 2 * size * rates * (1 - rates))
    return max(float(np.median(ratios)), 1.0)
