"""NORMO (Fernandes, Fanaee-T and Gama, 2020): the highest rank with no redundant components."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats, Ints, Progress
from tenseg._base.warn import warn
from tenseg._decomposition.cp import fit_cp, gram, random_start, unit_columns
from tenseg._decomposition.model import Decomposition
from tenseg._tensor import Tensor

MAX_RANK = 25
THRESHOLD = 0.7

_MAX_SWEEPS = 150
_TOLERANCE = 1e-6

#: A redundant fit is accepted once this many restarts in a row have failed to improve it.
_ATTEMPTS = 2

#: Each restart begins from the best of this many short power iterations.
_PROBES = 32
_PROBE_SWEEPS = 20


@dataclass(frozen=True, eq=False)
class RankChoice:
    """The fields of `tenseg.NormoResult`, which documents them."""

    rank: int
    ranks: Ints
    redundancy: Floats
    threshold: float


def choose_rank(
    tensor: Tensor, max_rank: int, threshold: float, search: str, seed: int, progress: Progress
) -> RankChoice:
    """Search the ranks up to ``max_rank``, one by one or by bisection."""
    if max(tensor.shape) < 3:
        raise ValueError(f"NORMO needs a mode longer than 2, and the shape is {tensor.shape}.")
    # No tensor has a rank above the number of its fibres along the longest mode.
    ceiling = math.prod(tensor.shape) // max(tensor.shape)
    tensor = tensor.for_sweeps(precise=True)
    curve = {1: 0.0}
    good, bad = 1, min(max_rank, ceiling) + 1
    best: Decomposition | None = None
    while good + 1 < bad:
        rank = good + 1 if search == "exhaustive" else (good + bad) // 2
        progress(f"NORMO: rank {rank}")
        fit, curve[rank] = _settled_fit(tensor, rank, threshold, best, seed)
        if curve[rank] > threshold:
            bad = rank
        else:
            good, best = rank, fit
    if good == max_rank < ceiling:
        warn(
            f"NORMO found no redundant components up to rank {max_rank}, so it returns that "
            "limit. Choose a rank yourself, or call tenseg.normo with a higher max_rank."
        )
    ranks = sorted(curve)
    return RankChoice(good, np.array(ranks), np.array([curve[r] for r in ranks]), threshold)


def _pairs(factors: Sequence[Floats]) -> Floats:
    """The absolute correlation of each pair of components, averaged over the modes.

    Modes of length 1 or 2 are left out: any two columns of theirs correlate perfectly.
    """
    mean = np.mean([_correlations(factor) for factor in factors if len(factor) > 2], axis=0)
    return np.triu(mean, 1)


def _correlations(factor: Floats) -> Floats:
    """Absolute correlations of unit columns. Constant ones match each other and no other."""
    centred = factor - factor.mean(axis=0)
    spread = np.linalg.norm(centred, axis=0)
    constant = spread < 1e-9
    centred /= np.where(constant, np.inf, spread)
    return np.abs(centred.T @ centred) + np.outer(constant, constant)


def _settled_fit(
    tensor: Tensor, rank: int, threshold: float, lower: Decomposition | None, seed: int
) -> tuple[Decomposition, float]:
    """A fit and its redundancy.

    ALS can stall with one component split in two and another missed, which looks like redundancy.
    So the spare component is started afresh until that stops helping.
    """
    rng = np.random.default_rng([seed, rank])
    start = random_start(tensor.shape, rank, rng)
    for factor, known in zip(start, lower.factors if lower else (), strict=False):
        factor[:, : known.shape[1]] = known
    fit = fit_cp(tensor, start, _MAX_SWEEPS, _TOLERANCE)
    # Many new components at once stall more often, and not always in a way that shows.
    is_jump = rank > (lower.rank if lower else 1) + 1
    failures = 0
    while True:
        redundancy, spare = _judge(tensor, fit)
        if (redundancy <= threshold and not is_jump) or failures == _ATTEMPTS:
            return fit, redundancy
        start = [factor.copy() for factor in fit.factors]
        for factor, column in zip(start, _missed_component(tensor, fit, rng), strict=True):
            factor[:, spare] = column
        trial = fit_cp(tensor, start, _MAX_SWEEPS, _TOLERANCE)
        improved = _unexplained(fit) - _unexplained(trial) > _noise_gain(tensor, fit) / 2
        fit, failures = (trial, 0) if improved else (fit, failures + 1)


def _missed_component(tensor: Tensor, fit: Decomposition, rng: np.random.Generator) -> list[Floats]:
    """The strongest rank-one pattern in what the fit leaves out, by power iterations."""
    probes = random_start(tensor.shape, _PROBES, rng)
    for _ in range(_PROBE_SWEEPS):
        contract = tensor.contractions(probes[-1])
        for mode in range(len(probes)):
            is_time = mode == len(probes) - 1
            data = tensor.project(probes[:-1]) if is_time else contract(mode, probes[:-1])
            overlaps = [f.T @ p for f, p in zip(fit.factors, probes, strict=True)]
            del overlaps[mode]
            model = (fit.factors[mode] * fit.weights) @ np.prod(overlaps, axis=0)
            probes[mode], sizes = unit_columns(data - model)
    return [probe[:, sizes.argmax()] for probe in probes]


def _judge(tensor: Tensor, fit: Decomposition) -> tuple[float, int]:
    """The fit's redundancy, and the component that it needs least.

    Past the true rank, a converged fit may give its spare component to noise and not repeat
    another. A repeat would fit as well, so that counts as a redundancy of 1. It is only told apart
    from a weak component where the fit explains most of the tensor.
    """
    # What is lost by dropping each component and solving again for one mode.
    ridge = 1e-12 * np.eye(fit.rank)
    inverses = [np.linalg.inv(gram(fit.factors, skip=m) + ridge) for m in range(len(fit.factors))]
    losses = fit.weights**2 / np.max([np.diag(inverse) for inverse in inverses], axis=0)
    pairs = _pairs(fit.factors)
    if _unexplained(fit) < 0.5 and losses.min() <= _noise_gain(tensor, fit) * tensor.energy:
        return 1.0, int(losses.argmin())
    pair = np.unravel_index(pairs.argmax(), pairs.shape)
    return float(pairs.max()), int(min(pair, key=lambda component: losses[component]))


def _unexplained(fit: Decomposition) -> float:
    return (fit.residual or 0.0) ** 2


def _noise_gain(tensor: Tensor, fit: Decomposition) -> float:
    """The most that one more component could explain if all that is left were noise.

    The spectral norm of a standard normal tensor is below the sum of its lengths' square roots.
    """
    share = sum(map(math.sqrt, tensor.shape)) ** 2 / math.prod(tensor.shape)
    return share * _unexplained(fit) + 1e-10
