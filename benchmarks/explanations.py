"""Whether what `detect` says is true: its pairs, words, sizes and spikes."""

import re
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import _planting
import _real
import numpy as np
import pandas as pd
from _harness import chosen_parts, print_table, run_trials
from scipy import sparse

import tenseg
from tenseg.simulate._sylvester import solve

LEDGERS = ("ethereum", "adex", "centra", "terraforms", "axie", "enron", "labelled")
LEVEL_CHANGES = ("block-shift", "volume-doubles", "layer-swap", "pump", "community-swap")
LEVEL_CHANGES += ("wash-ring", "normal columns", "count columns", "sparse counts")
NOISES = [
    f"{kind} {shape}"
    for kind in ("normal", "poisson-0.05", "poisson-2", "poisson-300")
    for shape in ("60", "1000", "300x40", "4x10x10x300")
]

#: A claim is borne out if the weeks' medians differ in its direction, by this factor.
LEAST_RATIO = 1.1

#: A wild day is at least so many days from every change.
FAR = 15

_CLAIM = re.compile(
    r"(?:(total activity|activity)|(layer|sender|receiver) (\w+)|(\w+) → (\w+)(?: \((\w+)\))?) "
    r"(rose|fell(?! silent, from about)|(?:became active|began from none), at \d|stopped, from \d)",
    re.IGNORECASE,
)


def linked_pairs(seed: int) -> tuple[Any, int, set[frozenset[int]]]:
    """A 24 × 16 × 12 × 200 Sylvester tensor. At 100, five pairs of one mode become linked."""
    rng, shape = np.random.default_rng(seed), (24, 16, 12)
    before = [np.linalg.inv(0.2 ** abs(np.subtract.outer(*[np.arange(n)] * 2))) for n in shape]
    after, mode = [each.copy() for each in before], int(rng.integers(3))
    first, second = rng.permutation(shape[mode])[:10].reshape(2, 5)
    after[mode][[first, second], [second, first]] -= 0.7
    slices = [solve(each, rng.standard_normal((100, *shape))) for each in (before, after)]
    pairs = set(map(frozenset, zip(first.tolist(), second.tolist(), strict=True)))
    return np.moveaxis(np.concatenate(slices), 0, -1), mode, pairs


def level_change(case: str, seed: int) -> Any:
    rng, is_after = np.random.default_rng(seed), np.arange(300) >= 150
    if case == "normal columns":
        return rng.standard_normal((300, 12)) + np.outer(is_after, rng.normal(0, 3, 12))
    if case == "count columns":
        return rng.poisson(rng.gamma(2, 2, 40) * np.where(is_after, 3, 1)[:, None])
    if case == "sparse counts":
        return sparse.coo_array(rng.poisson(np.where(is_after, 0.01, 0.002), (150, 150, 300)))
    return tenseg.simulate.ledger(case, seed=seed)[0]


def noise(case: str, seed: int) -> Any:
    kind, shape = case.split()
    rng, size = np.random.default_rng(seed), tuple(map(int, shape.split("x")))
    return rng.normal(size=size) if kind == "normal" else rng.poisson(float(kind[8:]), size)


def trial(case: str, seed: int) -> Any:
    if case in NOISES:
        return len(tenseg.detect(noise(case, seed)).spikes) > 0
    if case in LEVEL_CHANGES:
        result = tenseg.detect(level_change(case, seed))
        summaries = [result.explain(i).summary for i in range(len(result.change_points))]
        return [bool(summaries), any("Correlations changed" in each for each in summaries)]
    if case == "linked":
        X, mode, linked = linked_pairs(seed)
        truth, n = 100, 5
    else:
        X, (truth,), mode, n = *tenseg.simulate.ledger(case, seed=seed), 1, 10
        linked = {frozenset([a, b]) for a in range(10) for b in range(10, 20)}
    result = tenseg.detect(X)
    if not len(result.change_points):
        return [0.0, False, False]
    explanation = result.explain(change := int(abs(result.change_points - truth).argmin()))
    is_right = [
        row.mode == f"mode {mode}" and frozenset([row.first, row.second]) in linked
        for row in explanation.pairs(n).itertuples()
    ]
    is_told = explanation.summary.startswith("Correlations changed")
    return [float(np.mean(is_right)), is_told, bool(np.isnan(result.sizes[change]))]


