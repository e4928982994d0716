"""The *structure* streams, which summarise the covariance of a mode's entries within each slice.

A 20 × 20 × 20 slice holds 400 samples of each mode's covariance, which time factors discard.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._decomposition.hosvd import gram_directions, leading_directions
from tenseg._tensor import Tensor
from tenseg._tensor.base import upper_triangle

#: A longer mode is projected on this many of its leading singular vectors.
N_DIRECTIONS = 24

#: The number of principal components that is kept for each mode.
_N_SERIES = 8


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
        length = tensor.shape[mode]
        if length > N_DIRECTIONS:
            directions = leading_directions(tensor, totals, mode, max(rank, N_DIRECTIONS))
            basis = directions[:, :N_DIRECTIONS]
            entries = tensor.slice_grams(mode, basis)
        else:
            basis, entries, gram = None, tensor.slice_grams(mode), np.zeros((length, length))
            gram.T[upper_triangle(length)] = entries.sum(axis=0)
            directions = gram_directions(gram, rank)
        entries = _over_traces(entries)
        centre, spread = entries.mean(axis=0), entries.std(axis=0)
        weights = 1 / np.where(spread > 1e-6, spread, np.inf)  # Less than that is rounding.
        entries -= centre
        entries *= weights
        values, vectors = np.linalg.eigh(entries.T @ entries)
        vectors = vectors[:, values > 1e-9 * values[-1]][:, ::-1][:, :_N_SERIES]
        return cls(mode, basis, centre, weights[:, None] * vectors), entries @ vectors, directions

    def series(self, tensor: Tensor) -> Floats:
        entries = _over_traces(tensor.slice_grams(self.mode, self.basis))
        return (entries - self.centre) @ self.loadings


def _over_traces(grams: Floats) -> Floats:
    """Divide each upper triangle by its trace, so that the slice's size drops out."""
    rows, columns = upper_triangle(math.isqrt(2 * grams.shape[1]))
    traces = grams[:, rows == columns].sum(axis=1, keepdims=True)
    # A slice with nothing along the basis leaves only rounding, which must not be scaled up.
    grams /= np.where(traces > 1e-12 * traces.max(), traces, np.inf)
    return grams
