"""CP by alternating least squares, reading the tensor twice a sweep whatever its order."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from tenseg._base.types import Floats
from tenseg._decomposition.model import Decomposition, hold_repeats
from tenseg._tensor import Tensor

#: The limits of the authors' code.
MAX_SWEEPS = 24
TOLERANCE = 1e-5

#: A fit whose relative residual is below this is repeated in float64, as float32 is too coarse.
_SINGLE_PRECISION_FLOOR = 0.05

_Solver = Callable[[Floats, Floats, Floats], Floats]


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
    energy = tensor.energy or 1.0
    for precise in False, True:
        working = tensor.for_sweeps(precise)
        factors = [unit_columns(np.abs(factor) if nonnegative else factor)[0] for factor in start]
        weights, residual = np.ones(factors[0].shape[1]), math.inf
        for _ in range(max_sweeps):
            weights = _update_slice_modes(working, factors, weights, solve)
            target = working.project(factors[:-1])
            weights, explained = _update_time(target, factors, weights, solve)
            previous, residual = residual, math.sqrt(max(1 - explained / energy, 0.0))
            if abs(previous - residual) < tolerance:
                break
        if residual > _SINGLE_PRECISION_FLOOR or not working.is_single:
            break
    if working.is_single:
        # The search reads the time factor, so that is always solved for in float64.
        target = tensor.project(factors[:-1])
        weights, _ = _update_time(target, factors, weights, solve)
    factors[-1] = hold_repeats(factors[-1], target)
    return Decomposition("nonnegative" if nonnegative else "cp", tuple(factors), weights, residual)


def _update_slice_modes(
    tensor: Tensor, factors: list[Floats], weights: Floats, solve: _Solver
) -> Floats:
    # The time factor stays as it is meanwhile, so a dense tensor sums it out only once.
    contract = tensor.contractions(factors[-1])
    for mode in range(len(factors) - 1):
        target = contract(mode, factors[:-1])
        updated = solve(target, gram(factors, skip=mode), factors[mode] * weights)
        factors[mode], weights = unit_columns(updated)
    return weights


def _update_time(
    target: Floats, factors: list[Floats], weights: Floats, solve: _Solver
) -> tuple[Floats, float]:
    """Returns the new weights, and how much of the tensor's energy the fit now explains."""
    others = gram(factors[:-1])
    updated = solve(target, others, factors[-1] * weights)
    factors[-1], weights = unit_columns(updated)
    return weights, float(2 * np.sum(target * updated) - np.sum(others * (updated.T @ updated)))


def gram(factors: Sequence[Floats], skip: int | None = None) -> Floats:
    """Inner products between the components, over every mode but ``skip``."""
    return reduce(np.multiply, (f.T @ f for mode, f in enumerate(factors) if mode != skip))


def _solve(target: Floats, gram: Floats, current: Floats) -> Floats:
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