def pairs() -> None:
    def row(case: str) -> list[object]:
        right, told, unsized = np.array(run_trials("explanations", trial, case, 100)).T
        return [f"`{case}`", f"{right.mean():.1%}", int(told.sum()), int(unsized.sum())]

    header = "Case", "Leading pairs that are right", "The summary leads with it", "No size"
    print_table("Changes of correlation, 100 runs", header, map(row, ["linked", "groups-comove"]))
    rows = (
        [f"`{case}`", *np.sum(run_trials("explanations", trial, case, 100), axis=0)]
        for case in LEVEL_CHANGES
    )
    header = "Case", "Runs with a change", "With a claim of correlation"
    print_table("Changes of level alone, 100 runs", header, rows)


@cache
def undisturbed(name: str) -> tenseg.Result:
    return detected(_real.ledger(name))


def detected(ledger: pd.DataFrame) -> tenseg.Result:
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        return tenseg.detect(
            tenseg.read_events(ledger.filter(["time", "sender", "receiver", "layer"]))
        )


def claims(ledger: pd.DataFrame, result: tenseg.Result) -> Iterator[bool]:
    """For each claim of a rise or a fall at an abrupt change, whether the raw rows bear it out."""
    days = _planting.days_of(ledger)
    for change in np.flatnonzero(~result.gradual):
        point, summary = result.change_points[change], result.explain(change).summary
        for _, mode, label, sender, receiver, layer, verb in _CLAIM.findall(summary):
            wanted = {"sender": sender, "receiver": receiver, "layer": layer}
            wanted[mode.lower()], is_chosen = label, np.ones(len(days), bool)
            for column, value in wanted.items():
                is_chosen &= (ledger[column].astype(str) == value).to_numpy() if value else True
            counts = np.bincount(days[is_chosen], minlength=days.max() + 1)
            medians = np.median(counts[max(point - 7, 0) : point]), np.median(counts[point:][:7])
            low, high = medians[:: -1 if verb.startswith(("fell", "stopped")) else 1]
            yield bool(high > LEAST_RATIO * low)


def wild_day_trial(name: str, seed: int) -> float:
    """The largest move in the size of a change that keeps its date. No size counts as 0."""
    ledger = _real.ledger(name)
    rng = np.random.default_rng([seed, len(ledger)])
    result, days = undisturbed(name), _planting.days_of(ledger)
    far = [day for day in np.unique(days) if abs(result.change_points - day).min() >= FAR]
    copies = np.where(days == rng.choice(far), 100, 1)
    wild = detected(ledger.iloc[np.repeat(np.arange(len(days)), copies)])
    _, ours, theirs = np.intersect1d(result.change_points, wild.change_points, return_indices=True)
    return float(abs(np.nan_to_num(result.sizes[ours]) - np.nan_to_num(wild.sizes[theirs])).max())


def real() -> None:
    def row(name: str) -> list[object]:
        result, ledger = undisturbed(name), _real.ledger(name)
        verdicts, plain = list(claims(ledger, result)), _planting.plain_spikes(ledger)
        listed = [day for each in result.spikes.itertuples() for day in range(each.start, each.end)]
        n_told = sum(day in listed or abs(result.change_points - day).min() <= 1 for day in plain)
        return [
            name,
            f"{verdicts.count(False)} of {len(verdicts)}",
            f"{max(run_trials('wild-day', wild_day_trial, name, 20)):.3f}",
            f"{n_told} of {len(plain)}",
            f"{len(listed) / result.shape[-1]:.1%}",
        ]

    if not _real.has_data():
        return print(_real.NO_DATA)
    header = "Ledger", "Claims that fail", "A wild day's effect", "Plain spikes told", "Days listed"
    print_table("Real ledgers, by day and in true order", header, map(row, LEDGERS))


def spikes() -> None:
    rows = ([f"`{case}`", sum(run_trials("explanations", trial, case, 100))] for case in NOISES)
    print_table("Noise", ["Distribution and shape", "Runs with a spike, of 100"], rows)


if __name__ == "__main__":
    for part in chosen_parts(__doc__, real, pairs, spikes):
        part()
