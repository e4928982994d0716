"""The correlations among each mode's entries on the two sides of a change.

Values are stabilised, and each series is centred within its segment. Two entries can then be
correlated in two ways: *by cells*, over all the cells that they have in the same places, as in the
article's precision matrices; or *by totals*, as when two groups start to share one volume. Each
mode is given in the way that shows the clearer change.

A pair's *score* is the change in its correlation over the standard error. The cells of one slice
are not independent, so that error comes from the variation between *batches* of slices.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tenseg._base.types import Array, Floats
from tenseg._result.explanation.busiest import FEWEST_SLICES, MAX_ENTRIES, busiest_entries
from tenseg._result.moves.noise import autocorrelations
from tenseg._result.shared.names import entries_name
from tenseg._streams.stabilise import stabilised_rows
from tenseg._tensor import Tensor

_N_BATCHES = 50

#: A slice is a spike if its sum of squares is so many times the 85th percentile.
_SPIKE_ENERGY = 5

#: Drift is taken out by a straight line in each stretch of at least so many slices.
_STRETCH = 12

#: The most values that are read for one mode. By cells, that limits the places to the busiest; by
#: totals, it limits the slices to the nearest.
_MOST_VALUES = 2**21

#: The chance that noise makes any pair's change clear.
_LEVEL = 0.005

#: Correlations and scores are rounded to this, far below their errors, which keeps a file small.
_DECIMALS = 4


class Pair(NamedTuple):
    mode: int
    first: Any
    second: Any
    before: float
    after: float
    score: float


@dataclass(frozen=True, eq=False)
class Correlations:
    """One mode's pairs. The three arrays follow the order of `numpy.triu_indices`, with k=1."""

    mode: int
    #: The entries' positions, or in an explanation their labels; and the length of the whole mode.
    entries: Any
    length: int
    by_cells: bool
    before: Floats
    after: Floats
    scores: Floats
    #: A score that no unchanged pair of any mode is likely to reach.
    chance: float

    @property
    def n_changed(self) -> int:
        return int(np.count_nonzero(self.scores > self.chance))

    def description(self, modes: Sequence[str]) -> str:
        """Such as "senders", or for a long mode "the 100 busiest of 5,000 senders"."""
        name = entries_name(modes[self.mode])
        if self.length <= MAX_ENTRIES:
            return name
        return f"the {len(self.entries)} busiest of {self.length:,} {name}"


def leading_pairs(found: Sequence[Correlations], n: int) -> list[Pair]:
    """The ``n`` pairs with the highest scores."""
    pairs = []
    for each in found:
        labels, (first, second) = list(each.entries), np.triu_indices(len(each.entries), 1)
        for i in np.argsort(-each.scores, kind="stable")[:n]:
            figures = float(each.before[i]), float(each.after[i]), float(each.scores[i])
            pairs.append(Pair(each.mode, labels[first[i]], labels[second[i]], *figures))
    return sorted(pairs, key=lambda pair: -pair.score)[:n]


