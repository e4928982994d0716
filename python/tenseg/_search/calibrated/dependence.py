"""How much each stream's evidence is discounted: for its share of alpha, and for its memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tenseg._base.types import Floats, Ints
from tenseg._search.backend import Backend
from tenseg._search.calibrated.steps import median
from tenseg._streams.family import Family

#: Correlation is measured in blocks this long, so that few of them hold a change.
_BLOCK = 20
_MAX_CORRELATION = 0.9

#: Standard errors by which a segment's correlation must exceed the series' to be used instead.
_MARGIN = 2.0

#: Intermittent streams are held against their peers when a family has this many.
_PEERS = 32


class Memory:
    """A family's lag-1 rank correlations, measured in short blocks."""

    def __init__(self, family: Family, period: int, backend: Backend) -> None:
        n_streams, n_times = len(family.streams), family.streams.n_times
        self._size = size = min(_BLOCK, max(n_times // 3, 8))
        owners, blocks, values = backend.rank_search(family.streams, period).block_correlations(
            size
        )
        # A block's estimate is low by (1 + 4ρ) / its length (Kendall, 1954).
        values = (size * values + 1) / (size - 4)
        estimates, counts = _trimmed_means(owners, values, n_streams)
        known = counts >= min(5, max(n_times // size, 1))
        is_shared = bool(known.any()) and family.shares_memory
        typical = max(float(np.median(estimates[known])), 0.0) if is_shared else 0.0
        #: Each stream's correlation, or the family's median if that is higher.
        self.correlations: Floats = (
            np.where(known, estimates, 0).clip(typical).clip(0, _MAX_CORRELATION)
        )
        self._profile, self._typical = _trimmed_means(blocks, values, n_times // size)[0], typical
        self._profile *= is_shared

    def within(self, start: int, end: int) -> Floats:
        """The correlations in a segment: raised, if the family clearly has more memory there."""
        blocks = self._profile[-(-start // self._size) : end // self._size]
        if len(blocks) < 3 or (local := median(blocks)) <= self._typical:
            return self.correlations
        error = _error(len(blocks) * self._size) * (1 - min(local, 1) ** 2) ** 0.5
        if local - self._typical < _MARGIN * error:
            return self.correlations
        rest = (1 - self.correlations) * (1 - local) / max(1 - self._typical, 1e-9)
        return (1 - rest).clip(self.correlations, _MAX_CORRELATION)


def _trimmed_means(groups: Ints, values: Floats, n_groups: int) -> tuple[Floats, Ints]:
    """Each group's mean without its highest and lowest fifth, and its size."""
    # One sort of numbers is far quicker than two of indices. A corrected correlation is within ±4.
    keys = np.sort(8.0 * groups + values.round(8) + 4)
    groups = (keys // 8).astype(np.int64)
    values = (keys - 8.0 * groups - 4).round(8)
    counts = np.bincount(groups, minlength=n_groups)
    # One episode can straddle two blocks, and must not pass for its stream's nature.
    trim = np.minimum(np.maximum(counts // 5, 2), (counts - 1) // 2)
    place = np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]
    kept = (place >= trim[groups]) & (place < (counts - trim)[groups])
    sums = np.bincount(groups[kept], values[kept], n_groups)
    return sums / np.maximum(counts - 2 * trim, 1), counts


def _error(n_times: int) -> float:
    """The standard error of a correlation near zero: 1/√n, widened as the bias correction is."""
    return _BLOCK / (_BLOCK - 4) / n_times**0.5


def costs(families: Sequence[Family]) -> Floats:
    """Minus the log of each stream's share: equal among names, then families, then streams."""
    parts = Counter(family.name for family in families)
    sizes = [len(family.streams) for family in families]
    shares = [len(parts) * parts[f.name] * size for f, size in zip(families, sizes, strict=True)]
    return np.repeat(np.log(shares), sizes)


def peer_inflation(family: Family) -> float:
    """How much burstier than chance the family's typical stream is.

    Real accounts trade in spells, and a quiet stream has too few events to show its own memory. It
    counts only when it stands out from its peers.
    """
    n_streams, n_times = len(family.streams), family.streams.n_times
    n_blocks = 16
    size = n_times // n_blocks
    if not family.is_intermittent or n_streams < _PEERS or size < 2:
        return 1.0
    # Differences of neighbouring blocks, so that one ledger-wide change adds little.
    blocks = sparse.kron(np.diff(np.eye(n_blocks)), np.ones((size, 1)), format="csr")
    steps = (family.streams.matrix[:, : size * n_blocks] != 0) @ blocks
    rates = family.streams.counts / n_times
    ratios = steps.power(2).mean(axis=1) / (2 * size * rates * (1 - rates))
    return max(float(np.median(ratios)), 1.0)
