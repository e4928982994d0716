"""Components and structure learned from some slices, and read off later ones."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tenseg._base.types import Floats
from tenseg._decomposition import Request
from tenseg._decomposition.cp import gram
from tenseg._streams.components import factor_families, structure_family
from tenseg._streams.family import Family
from tenseg._streams.prepare import has_few_columns, learn
from tenseg._streams.structure import Structure
from tenseg._tensor import Sparse

#: The share of the slices at hand that a model is fitted to.
_TRAINING_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Model:
    """A fit flatters the slices that it was made from, so only later ones are read and compared."""

    #: CP's factors for every mode but time, and the map from projections on them to time factors.
    factors: tuple[Floats, ...]
    unmixing: Floats
    structures: tuple[Structure, ...]
    #: What `read` gave for each of the latest slices.
    readings: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def fit(cls, slices: Sparse) -> Model:
        """Fit the older slices, and read the rest."""
        n_training = round(_TRAINING_SHARE * slices.n_times)
        if has_few_columns(slices):
            model = cls((np.eye(slices.shape[0]),), np.eye(slices.shape[0]), ())
        else:
            fitted, structures, _ = learn(slices.between(0, n_training), Request("cp", None, 0))
            factors = fitted.factors[:-1]
            unmixing = np.asarray(np.linalg.pinv(gram(factors), 1e-10, hermitian=True), float)
            model = cls(factors, unmixing, tuple(structures))
        return replace(model, readings=model.read(slices.between(n_training, slices.n_times)))

    def after(self, latest: Sparse, capacity: int) -> Model:
        return replace(self, readings=np.vstack([self.readings[1 - capacity :], self.read(latest)]))

    def read(self, slices: Sparse) -> Floats:
        """Times × (time factors, then structure). It leaves out entries new since the fit."""
        shape = tuple(len(factor) for factor in self.factors)
        if slices.shape[:-1] != shape:
            known = np.flatnonzero(np.all(shape > np.array(slices.coords).T, axis=1))
            coords = tuple(index[known] for index in slices.coords)
            slices = Sparse(shape, coords, slices.rows.take(known))
        time_factors = slices.project(self.factors) @ self.unmixing
        return np.hstack([time_factors, *(each.series(slices) for each in self.structures)])

    def families(self, count: int) -> list[Family]:
        """The streams of the latest ``count`` readings."""
        time_factors, structure = np.hsplit(self.readings[-count:], [len(self.unmixing)])
        return [*factor_families(time_factors), structure_family([structure])]
