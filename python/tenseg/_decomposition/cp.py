"""CP by alternating least squares, reading the tensor twice a sweep whatever its order."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tenseg._base.types import Floats
from tenseg._decomposition.model import Decomposition, hold_repeats
from tenseg._tensor import Tensor

#: The limits of the authors' code.
MAX_SWEEPS = 24
TOLERANCE = 1e-5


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
    solve = _solve_nonnegative if nonnegative else _solve
    factors = [unit_columns(np.abs(factor) if nonnegative else factor)[0] for factor in start]
    weights = np.ones(factors[0].shape[1])
    energy = tensor.energy or 1.0
    residual = math.inf
    for _ in range(max_sweeps):
        # The time factor stays as it is until the sweep ends, so every other mode can work from
        # this one contraction, which is far smaller than the tensor.
        collapsed = tensor.collapse(factors[-1])
        for mode in range(len(factors) - 1):
            target = collapsed.contract(mode, factors[:-1])
            updated = solve(target, gram(factors, skip=mode), factors[mode] * weights)
            factors[mode], weights = unit_columns(updated)
        del collapsed
        target, others = tensor.project(factors[:-1]), gram(factors[:-1])
        updated = solve(target, others, factors[-1] * weights)
        factors[-1], weights = unit_columns(updated)

        left = energy - 2 * np.sum(target * updated) + np.sum(others * (updated.T @ updated))
        previous, residual = residual, math.sqrt(max(left, 0.0) / energy)
        if abs(previous - residual) < tolerance:
            break
    factors[-1] = hold_repeats(factors[-1], target)
    return Decomposition("nonnegative" if nonnegative else "cp", tuple(factors), weights, residual)


def gram(factors: Sequence[Floats], skip: int | None = None) -> Floats:
    """Inner products between the components, over every mode but ``skip``."""
    return np.prod([f.T @ f for mode, f in enumerate(factors) if mode != skip], axis=0)


def least_squares(target: Floats, gram: Floats) -> Floats:
    """Solve ``factor @ gram = target``. A rank above what the data holds makes it singular."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-13 * values[-1]
    return target @ ((vectors[:, kept] / values[kept]) @ vectors[:, kept].T)


def _solve(target: Floats, gram: Floats, current: Floats) -> Floats:
    return least_squares(target, gram)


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
