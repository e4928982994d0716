"""Ledgers of 4 layers × 20 senders × 20 receivers × 300 times, with and without changes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from tenseg._base.checks import check_choice, check_seed
from tenseg._base.types import Array, Floats, Ints
from tenseg.simulate._export import export

_SHAPE = (4, 20, 20, 300)
_TIMES = np.arange(_SHAPE[-1])

#: The accounts of ``wash-ring``, each of which pays the next on the first two layers.
RING = (3, 7, 11, 15)


class Draw:
    """A random generator, and the base rate λ of each cell, from which the scenarios are built.

    λ is a Gamma(2, 0.5) for the layer, times a Gamma(0.7, 1) for each of sender and receiver.
    """

    def __init__(self, seed: int) -> None:
        self.rng = rng = np.random.default_rng(check_seed(seed))
        layers, (senders, receivers) = rng.gamma(2, 0.5, 4), rng.gamma(0.7, 1, (2, 20))
        self.rate = np.einsum("i,j,k->ijk", layers, senders, receivers)[..., None]

    def counts(self, rate: Array) -> Array:
        return self.rng.poisson(rate, _SHAPE)

    def bursty(self, factor: Array | float = 1.0) -> Array:
        """Overdispersed counts: Poisson(0.2 λ × factor × G), each G a Gamma(0.2, 5) of mean 1."""
        return self.counts(0.2 * self.rate * factor * self.rng.gamma(0.2, 5, _SHAPE))

    def amounts(self, counts: Array) -> Floats:
        return counts * self.rng.lognormal(0, 2, _SHAPE)


def _during(start: int, end: int = _SHAPE[-1]) -> Array:
    return (start <= _TIMES) & (end > _TIMES)


def _one_spike(draw: Draw) -> Array:
    return draw.counts(draw.rate) * np.where(draw.rng.integers(len(_TIMES)) == _TIMES, 50, 1)


def _persistent_volume(draw: Draw) -> Array:
    """The log of the volume is an AR(1) with coefficient 0.6 and standard deviation 0.4."""
    z = draw.rng.normal(0, 0.4, len(_TIMES))
    for time in _TIMES[1:]:
        z[time] = 0.6 * z[time - 1] + 0.8 * z[time]
    return draw.counts(draw.rate * np.exp(z))


def _community_swap(draw: Draw) -> Array:
    accounts = np.arange(20)[:, None]
    group = np.where(_during(150), accounts % 2, accounts // 10)
    return draw.counts(np.where(group[:, None] == group, 1.0, 0.5))


def _block_shift(draw: Draw) -> Array:
    values = draw.rng.standard_normal(_SHAPE)
    values[0, :10, :10, 150:] += 0.5
    return values


def _layer_swap(draw: Draw) -> Array:
    events = np.where(_during(170), [[20], [60], [40], [40]], [[60], [20], [40], [40]])
    shares = draw.rate / draw.rate.sum(axis=(1, 2), keepdims=True)
    return draw.counts(shares * events[:, None, None])


def _groups_comove(draw: Draw) -> Array:
    """Two halves of the senders have independent volumes until time 150, and then share one."""
    z = draw.rng.standard_normal((2, len(_TIMES)))
    z[1, 150:] = z[0, 150:]
    return draw.counts(draw.rate * np.exp(0.7 * np.repeat(z, 10, axis=0))[:, None])


def _wash_ring(draw: Draw) -> Array:
    extra = np.zeros(_SHAPE)
    extra[:2, RING, np.roll(RING, -1), 120:180] = 1.5
    return draw.counts(0.1 * draw.rate + extra)


def _pump(draw: Draw) -> Array:
    factor = np.ones((4, 1, 1, len(_TIMES)))
    factor[0, ..., 200:205] = 20
    return draw.bursty(factor)


#: Each scenario's generator, and its true change-points.
_RECIPES: dict[str, tuple[Callable[[Draw], Array], tuple[int, ...]]] = {
    "gaussian": (lambda d: d.rng.standard_normal(_SHAPE), ()),
    "student-t3": (lambda d: d.rng.standard_t(3, _SHAPE), ()),
    "sparse-counts": (lambda d: d.counts(0.02 * d.rate), ()),
    "sparse-binary": (lambda d: d.counts(0.02 * d.rate) > 0, ()),
    "bursty-counts": (lambda d: d.bursty(), ()),
    "lognormal-amounts": (lambda d: d.counts(0.1 * d.rate), ()),
    "varying-volume": (lambda d: d.counts(d.rate * d.rng.lognormal(0, 0.5, len(_TIMES))), ()),
    "mostly-empty": (lambda d: d.counts(0.2 * d.rate) * (d.rng.random(len(_TIMES)) >= 0.8), ()),
    "one-spike": (_one_spike, ()),
    "weekly-cycle": (lambda d: d.counts(d.rate * np.where(_TIMES % 7 >= 5, 0.2, 1)), ()),
    "persistent-volume": (_persistent_volume, ()),
    "community-swap": (_community_swap, (150,)),
    "block-shift": (_block_shift, (150,)),
    "volume-doubles": (lambda d: d.bursty(1 + _during(100, 200)), (100, 200)),
    "layer-swap": (_layer_swap, (170,)),
    "groups-comove": (_groups_comove, (150,)),
    "wash-ring": (_wash_ring, (120, 180)),
    "pump": (_pump, (200, 205)),
}
_WITH_AMOUNTS = ("lognormal-amounts", "wash-ring")

#: The names that `ledger` takes.
SCENARIOS = tuple(_RECIPES)


def ledger(name: str, *, seed: int = 0) -> tuple[Floats, Ints]:
    """A 4 × 20 × 20 × 300 tensor (layer, sender, receiver, time) and its change-points.

    ``name`` is one of `SCENARIOS`; docs/benchmarks.md describes each.

    Examples
    --------
    >>> X, truth = tenseg.simulate.ledger("wash-ring", seed=0)
    >>> X.shape, truth.tolist()
    ((4, 20, 20, 300), [120, 180])
    """
    _, truth = _RECIPES[check_choice("name", name, SCENARIOS)]
    return values(name, Draw(seed)), np.array(truth, dtype=np.int64)


def values(name: str, draw: Draw) -> Floats:
    """One tensor of a scenario. Further calls with the same ``draw`` share its base rates."""
    counts = _RECIPES[name][0](draw)
    return (draw.amounts(counts) if name in _WITH_AMOUNTS else counts).astype(np.float64)


def transfers(name: str, *, seed: int = 0) -> tuple[Any, Ints]:
    """A scenario of `ledger` as a DataFrame with a row for each transfer, and its change-points.

    The columns are time, token, sender, receiver and amount. Each slice is a day, and day 0 is
    2024-01-01.

    Examples
    --------
    >>> frame, truth = tenseg.simulate.transfers("wash-ring", seed=0)
    >>> list(frame.columns)
    ['time', 'token', 'sender', 'receiver', 'amount']
    """
    recipe, truth = _RECIPES[check_choice("name", name, SCENARIOS)]
    draw = Draw(seed)
    counts = recipe(draw)
    if counts.dtype.kind == "f":
        raise ValueError(f"{name!r} is signed noise, not transfers. It exists only as a tensor.")
    cells = np.nonzero(counts)
    rows = np.repeat(cells, counts[cells].astype(int), axis=1)
    frame = export(draw.rng, rows, np.array([f"acct-{number:02}" for number in range(20)]))
    return frame.sort_values("time", kind="stable", ignore_index=True), np.array(truth, np.int64)
