"""Telling a step from slow drift, by fitting the step together with a model of the noise."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tenseg._base.types import Floats

#: ARMA(1, 1) models, as (φ, θ) in ``x[t] = φ·x[t − 1] + e[t] − θ·e[t − 1]``. They run from white
#: noise, through an AR(1) that is seen with or without noise, to a random walk.
_MODELS = [(0.0, 0.0)] + [
    (phi, theta)
    for phi in (0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99)
    for theta in (0.0, 0.3, 0.5, 0.7, 0.8, 0.9)
    if theta < phi
]

#: A step whose z-score is below this, in autocorrelated noise, is gradual. ``scripts/calibrate.py``
#: sets it.
LEAST_Z = 6.75

#: A linear trend is added to the model if its z-score is above this.
_TREND_Z = 3.0


def step_z(values: Floats, splits: Sequence[int], split: int) -> float:
    """The z-score of the step at ``split``, given the steps at the other ``splits``.

    It is infinite if the noise is white and there is no trend, as nothing then drifts.
    """
    n, term = len(values), list(splits).index(split)
    steps = np.arange(n)[:, None] >= np.array([*splits, 0])
    products, log_determinants = _whitened(np.column_stack([np.arange(n) / n, steps, values]))
    z, _ = _fit(products, log_determinants, n)
    if z[0] > _TREND_Z:
        return float(z[1 + term])
    z, is_white = _fit(products[:, 1:, 1:], log_determinants, n)
    return math.inf if is_white else float(z[term])


def _whitened(table: Floats) -> tuple[Floats, Floats]:
    """For each model with covariance Σ, the columns' products ``table'·Σ⁻¹·table`` and log |Σ|."""
    from scipy.linalg.lapack import dpttrf, dpttrs

    n, products, log_determinants = len(table), [], []
    for phi, theta in _MODELS:
        # Without its AR part the noise is an MA(1), whose covariance is tridiagonal (Ansley, 1979).
        filtered, diagonal = table.copy(), np.full(n, 1 + theta**2)
        filtered[1:] -= phi * table[:-1]
        diagonal[0] = (1 + theta**2 - 2 * phi * theta) / (1 - phi**2)
        pivots, lower, _ = dpttrf(diagonal, np.full(n - 1, -theta))
        products.append(filtered.T @ dpttrs(pivots, lower, filtered)[0])
        log_determinants.append(np.log(pivots).sum())
    return np.array(products), np.array(log_determinants)


def _fit(products: Floats, log_determinants: Floats, n: int) -> tuple[Floats, bool]:
    """Each term's z-score in a regression of the last column on the others, and if noise is white.

    The fit is generalised least squares, under the model of the noise whose restricted likelihood
    is the highest after a penalty for its parameters.
    """
    n_terms = products.shape[1] - 1
    freedom, (phis, thetas) = max(n - n_terms, 1), np.array(_MODELS).T
    # The ridge matters only if segments of single slices make the line a sum of steps.
    inverses = np.linalg.inv(products[:, :-1, :-1] + 1e-12 * np.eye(n_terms))
    terms = np.einsum("mij,mj->mi", inverses, products[:, :-1, -1])
    squares, explained = products[:, -1, -1], np.einsum("mi,mi->m", terms, products[:, :-1, -1])
    variances = np.maximum(squares - explained, 1e-10 * squares + 1e-100) / freedom
    criteria = freedom * np.log(variances) + log_determinants - np.linalg.slogdet(inverses)[1]
    best = int((criteria + math.log(n) * (phis > 0) + 2 * (thetas > 0)).round(6).argmin())
    return np.abs(terms[best]) / np.sqrt(
        variances[best] * abs(inverses[best].diagonal())
    ), best == 0
