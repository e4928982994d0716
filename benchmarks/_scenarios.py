"""Simulated cases beyond those of `tenseg.simulate`. Each gives a tensor and its change-points."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.signal import lfilter

from tenseg.simulate._ledger import Draw

_AFTER = np.arange(300) >= 150

Case = tuple[Any, list[int]]


def autoregression(rng: np.random.Generator, coefficient: float, *shape: int) -> np.ndarray:
    """Stationary AR(1) series with a deviation of 1, along the last axis."""
    noise = rng.standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - coefficient**2)
    return lfilter([1], [1, -coefficient], noise)


def regroup(draw: Draw) -> Case:
    """200 accounts in 8 random groups, which are redrawn at 150."""
    entries = []
    for start in 0, 150:
        group = draw.rng.integers(8, size=200)
        # Each pair's count over 150 slices, spread evenly: the same as a Poisson in each slice.
        counts = draw.rng.poisson(150 * np.where(group[:, None] == group, 0.02, 0.01))
        pairs = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
        entries.append([*pairs, start + draw.rng.integers(150, size=pairs.shape[1])])
    indices = np.hstack(entries)
    return sparse.coo_array((np.ones(indices.shape[1]), tuple(indices)), (200, 200, 300)), [150]


def faint_swap(draw: Draw) -> Case:
    accounts = np.arange(20)[:, None]
    group = np.where(_AFTER, accounts % 2, accounts // 10)
    return draw.counts(np.where(group[:, None] == group, 0.58, 0.5)), [150]


def rewire(draw: Draw) -> Case:
    factors = draw.rng.lognormal(-(0.15**2) / 2, 0.15, draw.rate.shape)
    return draw.counts(0.3 * draw.rate * np.where(_AFTER, factors, 1)), [150]


def layer_times_ten(n_times: int, start: int) -> Callable[[Draw], Case]:
    def make(draw: Draw) -> Case:
        rates = 0.3 * draw.rate * np.ones(n_times)
        rates[0, ..., start:] *= 10
        return draw.rng.poisson(rates), [start]

    return make


def wandering(coefficient: float, deviation: float, *shape: int) -> Callable[[Draw], Case]:
    """Poisson(0.3λ·exp z), with z an AR(1): one for the ledger, or one for each of ``shape``."""

    def make(draw: Draw) -> Case:
        z = deviation * autoregression(draw.rng, coefficient, *shape, 300)
        return draw.counts(0.3 * draw.rate * np.exp(z)), []

    return make


RECIPES: dict[str, Callable[[Draw], Case]] = {
    "regroup": regroup,
    "faint-swap": faint_swap,
    "rewire": rewire,
    "short": layer_times_ten(16, 8),
    "newest": layer_times_ten(200, 196),
    "drifting-volume": wandering(0.95, 0.5),
    "swinging-volume": wandering(0.8, 1.0),
    "drifting-accounts": wandering(0.8, 0.5, 20, 1),
}


def make(name: str, seed: int) -> Case:
    return RECIPES[name](Draw(seed))
