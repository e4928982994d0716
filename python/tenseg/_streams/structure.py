"""The *structure* streams, which summarise the covariance of a mode's entries within each slice.

A 20 × 20 × 20 slice holds 400 samples of each mode's covariance, which time factors discard.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats, Ints
from tenseg._decomposition.hosvd import gram_directions, leading_directions
from tenseg._tensor import Tensor
from tenseg._tensor.base import is_active, upper_triangle

#: A longer mode is projected on this many of its leading singular vectors.
N_DIRECTIONS = 24

#: The number of principal components that is kept for each mode.
_N_SERIES = 8

#: From this many slices, the memory that empty ones would take is worth a pass to find them.
_LONG = 2**13


@dataclass(frozen=True, eq=False)
class Structure:
    """A fixed map from a slice's Gram matrix along one mode to a few numbers."""

    mode: int
    basis: Floats | None
    centre: Floats
    loadings: Floats

    @classmethod
    def fit(
        cls, tensor: Tensor, totals: Tensor, mode: int, rank: int
    ) -> tuple[Structure, Floats, Floats]:
        """The map to the principal components of the standardised Gram entries, and their series.

        Also returns the mode's leading directions, for a CP of the given rank to start from.
        """
        length, (distinct, rows) = tensor.shape[mode], _distinct_slices(tensor)
        if length > N_DIRECTIONS:
            directions = leading_directions(tensor, totals, mode, max(rank, N_DIRECTIONS))
            basis = directions[:, :N_DIRECTIONS]
            entries = distinct.slice_grams(mode, basis)
        else:
            basis, entries, gram = None, distinct.slice_grams(mode), np.zeros((length, length))
            gram.T[upper_triangle(length)] = entries.sum(axis=0)
            directions = gram_directions(gram, rank)
        entries = _over_traces(entries)
        centre = entries.sum(axis=0) / tensor.n_times
        entries -= centre
        # Each slice that was left out is a row of zeros, and so deviates by minus the centre.
        n_left_out = tensor.n_times - len(entries)
        covariance = (entries.T @ entries + n_left_out * np.outer(centre, centre)) / tensor.n_times
        loadings = _principal_loadings(covariance)
        return cls(mode, basis, centre, loadings), (entries @ loadings)[rows], directions

    def series(self, tensor: Tensor) -> Floats:
        entries = _over_traces(tensor.slice_grams(self.mode, self.basis))
        return (entries - self.centre) @ self.loadings


def _distinct_slices(tensor: Tensor) -> tuple[Tensor, Ints | slice]:
    """The slices whose Gram matrices are needed, and the index that restores all times from them.

    Each takes up to 300 numbers. So in a long series that is mostly empty, the first empty slice
    stands for all the others.
    """
    if tensor.n_times < _LONG:
        return tensor, slice(None)
    (is_empty,) = tensor.slice_sums(is_active) == 0
    if is_empty.mean() < 0.5:
        return tensor, slice(None)
    stand_ins = np.where(is_empty, is_empty.argmax(), np.arange(tensor.n_times))
    times, rows = np.unique(stand_ins, return_inverse=True)
    return tensor.at(times), rows


def _principal_loadings(covariance: Floats) -> Floats:
    """The weights that give the leading principal components of the standardised variables."""
    spread = np.sqrt(covariance.diagonal())
    weights = 1 / np.where(spread > 1e-6, spread, np.inf)  # Less than that is rounding.
    values, vectors = np.linalg.eigh(covariance * np.outer(weights, weights))
    return weights[:, None] * vectors[:, values > 1e-9 * values[-1]][:, ::-1][:, :_N_SERIES]


def _over_traces(grams: Floats) -> Floats:
    """Divide each upper triangle by its trace, so that the slice's size drops out."""
    rows, columns = upper_triangle(math.isqrt(2 * grams.shape[1]))
    traces = grams[:, rows == columns].sum(axis=1, keepdims=True)
    # A slice with nothing along the basis leaves only rounding, which must not be scaled up.
    grams /= np.where(traces > 1e-12 * traces.max(), traces, np.inf)
    return grams
