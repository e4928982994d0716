"""A low-rank model, fitted to older slices, that summarises each newer slice in a few numbers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tenseg._base.types import Floats
from tenseg._decomposition import Request
from tenseg._decomposition.cp import gram
from tenseg._streams.columns import has_few_columns
from tenseg._streams.components import factor_families, structure_family
from tenseg._streams.family import Family
from tenseg._streams.prepare import learn
from tenseg._streams.structure import Structure
from tenseg._tensor import Sparse

#: The model is fitted to this fraction of the slices at hand, the oldest.
_TRAINING_FRACTION = 0.4


@dataclass(frozen=True, eq=False)
class ComponentModel:
    """A slice's *readings* are its CP time factors, then its values in the `Structure` streams.

    A model fits its training slices better than later ones, and a test would take that difference
    for a change. So only slices outside the training set have their readings kept and compared.
    """

    #: The CP factors of every mode but time.
    factors: tuple[Floats, ...]
    #: The pseudo-inverse of the components' Gram matrix. A slice's least-squares time factors are
    #: its projections on the components, times this.
    unmixing: Floats
    structures: tuple[Structure, ...]
    #: The readings of the latest slices, a row for each.
    readings: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def fit(cls, slices: Sparse) -> ComponentModel:
        """Fit the older slices, and take the readings of the rest."""
        n_training = round(_TRAINING_FRACTION * slices.n_times)
        if has_few_columns(slices):
            model = cls((np.eye(slices.shape[0]),), np.eye(slices.shape[0]), ())
        else:
            fitted, structures, _ = learn(slices.between(0, n_training), Request("cp", None, 0))
            factors = fitted.factors[:-1]
            unmixing = np.asarray(np.linalg.pinv(gram(factors), 1e-10, hermitian=True), float)
            model = cls(factors, unmixing, tuple(structures))
        return replace(model, readings=model.read(slices.between(n_training, slices.n_times)))

    def with_slice(self, latest: Sparse, capacity: int) -> ComponentModel:
        """Append one slice's readings, and keep those of the last ``capacity`` slices."""
        return replace(self, readings=np.vstack([self.readings[1 - capacity :], self.read(latest)]))

    def read(self, slices: Sparse) -> Floats:
        """The readings, a row for each slice. Accounts and layers new since the fit are ignored."""
        shape = tuple(len(factor) for factor in self.factors)
        if slices.shape[:-1] != shape:
            known = np.flatnonzero(np.all(shape > np.array(slices.coords).T, axis=1))
            coords = tuple(index[known] for index in slices.coords)
            slices = Sparse(shape, coords, slices.rows.take(known))
        time_factors = slices.project(self.factors) @ self.unmixing
        return np.hstack([time_factors, *(each.series(slices) for each in self.structures)])

    def families(self, count: int) -> list[Family]:
        """The streams to test, from the readings of the latest ``count`` slices."""
        time_factors, structure = np.hsplit(self.readings[-count:], [len(self.unmixing)])
        return [*factor_families(time_factors), structure_family([structure])]
