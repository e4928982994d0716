"""The monitor's false alarms, delays, Ethereum replay and long run."""

import pickle
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import _real
import numpy as np
import psutil
from _harness import FIRST_SEED, chosen_parts, print_table, run_trials
from scipy import sparse
from scipy.stats import chi2

import tenseg
from tenseg.simulate import _ledger

EXCHANGEABLE, CHANGE = tenseg.simulate.SCENARIOS[:9], tenseg.simulate.SCENARIOS[11:]
HISTORY, WARM_UP = 100, 30
QUIET_RUNS, QUIET_SLICES = 5, 1000
CHANGE_RUNS = {"pump": 100}


def quiet_trial(name: str, seed: int) -> int:
    """The number of alarms, with the scenario drawn again and again at the same rates."""
    draw = _ledger.Draw(seed)
    X = np.concatenate([_ledger.values(name, draw) for _ in range(4)], axis=-1)
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        monitor = tenseg.Monitor(X[..., :HISTORY])
    return sum(bool(monitor.update(X[..., HISTORY + t])) for t in range(QUIET_SLICES))


def change_trial(name: str, seed: int) -> int | None:
    """How many changed slices had arrived at the first alarm after the first change."""
    X, truth = tenseg.simulate.ledger(name, seed=seed)
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        monitor = tenseg.Monitor(X[..., :HISTORY])
    for t in range(HISTORY, truth[0] + 60):
        if monitor.update(X[..., t]) and t >= truth[0]:
            return int(t - truth[0] + 1)
    return None


def shock_trial(shock: str, seed: int) -> list[list[int]]:
    """Each alarm's raised and began, counted from the shock's first day, in Ethereum's true order.

    The monitor learns from the days up to `WARM_UP` before the shock, then takes one at a time.
    """
    X, (start, _) = _real.shocked("ethereum", shock, seed)
    first = max(start - WARM_UP, 30)
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        monitor = tenseg.Monitor(_days(X, 0, first))
    alarms = (
        monitor.update(_days(X, t, t + 1).reshape(X.shape[:-1])) for t in range(first, start + 4)
    )
    return [[alarm.raised - start, alarm.began - start] for alarm in alarms if alarm]


def _days(X: sparse.coo_array, start: int, end: int) -> sparse.coo_array:
    *cells, times = X.coords
    kept = (times >= start) & (times < end)
    coords = *(index[kept] for index in cells), times[kept] - start
    return sparse.coo_array((X.data[kept], coords), (*X.shape[:-1], end - start))


def shocks() -> None:
    def row(shock: str) -> list[object]:
        runs = run_trials("monitor", shock_trial, shock, 40)
        in_time = sum(any(raised >= 0 for raised, _ in run) for run in runs)
        dated = sum(any(raised >= 0 and abs(began) <= 1 for raised, began in run) for run in runs)
        return [f"`{shock}`", in_time, dated]

    if not _real.has_data():
        return print(_real.NO_DATA)
    header = "Shock", "An alarm by the fourth changed day, of 40", "And dated within a day"
    print_table("Shocks in Ethereum", header, map(row, ["layer-pump", "ledger-collapse"]))


def false_alarms() -> None:
    def row(name: str) -> list[object]:
        alarms, slices = (
            sum(run_trials("monitor", quiet_trial, name, QUIET_RUNS)),
            QUIET_RUNS * QUIET_SLICES,
        )
        return [f"`{name}`", alarms, f"{2 * slices / chi2.ppf(0.95, 2 * alarms + 2):,.0f}"]

    header = (
        "Scenario",
        f"False alarms in {QUIET_RUNS} × {QUIET_SLICES:,} slices",
        "Mean run, 95% lower bound",
    )
    print_table("No change", header, map(row, EXCHANGEABLE))


def delays() -> None:
    def row(name: str) -> list[object]:
        found = run_trials("monitor", change_trial, name, CHANGE_RUNS.get(name, 30))
        waits = np.array([np.inf if delay is None else delay for delay in found])
        counts = (f"{np.sum(waits <= limit)} of {len(waits)}" for limit in (5, 60))
        return [f"`{name}`", f"{np.median(waits):g}", *counts]

    header = "Scenario", "Median delay, in changed slices seen", "Within 5", "Within 60"
    print_table("Changes", header, map(row, CHANGE))


def ethereum() -> None:
    def rows() -> Iterator[list[object]]:
        frame = _real.ethereum_transfers()
        day = frame["time"] // 86_400 - frame["time"].min() // 86_400
        monitor = tenseg.Monitor(tenseg.read_events(frame[day < 60]))
        for _, today in frame[day >= 60].groupby(day):
            if alarm := monitor.update(today):
                yield [
                    alarm.raised,
                    alarm.began,
                    alarm.top("layer", 1).index[0],
                    alarm.explanation.summary,
                ]

    if not _real.has_data():
        return print(_real.NO_DATA)
    alarms = list(rows())
    title = f"Ethereum from day 60: {len(alarms)} alarms; the launches are {_real.LAUNCHES}"
    print_table(title, ["Raised", "Began", "Layer", "Summary"], alarms)


def long_run() -> None:
    """A timing: run nothing else meanwhile. The two ages take turns, to be timed alike."""
    rng = np.random.default_rng(FIRST_SEED)
    rates = 0.05 * rng.gamma(0.7, 1, (4, 20, 20))
    monitor = tenseg.Monitor(rng.poisson(rates[..., None], (*rates.shape, HISTORY)))
    kept: dict[int, tuple[Any, float]] = {}
    while monitor.n_seen < 100_000:
        monitor.update(rng.poisson(rates))
        if monitor.n_seen % 10_000 == 0:
            print(f"{monitor.n_seen:,} slices", file=sys.stderr, flush=True)
        if monitor.n_seen in (10_000, 100_000):
            kept[monitor.n_seen] = pickle.dumps(monitor), psutil.Process().memory_info().rss / 1e6
    monitors, times = [pickle.loads(kept[10_000][0]), monitor], np.zeros((1000, 2))
    for step, age in np.ndindex(times.shape):
        latest, start = rng.poisson(rates), time.perf_counter()
        monitors[age].update(latest)
        times[step, age] = time.perf_counter() - start
    figures = {
        "Mean time a slice, ms": 1e3 * times.mean(axis=0),
        "Process memory, MB": [memory for _, memory in kept.values()],
        "The monitor's own state, kB": [len(state) / 1e3 for state, _ in kept.values()],
    }
    rows = ([name, f"{a:.3g}", f"{b:.3g}", f"{b / a:.2f}×"] for name, (a, b) in figures.items())
    print_table("A long run", ["", "At 10,000", "At 100,000", "Ratio"], rows)


if __name__ == "__main__":
    for part in chosen_parts(__doc__, false_alarms, delays, shocks, ethereum, long_run):
        part()
