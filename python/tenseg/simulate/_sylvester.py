"""The simulations of Anastasiou and Cribben, as the scripts behind their tables draw them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from tenseg._base.checks import check_between, check_choice, check_seed
from tenseg._base.types import Array, Floats, Ints

_NODES = 20
_MODES = 3
STRUCTURES = ("AR", "SB", "ER", "AR-small")

#: Each layout's segment boundaries: 0, the change-points, and the length.
LAYOUTS = {
    "CP0": (0, 200),
    "CP1": (0, 100, 200),
    "CP4": (0, 100, 150, 200, 250, 300),
    "CP10": tuple(range(0, 661, 60)),
}


def sylvester(
    structure: str, layout: str, *, autocorrelation: float = 0.0, seed: int = 0
) -> tuple[Floats, Ints]:
    """A 20 × 20 × 20 × T tensor whose precision matrices alternate, and its change-points.

    Each slice solves the Sylvester equation ``X ×₁ Ψ₁ + X ×₂ Ψ₂ + X ×₃ Ψ₃ = noise``. Each cell is
    then standardised within its segment.

    Parameters
    ----------
    structure
        The graph behind Ψ: ``"AR"``, ``"SB"`` (star blocks), ``"ER"`` (Erdős–Rényi), or
        ``"AR-small"``, whose changes are a third of the size.
    layout
        ``"CP0"``, ``"CP1"``, ``"CP4"`` or ``"CP10"``: the number of changes.
    autocorrelation
        The coefficient of an AR(1) filter that starts afresh in each segment. The article uses 0.7.

    Examples
    --------
    >>> X, truth = tenseg.simulate.sylvester("AR", "CP4", seed=0)
    >>> X.shape, truth.tolist()
    ((20, 20, 20, 300), [100, 150, 200, 250])
    """
    check_choice("structure", structure, STRUCTURES)
    bounds = LAYOUTS[check_choice("layout", layout, LAYOUTS)]
    autocorrelation = check_between("autocorrelation", autocorrelation, -1, 1)
    rng = np.random.default_rng(check_seed(seed))
    wide_gap = len(bounds) > 3 and not autocorrelation
    X = np.empty((*(_NODES,) * _MODES, bounds[-1]))
    for number, (start, end) in enumerate(pairwise(bounds)):
        precisions = [_precision(structure, number % 2, wide_gap, rng) for _ in range(_MODES)]
        slices = solve(precisions, rng.standard_normal((end - start, *X.shape[:-1])))
        slices -= slices.mean(axis=0)
        slices /= slices.std(axis=0, ddof=1)
        for time in range(1, len(slices)) if autocorrelation else ():
            slices[time] += autocorrelation * slices[time - 1]
        X[..., start:end] = np.moveaxis(slices, 0, -1)
    return X, np.array(bounds[1:-1], dtype=np.int64)


def solve(precisions: list[Floats], noise: Floats) -> Floats:
    """Solve the Sylvester equation for each slice of ``noise``, which has time first.

    In the eigenbases of the three matrices it is diagonal: xᵢⱼₖ = noiseᵢⱼₖ / (λ₁ᵢ + λ₂ⱼ + λ₃ₖ).
    """
    values, vectors = zip(*map(np.linalg.eigh, precisions), strict=True)
    rotated = _multiply(noise, [basis.T for basis in vectors])
    rotated /= sum(np.ix_(*values))
    return _multiply(rotated, list(vectors))


def _multiply(slices: Floats, matrices: list[Floats]) -> Floats:
    """Multiply each slice by one matrix along each of its three modes."""
    first, second, third = matrices
    inner = second @ slices @ third.T
    return (first @ inner.reshape(len(slices), len(first), -1)).reshape(slices.shape)


def _precision(structure: str, regime: int, wide_gap: bool, rng: np.random.Generator) -> Array:
    """One mode's precision matrix Ψ in regime 0 or 1.

    With ``wide_gap``, the two regimes of "ER" have edge weights that are further apart. The
    article's scripts use those for several changes without autocorrelation.
    """
    if structure == "ER":
        ranges = ((0.8, 0.9), (0.05, 0.1)) if wide_gap else ((0.7, 0.9), (0.1, 0.2))
        return _erdos_renyi(*ranges[regime], rng)
    if structure == "SB":
        return np.linalg.inv(_star_blocks(*((0.8, 4), (0.2, 2))[regime], rng))
    rho = ((0.2, 0.8) if structure == "AR" else (0.4, 0.6))[regime]
    nodes = np.arange(_NODES)
    return np.linalg.inv(rho ** np.abs(nodes[:, None] - nodes))


def _star_blocks(rho: float, n_blocks: int, rng: np.random.Generator) -> Floats:
    covariance = np.zeros((_NODES, _NODES))
    for block in np.split(np.arange(_NODES), n_blocks):
        hub = rng.choice(block)
        covariance[np.ix_(block, block)] = rho**2
        covariance[hub, block] = covariance[block, hub] = rho
    np.fill_diagonal(covariance, 1.0)
    return covariance


def _erdos_renyi(low: float, high: float, rng: np.random.Generator) -> Floats:
    identity = np.eye(_NODES)
    edges = identity[rng.permutation(_NODES)] - identity[rng.permutation(_NODES)]
    precision = 0.25 * identity + (edges.T * rng.uniform(low, high, _NODES)) @ edges
    deviations = np.sqrt(np.diag(np.linalg.inv(precision)))
    return precision * np.outer(deviations, deviations)