def correlate(tensor: Tensor, stabilised: Tensor | None, split: int) -> list[Correlations]:
    """Each mode with two or more entries that vary on both sides of ``split``.

    ``stabilised`` is None for a matrix, whose columns are each stabilised in their own units.
    """
    n, shape = tensor.n_times, tensor.shape[:-1]
    if min(split, n - split) < FEWEST_SLICES or max(shape) == 1:
        return []
    chosen = busiest_entries(stabilised or tensor.rescaled(), split, _MOST_VALUES // n)
    n_tests = sum(math.comb(len(entries), 2) for entries, _ in chosen) * min(len(shape), 2)
    found = []
    for mode, (entries, keys) in enumerate(chosen):
        if len(entries) < 2:
            continue
        reach = _MOST_VALUES // 2 // len(entries)
        start, end = max(split - reach, 0), min(split + reach, n)
        if stabilised is None:
            ways = [stabilised_rows(tensor.between(start, end).series(entries)).to_dense()[:, None]]
        else:
            near = stabilised.between(start, end)
            ways = [near.entry_totals(mode, entries).to_dense()[:, None]]
            if keys.shape[1] > 1:
                ways.append(near.series(keys.ravel()).to_dense().reshape(*keys.shape, -1))
        candidates = [
            Correlations(mode, entries[kept], shape[mode], values.shape[1] > 1, *figures)
            for values in ways
            if np.count_nonzero(kept := _varies(values, split - start)) > 1
            for figures in [_compare(values[kept], split - start, n_tests)]
        ]
        if candidates:
            found.append(max(candidates, key=lambda each: each.scores.max()))
    return found


def _varies(values: Floats, split: int) -> Array:
    """Whether each entry of entries × places × times differs from slice to slice on both sides."""
    sides = values[..., :split], values[..., split:]
    moving = ((np.abs(np.diff(side)) > 1e-9).any(axis=1).sum(axis=1) for side in sides)
    return np.minimum(*moving) >= FEWEST_SLICES - 1


def _compare(values: Floats, split: int, n_tests: int) -> tuple[Floats, Floats, Floats, float]:
    """The ``before``, ``after``, ``scores`` and ``chance`` of entries × places × times."""
    from scipy.special import stdtrit

    sides = _without_spikes(values[..., :split]), _without_spikes(values[..., split:])
    freedom = min(split, values.shape[-1] - split, _N_BATCHES) - 1
    chance = -stdtrit(freedom, _LEVEL / 2 / n_tests)
    before, after, scores = _difference(*sides)
    if scores.max() > chance:
        # Levels that drift together pass for correlation, so it must show without them too.
        flat_before, flat_after, flat_scores = _difference(*map(_detrended, sides))
        agrees = (flat_after - flat_before) * (after - before) > 0
        scores = np.minimum(scores, flat_scores * agrees)
    before, after, scores = (each.round(_DECIMALS) for each in (before, after, scores))
    return before, after, scores, round(float(chance), _DECIMALS)


def _without_spikes(values: Floats) -> Floats:
    """Centred, and less any slices that are so far out that they alone would set a correlation."""
    values = values - values.mean(axis=-1, keepdims=True)
    energies = np.einsum("ijt,ijt->t", values, values)
    if (is_kept := energies <= _SPIKE_ENERGY * np.quantile(energies, 0.85)).all():
        return values
    return values[..., is_kept] - values[..., is_kept].mean(axis=-1, keepdims=True)


def _detrended(values: Floats) -> Floats:
    """Less a straight line in each stretch of a few slices."""
    n = values.shape[-1]
    ends = np.linspace(0, n, max(n // _STRETCH, 1) + 1).astype(int)
    return np.concatenate([_less_line(values[..., a:b]) for a, b in pairwise(ends)], axis=-1)


def _less_line(values: Floats) -> Floats:
    basis = np.linalg.qr(np.vander(np.arange(values.shape[-1]), 2))[0]
    return values - values @ basis @ basis.T


def _difference(before: Floats, after: Floats) -> tuple[Floats, Floats, Floats]:
    """Each pair's correlation on two centred sides, and its score."""
    (first, first_variance), (second, second_variance) = _estimate(before), _estimate(after)
    return first, second, np.abs(second - first) / np.sqrt(first_variance + second_variance + 1e-12)


def _estimate(values: Floats) -> tuple[Floats, Floats]:
    """Each pair's correlation over one segment, and the variance of that estimate."""
    n_entries, _, n = values.shape
    variances = np.einsum("ijt,ijt->ij", values, values) + 1e-18
    values = values / np.sqrt(variances.sum(axis=1))[:, None, None]
    batches: Sequence[Floats] = np.array_split(values, min(n, _N_BATCHES), axis=-1)
    grams = np.array([(rows := batch.reshape(n_entries, -1)) @ rows.T for batch in batches])
    i, j = np.triu_indices(n_entries, 1)
    products, squares = grams[:, i, j], np.einsum("bii->bi", grams)
    correlations = products.sum(axis=0)

    # The delta method: a batch's influence on r is Σxy − r·(Σx² + Σy²) / 2.
    influences = (products - correlations * (squares[:, i] + squares[:, j]) / 2).T
    measured = np.square(influences).sum(axis=1) * len(batches) / (len(batches) - 1)
    # Rare events may never have coincided, and then the batches understate the error. So it is at
    # least that of independent normal values.
    shares = variances / variances.sum(axis=1, keepdims=True)
    normal = (shares @ shares.T)[i, j] / (n - 1) * np.maximum(1 - correlations**2, 0.1) ** 2
    rho = autocorrelations([influences])
    return correlations.clip(-1, 1), np.maximum(measured, normal) * (1 + rho) / (1 - rho)
