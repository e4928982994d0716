"""How well `flows` finds round trips and chains in real ledgers, beside plain baselines."""

import sys
import warnings
from collections.abc import Callable

import _planting_flows as planting
import _real
import numpy as np
import pandas as pd
from _harness import chosen_parts, print_table, run_trials
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import tenseg

LEDGERS, N_RUNS, TOP = ("adex", "centra"), 20, 10

#: In the form of `planting.LOOPS`.
OTHER_LOOPS = {
    "ring of 12, twice": (12, 2, 6, 0.003, 1, "old"),
    "fees of 4%": (3, 3, 2, 0.04, 1, "new"),
    "8 parts, minutes apart": (2, 6, 0.2, 0.01, 8, "old"),
    "slow pair": (2, 3, 120, 0, 1, "old"),
    "ring through a pool, in parts": (4, 4, 6, 0.003, 2, "pool"),
}
LOOPS = planting.LOOPS | OTHER_LOOPS


def transfers_of(ledger: pd.DataFrame) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        return tenseg.read_transfers(ledger)


def ledger_of(name: str) -> pd.DataFrame:
    return _real.ledger(name).astype({"amount": float})


def round_trip_rows(ledger: pd.DataFrame) -> list[np.ndarray]:
    transfers = transfers_of(ledger)
    return [e.rows(transfers).index.to_numpy() for e in tenseg.flows(transfers, kind="round trip")]


def two_way_pairs(ledger: pd.DataFrame) -> list[np.ndarray]:
    """A baseline: the rows of the pairs whose lesser direction has the most volume."""
    sent = ledger.groupby(["sender", "receiver"])["amount"].sum()
    both = np.minimum(sent, sent.reindex(sent.index.swaplevel(), fill_value=0).to_numpy())
    both = both[(both > 0) & (sent.index.get_level_values(0) <= sent.index.get_level_values(1))]
    ends = np.sort(ledger[["sender", "receiver"]], axis=1)
    return [np.flatnonzero((ends == pair).all(axis=1)) for pair in both.nlargest(TOP).index]


def chain_accounts(ledger: pd.DataFrame) -> set[int]:
    return {a for chain in tenseg.flows(transfers_of(ledger), kind="chain") for a in chain.accounts}


def largest_components(ledger: pd.DataFrame) -> set[int]:
    """A baseline: the largest connected sets of accounts that receive, send and are no services."""
    kept = list(set(ledger.sender) & set(ledger.receiver) - planting.services(ledger))
    rows, n = ledger[ledger.sender.isin(kept) & ledger.receiver.isin(kept)], max(kept) + 1
    graph = sparse.coo_array((np.ones(len(rows)), (rows.sender, rows.receiver)), (n, n))
    labels = connected_components(graph, directed=False)[1]
    return set(np.flatnonzero(np.isin(labels, np.argsort(-np.bincount(labels))[:TOP])).tolist())


def wash_trades() -> None:
    def row(name: str) -> list[str]:
        sales = ledger_of(name)
        flagged = sales["amount"].to_numpy() * planting.flagged_by_rule(sales)
        leads = (np.concatenate(find(sales)) for find in (round_trip_rows, two_way_pairs))
        return [name, *(f"{flagged[rows].sum() / flagged.sum():.1%}" for rows in leads)]

    title = "The volume that the rule flags, within the top ten"
    print_table(
        title, ["Sales", "Round trips", "Two-way pairs"], map(row, ["axie", "terraforms sales"])
    )


def loop_trial(case: str, seed: int) -> list[float]:
    """Whether each method's top ten has a lead that is mostly the loop; and its marked rows."""
    name, loop = case.split("/")
    ledger, _, is_planted = planting.plant_loop(ledger_of(name), LOOPS[loop], seed)

    def has_it(leads: list[np.ndarray]) -> bool:
        return any(2 * is_planted[rows].sum() > max(len(rows), is_planted.sum()) for rows in leads)

    is_marked = tenseg.round_trips(transfers_of(ledger)).to_numpy()
    return [
        *(float(has_it(find(ledger))) for find in (round_trip_rows, two_way_pairs)),
        is_marked[is_planted].mean(),
    ]


def loops() -> None:
    def row(loop: str) -> list[str]:
        runs = [np.array(run_trials("flows", loop_trial, f"{n}/{loop}", N_RUNS)) for n in LEDGERS]
        cells = [", ".join(f"{own[:, i].sum():.0f}" for own in runs) for i in (0, 1)]
        return [loop, cells[0], ", ".join(f"{own[:, 2].mean():.1%}" for own in runs), cells[1]]

    header = ["Loop", f"In the top ten, of {N_RUNS}", "Its rows marked", "Two-way pairs"]
    print_table("Planted loops, in AdEx and in Centra", header, map(row, LOOPS))
    shares = [f"{tenseg.round_trips(transfers_of(ledger_of(n))).mean():.2%}" for n in LEDGERS]
    print_table("The ledgers' own rows that are marked", LEDGERS, [shares])


def theft_trial(case: str, seed: int) -> list[float]:
    """The recall and the precision of chains, and then of the baseline."""
    name, theft, aged = case.split("/")
    planted = ledger_of(name), ledger_of(theft), _real.mules(theft), seed, aged == "aged"
    ledger, *truth = planting.plant_case(*planted)
    finders: list[Callable[[pd.DataFrame], set[int]]] = [chain_accounts, largest_components]
    return [x for find in finders for x in planting.recall_and_precision(find(ledger), *truth)]


def thefts() -> None:
    def row(name: str, aged: str) -> list[str]:
        cases = (f"{name}/{theft}/{aged}" for theft in _real.CASES)
        means = [np.mean(run_trials("flows", theft_trial, case, N_RUNS), axis=0) for case in cases]
        pairs = [*(own[:2] for own in means), *np.mean(means, axis=0).reshape(2, 2)]
        return [
            f"{name}, {aged}",
            *(f"{recall:.0%}, {precision:.0%}" for recall, precision in pairs),
        ]

    rows = (row(name, aged) for name in LEDGERS for aged in ("new", "aged"))
    header = ["Ledger and mules", *_real.CASES, "Mean", "Components"]
    print_table("Real thefts in real ledgers: recall and precision", header, rows)


if __name__ == "__main__":
    parts = chosen_parts(__doc__, wash_trades, loops, thefts)
    if not _real.has_data():
        print(_real.NO_DATA)
        sys.exit()
    for part in parts:
        part()
