"""Components and structure learned from some slices, and read off later ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._decomposition import Request
from tenseg._streams.components import factor_families, structure_family
from tenseg._streams.family import Family
from tenseg._streams.prepare import MAX_COLUMNS, learn
from tenseg._streams.structure import Structure
from tenseg._tensor import Sparse


@dataclass(frozen=True, eq=False)
class Model:
    """A fit flatters the slices that it was made from, so only later ones may be compared."""

    #: CP's factors for every mode but time, and the map from projections on them to time factors.
    factors: tuple[Floats, ...]
    unmixing: Floats
    structures: tuple[Structure, ...]

    @classmethod
    def fit(cls, slices: Sparse) -> Model:
        if len(slices.shape) == 2 and slices.shape[0] <= MAX_COLUMNS:
            return cls((np.eye(slices.shape[0]),), np.eye(slices.shape[0]), ())
        decomposition, structures, _ = learn(slices, Request("cp", None, 0))
        factors = decomposition.factors[:-1]
        products = np.prod([factor.T @ factor for factor in factors], axis=0)
        return cls(factors, np.linalg.pinv(products, 1e-10, hermitian=True), tuple(structures))

    def read(self, slices: Sparse) -> Floats:
        """Times × (time factors, then structure). It leaves out entries new since the fit."""
        shape = tuple(len(factor) for factor in self.factors)
        if slices.shape[:-1] != shape:
            known = np.flatnonzero(np.all(shape > np.array(slices.coords).T, axis=1))
            coords = tuple(index[known] for index in slices.coords)
            slices = Sparse(shape, coords, slices.rows.take(known))
        time_factors = slices.project(self.factors) @ self.unmixing
        return np.hstack([time_factors, *(each.series(slices) for each in self.structures)])

    def families(self, readings: Floats) -> list[Family]:
        time_factors, structure = np.hsplit(readings, [len(self.unmixing)])
        return [*factor_families(time_factors), structure_family([structure])]
