"""The whole-slice test: weak changes in many cells, added up.

It compares the mean slice before a split with the mean slice after it, by the slices' inner
products. The products of a slice with itself are left out, so that noise adds nothing on average.
Permuting the slices gives an exact p-value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from tenseg._base.types import Floats, Ints
from tenseg._search.calibrated.change import INTERVAL_DROP, Change
from tenseg._search.calibrated.kernels import Kernels
from tenseg._search.calibrated.permutations import split_statistics
from tenseg._tensor import Tensor

#: A *pool* is the sum of some consecutive slices. A segment is divided into at most this many, so
#: that the time taken is linear in its length.
_POOLS = 64

#: Enough permutations are drawn that a statistic is significant if at most this many reach it.
_EXCEEDANCES = 4
_MOST_PERMUTATIONS = 2**20

#: A segment is never tested if it would need more permutations than this at so high an alpha. That
#: bounds the time for a series of many short segments.
_USUAL_PERMUTATIONS, _USUAL_ALPHA = 2**17, 0.01

#: Permutations drawn at a time. Where nothing changed, the first few usually settle the test.
_FIRST_BATCH, _BATCH = 32, 512

#: The z-score above which the pools on one side of a split are taken to be autocorrelated.
_AUTOCORRELATED = 2.33

#: With autocorrelation, `z_beyond_lags` must reach `LEAST_Z`. The log of that statistic's tail
#: probability falls by `TAIL_RATE` for each unit of z. ``scripts/calibrate.py`` sets both.
LEAST_Z = 5.25
TAIL_RATE = 1.9


@dataclass(frozen=True, eq=False)
class WholeSlices:
    """``tensor`` is stabilised, and ``share`` is the test's part of ``alpha``."""

    tensor: Tensor
    is_signed: bool
    alpha: float
    share: float
    min_size: int
    period: int
    backend: Kernels

    def refine(self, changes: Sequence[Change]) -> list[Change]:
        """The same changes, with any that this test dates more closely moved to its date."""
        refined, end = list(changes), self.tensor.n_times
        for i, change in enumerate(refined):
            if change.width > self.min_size * 2 and not change.is_gradual:
                bounds = [0, *(each.split for each in refined), end]
                ours = self.test(bounds[i], bounds[i + 2])
                if (
                    ours
                    and ours.p_value <= self.alpha
                    and ours.width < change.width
                    and abs(ours.split - change.split) < change.width
                ):
                    refined[i] = replace(change, split=ours.split, interval=ours.interval)
        return refined

    def search(self, changes: Sequence[Change]) -> tuple[list[Change], list[Change]]:
        """Further changes in the segments between ``changes``, by binary segmentation.

        The second list has those that passed every permutation that can be drawn, where that is too
        few for ``alpha``. A segment beside a gradual change is known to drift, and is skipped.
        """
        found: list[Change] = []
        unconfirmed, gradual = [], {change.split for change in changes if change.is_gradual}
        bounds = [0, *(change.split for change in changes), self.tensor.n_times]
        segments = [segment for segment in pairwise(bounds) if gradual.isdisjoint(segment)]
        while segments:
            start, end = segments.pop()
            if (change := self.test(start, end)) and change.p_value > self.alpha:
                unconfirmed.append(change)
            elif change:
                found.append(change)
                segments += (start, change.split), (change.split, end)
        return found, sorted(unconfirmed)

    def test(self, start: int, end: int) -> Change | None:
        """The segment's change. Its p-value is above ``alpha`` only if no lower can be reached."""
        # A pool holds whole cycles. The oldest slices are left out if they do not fill one.
        width = self.period * math.ceil((end - start) / (_POOLS * self.period))
        edges = np.arange(end, start - 1, -width)[::-1]
        n, margin = len(edges) - 1, max(math.ceil(self.min_size / width), 2)
        share = self.share * (end - start) / self.tensor.n_times
        if n < 2 * margin or not (n_orders := _n_permutations(n, self.alpha, share)):
            return None
        products = self.permutable_products(edges)
        if not products.any():
            return None
        statistics = split_statistics(products)[margin - 1 : n - margin]
        split = margin + int(statistics.argmax())
        # A segment with less of alpha needs a z-score that is further out in the tail.
        least_z = LEAST_Z + math.log(self.share / share) / TAIL_RATE
        if is_autocorrelated(products, split) and z_beyond_lags(products, split) < least_z:
            return None

        rng, exceedances = np.random.default_rng(0), 0
        for first, last in pairwise([0, *range(_FIRST_BATCH, n_orders, _BATCH), n_orders]):
            orders = rng.permuted(np.tile(np.arange(n), (last - first, 1)), axis=1)
            largest = self.backend.largest_splits(products, orders, margin)
            exceedances += int(np.count_nonzero(largest >= statistics.max() - 1e-9))
            if exceedances > _EXCEEDANCES:
                return None
        p_value = (exceedances + 1) / (n_orders + 1) / share
        return Change(*self._locate(np.unique([start, *edges]), edges[split]), -math.log(p_value))

    @property
    def _ignores_volume(self) -> bool:
        """Fluctuations in total volume move every cell at once, and would hide any other change.

        The other tests find a change in volume, unless the series is short.
        """
        return not self.is_signed and self.tensor.n_times > _POOLS

    def _products(self, edges: Ints) -> tuple[Floats, Floats]:
        """The pools' inner products about their mean, scaled to at most 1; and their volumes."""
        products, shares = self.tensor.pooled_gram(edges), np.diff(edges) / np.ptp(edges)
        rounding, volumes = 1e-10 * products.max(), products.sum(axis=1)
        if self._ignores_volume:
            # Project each pool on the complement of the mean slice.
            products = products - np.outer(volumes, volumes) / (volumes.sum() or 1.0)
        else:
            offsets = np.outer(volumes - shares * volumes.sum() / 2, shares)
            products = products - offsets - offsets.T
        largest = np.abs(products).max()
        return (products / largest).round(9) if largest > rounding else 0 * products, volumes

    def permutable_products(self, edges: Ints) -> Floats:
        """The U-centred products of equal pools, which the test permutes."""
        products, volumes = self._products(edges)
        products = u_centred(products)
        if self._ignores_volume and np.ptp(volumes) > 1e-9 * volumes.max():
            # Stabilised cells do not all grow in proportion to volume, so the projection leaves
            # some of its effect. That is regressed out here.
            centred = (volumes - volumes.mean()) / np.ptp(volumes)
            trace = u_centred(np.outer(centred, centred))
            products -= trace * np.sum(trace * products) / max(np.sum(trace**2), 1e-9)
        return products.round(8)

    def _locate(self, coarse: Ints, split: int) -> tuple[int, tuple[int, int]]:
        """Divide the pools around the split more finely, until they are single slices."""
        edges, width = coarse, math.inf
        while True:
            products, at = self._products(edges)[0], int(np.searchsorted(edges, split))
            is_allowed = (edges >= edges[0] + self.min_size) & (edges <= edges[-1] - self.min_size)
            for _ in range(3):
                likelihood = np.where(is_allowed, _likelihood(products, edges, at), -np.inf)
                at = int(likelihood.argmax())
            split = int(edges[at])
            first, last = np.flatnonzero(likelihood >= likelihood[at] - INTERVAL_DROP)[[0, -1]]
            # The true split may lie anywhere in the pools next to the edges that are allowed.
            low, high = int(edges[first - 1]), int(edges[last + 1])
            if np.diff(edges[first - 1 : last + 2]).max() == 1 or high - low >= width:
                return split, (low + 1, high - 1)
            fine = np.linspace(low, high, _POOLS + 1).round().astype(int)
            edges, width = np.unique([*coarse, *fine, split]), high - low


