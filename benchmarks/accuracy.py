"""Every accuracy table of the default method. Name some parts to run only those."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import _planting
import _real
import _scenarios
import numpy as np
from _harness import FIRST_SEED, chosen_parts, print_table, run_trials
from scipy.signal import lfilter

import tenseg
from tenseg._search import select_backend
from tenseg._search.calibrated.whole_slices import WholeSlices
from tenseg._streams.stabilise import Stabiliser
from tenseg._tensor import as_labelled, tensor_of
from tenseg.simulate._ledger import RING

NO_CHANGE, CHANGE = tenseg.simulate.SCENARIOS[:11], tenseg.simulate.SCENARIOS[11:]
RIVALS = ("published", "ruptures", "changeforest", "skchange")
RIVAL_RUNS = 30

#: How far from the truth a change may be, where that is not 5.
MARGINS = {"pump": 2, "regroup": 10, "faint-swap": 10, "rewire": 10, "short": 0, "newest": 0}
HARD = ("regroup", "faint-swap", "rewire", "short", "newest")
WANDERING = ("drifting-volume", "swinging-volume", "drifting-accounts")

#: The mode, and its entries, that an explanation should put first.
CULPRITS = {"wash-ring": (1, set(RING)), "layer-swap": (0, {0, 1})}


def make(case: str, seed: int) -> tuple[Any, Any]:
    name, *settings = case.split()
    rng = np.random.default_rng(seed)
    if name == "shuffled":
        return _real.shuffled(settings[0], rng), []
    if name in _planting.SHOCKS:
        return _real.shocked(settings[0], name, seed)
    if name in _scenarios.RECIPES:
        return _scenarios.make(name, seed)
    if name == "planted-ring":
        return _real.planted_ring(rng)
    if name == "autoregressive":
        noise = rng.standard_normal((4, 10, 10, 400))
        return lfilter([1], [1, -float(settings[0])], noise)[..., 100:], []
    if name in tenseg.simulate.SCENARIOS:
        return tenseg.simulate.ledger(name, seed=seed)
    return tenseg.simulate.sylvester(
        name, settings[0], autocorrelation=float(settings[1]), seed=seed
    )


def is_right(case: str, truth: Any, found: Any) -> bool:
    if case.split()[0] in _planting.SHOCKS:
        return _planting.is_shock_found(found, truth)
    margin = MARGINS.get(case, 5)
    return len(found) == len(truth) and bool(np.all(np.abs(np.subtract(found, truth)) <= margin))


def trial(case: str, seed: int) -> dict[str, Any]:
    X, truth = make(case, seed)
    result = tenseg.detect(X, method=tenseg.Calibrated(period=7 if "period=7" in case else None))
    points, intervals = result.change_points, result.intervals
    nearest = [int(np.abs(points - true).argmin()) for true in truth] if len(points) else []
    outcome = {
        "exact": len(points) == len(truth),
        "right": is_right(case, truth, points),
        "count": len(points),
        "abrupt": bool((~result.gradual).any()),
        "gradual": bool(result.gradual.any()),
        "found": tenseg.metrics.precision_recall(truth, points, margin=2).recall == 1,
        "covered": [bool(((intervals[:, 0] <= t) & (t <= intervals[:, 1])).any()) for t in truth],
        "widths": [int(intervals[i, 1] - intervals[i, 0] + 1) for i in nearest],
    }
    if case in CULPRITS and outcome["right"]:
        mode, culprits = CULPRITS[case]
        tops = (set(result.explain(i).top(mode, len(culprits)).index) for i in nearest)
        outcome["named"] = all(top == culprits for top in tops)
        outcome["kinds"] = [result.explain(i).kind for i in nearest]
    return outcome


def rival_trial(case: str, seed: int) -> dict[str, bool]:
    """Each library as its own README or docs first show it, on standardised CP time factors."""
    import ruptures
    from changeforest import changeforest
    from skchange.detectors import SeededBinarySegmentation
    from skchange.tuning import CalibratedDetectorFWER

    X, truth = make(case, seed)
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        published = tenseg.detect(X, method="published", rank=5)
    factors = (published.factors - published.factors.mean(axis=0)) / published.factors.std(axis=0)
    calibrated = CalibratedDetectorFWER(
        SeededBinarySegmentation(), level=0.01, n_simulations=199, random_state=seed
    )
    answers = (
        published.change_points,
        ruptures.Pelt(model="rbf").fit(factors).predict(pen=10)[:-1],
        changeforest(factors, "random_forest", "bs").split_points(),
        calibrated.fit(factors).predict(factors),
    )
    return {name: is_right(case, truth, found) for name, found in zip(RIVALS, answers, strict=True)}


def baseline_trial(case: str, seed: int) -> dict[str, Any]:
    """PELT on the log totals, and the whole-slice test with all of alpha, each by itself."""
    import ruptures

    X, truth = make(case, seed)
    tensor = tensor_of(as_labelled(X))
    totals = [tensor.slice_sums(np.asarray)]
    if X.ndim == 4:
        totals.append(tensor.sum_to([0]).series(np.arange(X.shape[0])).to_dense())
    logs = np.log1p(np.vstack(totals).T)
    # Each column's noise is measured by its differences, so that the penalty is the BIC.
    logs /= np.sqrt(np.mean(np.diff(logs, axis=0) ** 2, axis=0) / 2).clip(1e-9)
    pelt = ruptures.KernelCPD("linear", min_size=4).fit(logs)
    stabilised = Stabiliser.fit(tensor).apply(tensor)
    slices = WholeSlices(stabilised, False, 0.01, 1.0, 4, 1, select_backend(None))
    answers = {
        "pelt": pelt.predict(pen=(logs.shape[1] + 1) * np.log(len(logs)))[:-1],
        "slices": sorted(change.split for change in slices.search([])[0]),
    }
    return {name: [is_right(case, truth, found), len(found)] for name, found in answers.items()}


def count(case: str, n_runs: int, key: str) -> int:
    return sum(outcome[key] for outcome in run_trials("accuracy", trial, case, n_runs))


def false_alarms() -> None:
    cases = [*NO_CHANGE, "weekly-cycle period=7", "autoregressive 0.8", "autoregressive 0.95"]
    rows = ((f"`{case}`", 200 - count(case, 200, "exact")) for case in cases)
    print_table("No change", ["Scenario", "Runs with a false change, of 200"], rows)


def changes() -> None:
    def row(case: str) -> list[object]:
        outcomes = run_trials("accuracy", trial, case, 100)
        covered = np.mean([each for outcome in outcomes for each in outcome["covered"]])
        width = np.median([each for outcome in outcomes for each in outcome["widths"]])
        named = [outcome["named"] for outcome in outcomes if "named" in outcome]
        explained = f"{sum(named)} of {len(named)}" if named else ""
        return [f"`{case}`", count(case, 100, "right"), f"{covered:.1%}", f"{width:g}", explained]

    header = "Scenario", "Right, of 100", "Intervals cover", "Median width", "Culprits first"
    print_table("Changes", header, map(row, [*CHANGE, *HARD]))
    kinds = (outcome.get("kinds") for outcome in run_trials("accuracy", trial, "wash-ring", 100))
    print(
        f"\n`wash-ring` is explained as edges at both ends in {list(kinds).count(['edges'] * 2)}."
    )


def wandering() -> None:
    rows = (
        [f"`{case}`", 100 - count(case, 100, "exact"), count(case, 100, "abrupt")]
        for case in WANDERING
    )
    print_table("Rates that wander", ["Scenario", "Any change, of 100", "One not gradual"], rows)


def baselines() -> None:
    def row(case: str, n_runs: int) -> list[object]:
        ours = run_trials("accuracy", trial, case, n_runs)
        theirs = run_trials("baselines", baseline_trial, case, n_runs)
        key = "abrupt" if case in WANDERING else "right"
        answers = [[(o[key] != (key == "abrupt"), o["count"]) for o in ours]]
        answers += [[o[name] for o in theirs] for name in ("pelt", "slices")]
        cells = (
            f"{sum(a[0] for a in each)} ({np.median([a[1] for a in each]):g})" for each in answers
        )
        return [f"`{case}`", n_runs, *cells]

    cases = [(case, 100) for case in (*HARD, WANDERING[0])]
    if _real.has_data():
        cases[:0] = [(f"{shock} ethereum", 40) for shock in _planting.SHOCKS]
        cases.append(("shuffled ethereum", 100))
    header = "Case", "Runs", "tenseg", "PELT on log totals", "The whole-slice test alone"
    print_table("Right answers (median number of changes)", header, itertools.starmap(row, cases))


def article() -> None:
    def rows() -> Iterator[list[object]]:
        counts = []
        for structure, memory in [
            *itertools.product(["AR", "SB", "ER"], [0, 0.7]),
            ("AR-small", 0),
        ]:
            layouts = ["CP0", "CP1", "CP4", "CP10"][structure == "AR-small" :]
            exact = [count(f"{structure} {layout} {memory}", 40, "exact") for layout in layouts]
            counts += exact
            yield [structure, memory, *[""] * (4 - len(exact)), *exact]
        yield ["all", f"{sum(counts)} of {40 * len(counts)}", "", "", "", ""]

    header = "Structure", "Autocorrelation", "CP0", "CP1", "CP4", "CP10"
    print_table("The article's settings: exact counts, of 40", header, rows())


def real() -> None:
    def rows() -> Iterator[tuple[str, object]]:
        for name in "enron", "ethereum":
            false = 100 - count(f"shuffled {name}", 100, "exact")
            yield f"{name} shuffled: runs with a false change", f"{false} of 100"
            data, rng = _real.events(name), np.random.default_rng(FIRST_SEED)
            runs = [tenseg.detect(data, seed=seed) for seed in range(5)]
            runs += [tenseg.detect(_real.renumbered(name, rng)) for _ in range(10)]
            answers = {tuple(run.change_points.tolist()) for run in runs}
            yield f"{name}: every answer over 5 seeds and 10 renumberings", answers
        for token, day in _real.LAUNCHES.items():
            nearest = int(np.abs(runs[0].change_points - day).argmin())
            first = runs[0].explain(nearest).top("layer", 1).index[0]
            yield (
                f"{token}'s launch, day {day}",
                f"day {runs[0].change_points[nearest]}, naming {first}",
            )
        weekly = tenseg.detect(data, method=tenseg.Calibrated(period=7))
        yield "ethereum with period=7", weekly.change_points.tolist()
        for name, day in ("terraforms", "2022-01-11"), ("centra", "2018-04-03"):
            result = tenseg.detect(_real.events(name))
            nearest = int(abs(result.times - np.datetime64(day)).argmin())
            yield f"{name}, {day}", f"{result.times[nearest]:%F}: {result.explain(nearest).summary}"
        for name, shock in itertools.product(["adex", "centra"], ["ledger-collapse", "hub-outage"]):
            yield f"`{shock}` in {name}", f"{count(f'{shock} {name}', 20, 'right')} of 20"
        yield "`planted-ring` found, days shuffled", f"{count('planted-ring', 100, 'found')} of 100"

    if _real.has_data():
        print_table("Real data", ["Case", "Result"], rows())
    else:
        print(_real.NO_DATA)


def rivals() -> None:
    def row(case: str) -> list[object]:
        outcomes = run_trials("rivals", rival_trial, case, RIVAL_RUNS)
        right = [
            count(case, RIVAL_RUNS, "right"),
            *(sum(o[name] for o in outcomes) for name in RIVALS),
        ]
        if case in NO_CHANGE:
            return [f"`{case}`", "false alarms", *(RIVAL_RUNS - each for each in right)]
        return [f"`{case}`", "right", *right]

    header = "Scenario", f"Of {RIVAL_RUNS}", "tenseg", *RIVALS
    print_table("Other libraries", header, map(row, tenseg.simulate.SCENARIOS))


if __name__ == "__main__":
    for part in chosen_parts(
        __doc__, baselines, changes, wandering, real, false_alarms, article, rivals
    ):
        part()
