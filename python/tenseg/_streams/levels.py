"""The size test's variance-stabilising transform. A transformed value is called a *level*."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Floats

#: The transform is a square root below this count, where Poisson noise dominates, and a logarithm
#: above it, where variation in the rate does.
_FEW = 2

#: The logarithm reaches down to this fraction of a stream's geometric mean, so that a dust payment
#: does not count as a plunge.
_DEPTH = 1 / 50


def levels_of(values: Floats) -> tuple[Floats, Floats]:
    """Each row's levels, and the least variance that each level can be taken to have.

    The level of a stream with no negative value is 2·asinh(√(x / s)), which stabilises the variance
    of overdispersed counts (Anscombe, 1948). It is a logarithm for large x, and can take zero.
    A signed stream is only scaled.

    A stream's *unit* is the smallest gap between two of its values: 1 for counts. The least
    variance is that of a Poisson count of units, or for a signed stream that of rounding.
    """
    sizes = np.abs(values).max(axis=1, keepdims=True)
    values = values / np.where(sizes > 0, sizes, 1.0)
    gaps = np.diff(np.sort(values, axis=1), axis=1)
    units = gaps.min(axis=1, where=gaps > 1e-11, initial=1, keepdims=True)
    levels, variances = values.copy(), np.broadcast_to(units**2 / 4, values.shape).copy()

    unsigned = values.min(axis=1) >= 0
    values, units = values[unsigned], units[unsigned]
    logs = np.log(values, out=np.zeros(values.shape), where=values > 0)
    typical = np.exp(logs.sum(axis=1) / np.count_nonzero(values, axis=1).clip(1))
    scales = np.maximum(_FEW * units, _DEPTH * typical[:, None])
    levels[unsigned] = 2 * np.arcsinh(np.sqrt(values / scales))
    above_least = values - values.min(axis=1, keepdims=True) + units
    variances[unsigned] = units * above_least / ((values + units) * (values + scales))
    return levels.round(10), variances