def _n_permutations(n_pools: int, alpha: float, share: float) -> int:
    """How many to draw for a test with this ``share`` of ``alpha``, or 0 if it is to be skipped."""
    per_alpha = (_EXCEEDANCES + 1) / share
    # A perfect split in the middle recurs by chance 4 times in so many, so more would not help.
    useful = 2 * math.comb(n_pools, n_pools // 2)
    if math.ceil(per_alpha / max(alpha, _USUAL_ALPHA)) > min(_USUAL_PERMUTATIONS, useful):
        return 0
    return math.ceil(min(per_alpha / alpha, _MOST_PERMUTATIONS, useful))


def u_centred(products: Floats) -> Floats:
    """With a zero diagonal, and each row and column adding up to zero (Székely and Rizzo, 2014)."""
    n = len(products)
    sums = products.sum(axis=1) - products.diagonal()
    centred = products - (sums[:, None] + sums) / (n - 2) + sums.sum() / ((n - 1) * (n - 2))
    np.fill_diagonal(centred, 0)
    return centred.round(8)


def is_autocorrelated(products: Floats, split: int) -> bool:
    """Whether pools on the same side are more alike when they are adjacent, or merely near."""
    sums, variances = np.zeros(2), np.zeros(2)
    for block in products[:split, :split], products[split:, split:]:
        if (n := len(block)) >= 4:
            block, lags = u_centred(block), _lags(n)
            for i, pattern in enumerate(map(u_centred, (1.0 * (lags == 1), -lags / n))):
                sums[i] += np.sum(pattern * block)
                variances[i] += 2 * np.sum(pattern**2) * np.sum(block**2) / (n * (n - 3))
    return bool((sums > _AUTOCORRELATED * np.sqrt(variances) + 1e-6).any())


def z_beyond_lags(products: Floats, split: int) -> float:
    """How much less alike pools are across the split than others that are as far apart.

    The products are regressed on their lag, their row and column, and whether they span the split.
    Any stationary dependence, and any random walk, is a function of the lag alone. The variance is
    a sandwich estimate, with the square of the residual matrix for the pools' covariance. That is
    rough with few pools, so the score is scaled down to have the same tail as with `_POOLS`.
    """
    n = len(products)
    rows, columns = np.triu_indices(n, 1)
    where = np.tile(np.arange(len(rows)), 3), np.r_[columns - rows, n + rows, n + columns]
    design = sparse.csr_array((np.ones(3 * len(rows)), where), (len(rows), 2 * n))
    pairs = np.column_stack([products[rows, columns], (rows >= split) | (columns < split)])
    normal = (design.T @ design).toarray() + 1e-9 * np.eye(2 * n)
    values, pattern = (pairs - design @ np.linalg.solve(normal, design.T @ pairs)).T
    pattern = pattern / max(float(np.linalg.norm(pattern)), 1e-6)
    effect = values @ pattern

    weights, residuals = np.zeros((2, n, n))
    weights[rows, columns] = weights[columns, rows] = pattern
    residuals[rows, columns] = residuals[columns, rows] = values - effect * pattern
    covariance = residuals @ residuals
    weighted = weights @ covariance
    variance = np.sum(weighted * weighted.T) / (2 * max(covariance.trace(), 1e-12))
    return float(effect / math.sqrt(max(variance, 1e-12)) * (n / _POOLS) ** 0.25)


def _lags(n: int) -> Ints:
    return np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


def _likelihood(products: Floats, edges: Ints, at: int) -> Floats:
    """The log-likelihood of a split at each edge, given the sides' means for one at edge ``at``.

    Each pool is projected on the difference of those means, which leave that pool out.
    """
    sizes, is_after = np.diff(edges), np.arange(len(products)) >= at
    others = products - np.diag(products.diagonal())
    before, after = (
        others @ side / np.maximum(sizes @ side - sizes * side, 1) for side in (~is_after, is_after)
    )
    scores = (after - before) / sizes
    low, high = (np.average(scores, weights=sizes * side) for side in (~is_after, is_after))
    variance = sizes @ (scores - np.where(is_after, high, low)) ** 2 / (len(sizes) - 2)
    odds = sizes * (scores - (low + high) / 2) * (high - low) / max(variance, 1e-18)
    return -np.r_[0, np.cumsum(odds)].round(6)
