"""How well `screen` finds a shock to one of 60 tokens, each a stretch of a real ledger."""

import sys
import warnings

import _planting as planting
import _real
import numpy as np
import pandas as pd
from _harness import chosen_parts, print_table, run_trials

import tenseg

LEDGERS, N_RUNS, TOP = ("adex", "centra"), 100, 5

#: How the events are read: by their counts alone, or with their amounts too.
WEIGHTS = {"counts": None, "amounts": "amount"}


def market(seed: int) -> pd.DataFrame:
    ledgers = [_real.ledger(name).astype({"amount": float}) for name in LEDGERS]
    return planting.many_tokens(ledgers, seed)


def screened(ledger: pd.DataFrame, reading: str) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        return tenseg.screen(tenseg.read_events(ledger, weight=WEIGHTS[reading]))


def shock_trial(case: str, seed: int) -> list[int]:
    """Whether the shock was dated, whether its layer is in the top rows, and the table's length."""
    kind, reading = case.split()
    ledger, layer, truth = planting.layer_shock(market(seed), planting.LAYER_SHOCKS[kind], seed)
    table = screened(ledger, reading)
    own = table[(table["layer"] == layer) & (table["kind"] != "spike")]
    is_dated = planting.is_shock_found(own["start"].tolist(), truth)
    return [int(is_dated), int(layer in table["layer"].head(TOP).tolist()), len(table)]


def shuffled_trial(reading: str, seed: int) -> int:
    table = screened(planting.shuffle_days(market(seed), seed), reading)
    return int((table["kind"] != "spike").any())


def shocks() -> None:
    def row(kind: str, reading: str) -> list[object]:
        outcomes = np.array(run_trials("screen", shock_trial, f"{kind} {reading}", N_RUNS))
        return [kind, reading, *outcomes[:, :2].sum(axis=0), int(np.median(outcomes[:, 2]))]

    header = ["Shock", "Read", "Dated within a day", f"In the first {TOP} rows", "Rows"]
    rows = (row(kind, reading) for kind in planting.LAYER_SHOCKS for reading in WEIGHTS)
    print_table(f"A shock to one of 60 layers, of {N_RUNS} runs", header, rows)


def false_alarms() -> None:
    rows = ([own, sum(run_trials("screen-null", shuffled_trial, own, N_RUNS))] for own in WEIGHTS)
    print_table(f"Shuffled days, of {N_RUNS} runs", ["Read", "Runs with any change"], rows)


def launches() -> None:
    table = tenseg.screen(_real.events("ethereum"))
    found = table[table["kind"] == "launch"].groupby("layer")["start"].min()
    ledger = _real.ledger("ethereum")
    firsts = pd.Series(planting.days_of(ledger)).groupby(ledger["layer"]).min()
    rows = ([layer, first, found.get(layer, "")] for layer, first in firsts.items() if first)
    print_table("Ethereum's launches", ["Token", "First day", "Found"], rows)


if __name__ == "__main__":
    parts = chosen_parts(__doc__, shocks, false_alarms, launches)
    if not _real.has_data():
        sys.exit(_real.NO_DATA)
    for part in parts:
        part()
