"""Set the calibrated method's fitted constants, from simulations that have no change.

Each part prints the value that its rule gives, beside the one in the source. The seeds are below
1,000, so the benchmarks never see them. Name some parts to run only those.
"""

import itertools
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import tenseg
from tenseg._methods.calibrated import SLICE_SHARE
from tenseg._search import select_backend
from tenseg._search.calibrated import abrupt, drift, jumps, whole_slices
from tenseg._search.calibrated.permutations import split_statistics
from tenseg._streams.activity import Activity
from tenseg._streams.stabilise import Stabiliser
from tenseg._tensor import Dense
from tenseg.simulate._ledger import Draw

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
from _harness import chosen_parts
from _scenarios import autoregression, wandering

ALPHA = tenseg.Calibrated().alpha
BACKEND = select_backend(None)


def report(name: str, value: float, in_use: float, detail: str) -> None:
    print(f"{name}: {value:g} (the source has {in_use:g}). {detail}", flush=True)


def freedom() -> None:
    """The size test's degrees of freedom for each move, in steps of 0.05.

    It is the highest with which at most alpha of the runs have a size that passes at alpha, in each
    of several kinds of data: eight AR(1) columns as they are, and as the log rates of counts.
    """
    kinds = []
    for (coefficient, deviation), are_counts in itertools.product(
        [(0.3, 0.4), (0.6, 0.4), (0.8, 1.0), (0.95, 0.5)], [False, True]
    ):
        runs = []
        for seed in range(1000):
            rng = np.random.default_rng(seed)
            z = deviation * autoregression(rng, coefficient, 8, 300).T
            columns = 1.0 * rng.poisson(10 ** (1 + seed % 4) * np.exp(z)) if are_counts else z
            streams = jumps.measure(Activity.of_columns(columns).groups, 4, 1, BACKEND)
            runs.append([each for each in streams if max(step.z for step in each.steps) > 3])
        kinds.append(runs)

    def passes(streams: list[jumps.Stream]) -> bool:
        scores = (score for each in streams for _, score in abrupt.size_scores(each, 4))
        return max(scores, default=0) > -math.log(ALPHA)

    rates = {}
    for value in np.arange(0.4, 1.01, 0.05).round(2).tolist():
        with mock.patch.object(abrupt, "FREEDOM_PER_MOVE", value):
            rates[value] = max(np.mean(list(map(passes, runs))) for runs in kinds)
        if rates[value] > ALPHA:
            break
    best = max((value for value, rate in rates.items() if rate <= ALPHA), default=math.nan)
    detail = ", ".join(f"{value:g}: {rate:.1%}" for value, rate in rates.items())
    report("abrupt.FREEDOM_PER_MOVE", best, abrupt.FREEDOM_PER_MOVE, f"The worst kind at {detail}.")


def beyond_lags() -> None:
    """The z-score that a whole-slice step needs where the slices are autocorrelated.

    It is the point of that score, at the best split, that leaves the test's share of alpha, rounded
    up to a quarter. The data are long and short series of autocorrelated cells, cells that take
    random walks, and ledgers whose rates wander. The rate is that of an exponential tail through
    the 90% and 99% points.
    """

    def tensors() -> Iterator[np.ndarray]:
        for seed in range(300):
            rng = np.random.default_rng(seed)
            for n_cells, n_times in (3, 300), (100, 300), (5, 60), (300, 60), (30, 20):
                yield from (autoregression(rng, each, n_cells, n_times) for each in (0.7, 0.95))
            steps, noise = rng.standard_normal((2, 100, 300))
            yield steps.cumsum(axis=1) / 10 + noise
            if seed < 100:
                yield from (wandering(0.95, 0.5, *shape)(Draw(seed))[0] for shape in ((), (20, 1)))

    scores = []
    for X in tensors():
        tensor, n = Stabiliser.fit(Dense(X)).apply(Dense(X)), X.shape[-1]
        test = whole_slices.WholeSlices(tensor, X.min() < 0, ALPHA, 1.0, 4, 1, BACKEND)
        products = test.permutable_products(np.arange(0, n + 1, math.ceil(n / 64)))
        split = 2 + int(split_statistics(products)[1:-1].argmax())
        scores.append(whole_slices.z_beyond_lags(products, split))
    low, high, point = np.quantile(scores, [0.9, 0.99, 1 - ALPHA * SLICE_SHARE]).tolist()
    detail = f"The point is {point:.2f} in {len(scores):,} runs."
    report("whole_slices.LEAST_Z", math.ceil(4 * point) / 4, whole_slices.LEAST_Z, detail)
    rate = round(math.log(10) / (high - low), 1)
    report("whole_slices.TAIL_RATE", rate, whole_slices.TAIL_RATE, "")


def gradual() -> None:
    """The z-score below which a step in wandering noise is marked gradual.

    It is the 96% point of each run's highest, rounded up to a quarter, on ledgers whose volume
    wanders slowly. A run with no change counts as 0.
    """
    highest, step_z = [], drift.step_z

    def noting(*arguments: object) -> float:
        highest[-1] = max(highest[-1], z := step_z(*arguments))
        return z

    with mock.patch.object(drift, "step_z", noting):
        for coefficient in 0.9, 0.95, 0.98:
            for seed in range(150):
                highest.append(0.0)
                tenseg.detect(wandering(coefficient, 0.5)(Draw(seed))[0])
    point = float(np.quantile(highest, 0.96, method="higher"))
    detail = f"The point is {point:.2f} in {len(highest):,} runs."
    report("drift.LEAST_Z", math.ceil(4 * point) / 4, drift.LEAST_Z, detail)


if __name__ == "__main__":
    for part in chosen_parts(__doc__, freedom, beyond_lags, gradual):
        part()
