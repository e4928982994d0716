"""CP by alternating least squares, reading the tensor twice a sweep whatever its order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from tenseg._base.types import Floats
from tenseg._decomposition.model import Decomposition, hold_repeats
from tenseg._tensor import Tensor

#: The stopping rule of the published method.
MAX_SWEEPS = 24
TOLERANCE = 1e-5

#: A fit whose relative residual is below this is repeated in float64, as float32 is too coarse.
_SINGLE_PRECISION_FLOOR = 0.05


def random_start(shape: Sequence[int], rank: int, rng: np.random.Generator) -> list[Floats]:
    return [rng.standard_normal((length, rank)) for length in shape]


def fit_cp(
    tensor: Tensor,
    start: Sequence[Floats],
    max_sweeps: int = MAX_SWEEPS,
    tolerance: float = TOLERANCE,
    nonnegative: bool = False,
) -> Decomposition:
    """Update the modes in order, time last, until the residual moves less than ``tolerance``."""
    energy = tensor.energy or 1.0
    for precise in False, True:
        working = tensor.for_sweeps(precise)
        factors = [unit_columns(np.abs(factor) if nonnegative else factor)[0] for factor in start]
        model, residual = _Model(factors, nonnegative), math.inf
        for _ in range(max_sweeps):
            # The time factor stays as it is meanwhile, so a dense tensor sums it out only once.
            contract = working.contractions(factors[-1])
            for mode in range(len(factors) - 1):
                model.update(mode, contract(mode, factors[:-1]))
            del contract
            explained = model.update_time(target := working.project(factors[:-1]))
            previous, residual = residual, math.sqrt(max(1 - explained / energy, 0.0))
            if abs(previous - residual) < tolerance:
                break
        if residual > _SINGLE_PRECISION_FLOOR or not working.is_single:
            break
    if working.is_single:
        # The search reads the time factor, so that is always solved for in float64.
        model.update_time(target := tensor.project(factors[:-1]))
    factors[-1] = hold_repeats(factors[-1], target)
    kind = "nonnegative" if nonnegative else "cp"
    return Decomposition(kind, tuple(factors), model.weights, residual)


class _Model:
    """Factors with columns of unit length, which it updates in their list, and their weights."""

    def __init__(self, factors: list[Floats], nonnegative: bool) -> None:
        self.factors, self.nonnegative = factors, nonnegative
        self.weights = np.ones(factors[0].shape[1])
        self._grams = [factor.T @ factor for factor in factors]

    def update(self, mode: int, target: Floats) -> None:
        """Solve for one factor, given the tensor's contraction with the others."""
        others = self._others(mode)
        if self.nonnegative:
            updated = _solve_nonnegative(target, others, self.factors[mode] * self.weights)
        else:
            updated = _solve(target, others)
        products = updated.T @ updated
        self.weights = np.sqrt(products.diagonal())
        norms = np.where(self.weights > 0, self.weights, 1.0)
        updated /= norms
        self.factors[mode], self._grams[mode] = updated, products / norms / norms[:, None]

    def update_time(self, target: Floats) -> float:
        """Returns how much of the tensor's energy the fit now explains."""
        self.update(last := len(self.factors) - 1, target)
        times = self.factors[last] * self.weights
        return float(2 * np.sum(target * times) - np.sum(self._others(last) * (times.T @ times)))

    def _others(self, skip: int) -> Floats:
        return reduce(np.multiply, (own for mode, own in enumerate(self._grams) if mode != skip))


def gram(factors: Sequence[Floats], skip: int | None = None) -> Floats:
    """Inner products between the components, over every mode but ``skip``."""
    return reduce(np.multiply, (f.T @ f for mode, f in enumerate(factors) if mode != skip))


def _solve(target: Floats, gram: Floats) -> Floats:
    """Solve ``factor @ gram = target``. A rank above what the data holds makes it singular."""
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(gram)
        # The columns have unit length, so a small inverse means a well-conditioned matrix.
        if np.abs(inverse).max() < 1e6:
            return target @ inverse
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-13 * values[-1]
    return target @ ((vectors[:, kept] / values[kept]) @ vectors[:, kept].T)


def _solve_nonnegative(target: Floats, gram: Floats, current: Floats) -> Floats:
    import tensorly
    from tensorly.solvers.nnls import hals_nnls

    # At unit size, the solver's fixed floor and tolerances do not depend on the data's units.
    size = np.abs(target).max() or 1.0
    start = current / size if current.max() < 1e3 * size else np.zeros_like(current)
    with tensorly.backend_context("numpy"):
        return hals_nnls(target.T / size, gram, start.T.copy(), n_iter_max=20).T * size


def unit_columns(factor: Floats) -> tuple[Floats, Floats]:
    norms = np.sqrt(np.einsum("ij,ij->j", factor, factor))
    return factor / np.where(norms > 0, norms, 1.0), norms
