"""Streams of how a mode's entries vary together within one slice.

A 20 × 20 × 20 slice holds 400 samples of each mode's covariance, which time factors discard.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._tensor import Tensor

#: A longer mode is projected on so many of its leading directions.
N_DIRECTIONS = 24

#: Principal series kept for each mode.
_N_SERIES = 8


@dataclass(frozen=True, eq=False)
class Structure:
    """A fixed map from a slice's Gram matrix along one mode to a few numbers."""

    mode: int
    basis: Floats | None
    centre: Floats
    loadings: Floats

    @classmethod
    def fit(cls, tensor: Tensor, mode: int, directions: Floats) -> tuple[Structure, Floats]:
        """The map to the principal series of the standardised Gram entries, and those series."""
        basis = directions[:, :N_DIRECTIONS] if tensor.shape[mode] > N_DIRECTIONS else None
        entries = _unit_grams(tensor, mode, basis)
        centre, spread = entries.mean(axis=0), entries.std(axis=0)
        weights = 1 / np.where(spread > 1e-6, spread, np.inf)  # Less than that is rounding.
        entries -= centre
        entries *= weights
        values, vectors = np.linalg.eigh(entries.T @ entries)
        vectors = vectors[:, values > 1e-9 * values[-1]][:, ::-1][:, :_N_SERIES]
        return cls(mode, basis, centre, weights[:, None] * vectors), entries @ vectors

    def series(self, tensor: Tensor) -> Floats:
        return (_unit_grams(tensor, self.mode, self.basis) - self.centre) @ self.loadings


def _unit_grams(tensor: Tensor, mode: int, basis: Floats | None) -> Floats:
    """Each slice's Gram matrix over its trace, so that the slice's size drops out."""
    grams = tensor.slice_grams(mode, basis)
    rows, columns = np.triu_indices(tensor.shape[mode] if basis is None else basis.shape[1])
    traces = grams[:, rows == columns].sum(axis=1, keepdims=True)
    # A slice with nothing along the basis leaves only rounding, which must not be scaled up.
    grams /= np.where(traces > 1e-12 * traces.max(), traces, np.inf)
    return grams
