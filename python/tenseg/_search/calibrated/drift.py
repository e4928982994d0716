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

#: A step whose z-score is below this, in noise that wanders, is gradual. ``scripts/calibrate.py``
#: sets it.
LEAST_Z = 7.0


def step_z(values: Floats, splits: Sequence[int], split: int) -> float:
    """The z-score of the step at ``split``; infinite if the noise is white, and so cannot drift.

    The values are regressed on a step at each of ``splits``, by generalised least squares under
    the model of the noise that has the lowest BIC, by restricted likelihood.
    """
    from scipy.linalg.lapack import dpttrf, dtbtrs

    n, n_terms = len(values), len(splits) + 1
    table = np.column_stack([np.arange(n)[:, None] >= np.array([0, *splits]), values])
    term, best = 1 + list(splits).index(split), (math.inf, math.inf)
    for phi, theta in _MODELS:
        # Without its AR part the noise is an MA(1), whose covariance is tridiagonal (Ansley, 1979).
        diagonal = np.full(n, 1 + theta**2)
        diagonal[0] = (1 + theta**2 - 2 * phi * theta) / (1 - phi**2)
        variances, lower, _ = dpttrf(diagonal, np.full(n - 1, -theta))
        filtered = np.vstack([table[:1], table[1:] - phi * table[:-1]])
        white = dtbtrs(np.array([np.ones(n), np.append(lower, 0)]), filtered, uplo="L")[0]
        products = white.T @ (white / variances[:, None])

        inverse = np.linalg.inv(products[:-1, :-1])
        steps = inverse @ products[:-1, -1]
        variance = (products[-1, -1] - steps @ products[:-1, -1]) / max(n - n_terms, 1)
        variance = max(variance, 1e-12 * products[-1, -1] / n, 1e-300)
        criterion = (n - n_terms) * math.log(variance) + np.log(variances).sum()
        criterion += (phi > 0) * math.log(n) + 2 * (theta > 0) - np.linalg.slogdet(inverse)[1]
        z = abs(steps[term]) / math.sqrt(variance * inverse[term, term])
        best = min(best, (round(criterion, 6), z if phi else math.inf))
    return best[1]
