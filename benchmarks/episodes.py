"""How well `tenseg.episodes` ranks what is planted in real ledgers, and labelled fraud."""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import FIRST_SEED, chosen_parts, print_table
from _planting import SCHEMES, cycle, days_of, is_scheme, plant
from _real import ethereum_transfers, has_data

import tenseg

SEEDS = range(FIRST_SEED, FIRST_SEED + 20)

#: A ledger with one scheme added, and the scheme's accounts, start and end.
Planted = tuple[pd.DataFrame, tuple[set[int], int, int]]
Planter = Callable[[pd.DataFrame, int], Planted]


def fan(n_relays: int) -> list[tuple[int, int]]:
    return [edge for i in range(2, 2 + n_relays) for edge in ((0, i), (i, 1))]


#: Other sizes, lengths, rates and shapes, in the form of `SCHEMES`.
OTHER_SCHEMES = {
    "ring of 10": (cycle(10), 7, 0.6, 1, False),
    "ring of 4, 40 days": (cycle(4), 40, 0.3, 1, False),
    "ring of 6, 3 transfers an edge": (cycle(6), 3, 1, 1, False),
    "pair, 2 days": (cycle(2), 2, 5, 1, False),
    "one with 5 partners, both ways": (
        [e for i in range(1, 6) for e in ((0, i), (i, 0))],
        4,
        1,
        1,
        True,
    ),
    "scatter-gather through 4": (fan(4), 2, 1, 1, False),
    "scatter-gather through 40": (fan(40), 5, 0.2, 1, False),
    "4 senders × 4 receivers": ([(i, j) for i in range(4) for j in range(4, 8)], 4, 0.5, 1, False),
}


@cache
def ledger(name: str) -> pd.DataFrame:
    if name == "Ethereum":
        rows = ethereum_transfers().rename(columns={"token": "layer"})
        return rows.assign(time=pd.to_datetime(rows.time, unit="s"))
    path = {"labelled": "labelled/transfers"}.get(name, f"tokens/{name.lower()}")
    rows = pd.read_csv(Path(os.environ["TENSEG_DATA"], f"{path}.csv.gz"), parse_dates=["time"])
    return rows.astype({"amount": float})


def leading(
    rows: pd.DataFrame, kind: str, limit: int = 10, weight: str | None = None
) -> tenseg.Episodes:
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        events = tenseg.read_events(
            rows if weight else rows.drop(columns="amount", errors="ignore"), weight=weight
        )
    return tenseg.episodes(events, kind=kind, limit=limit)


def anywhere(scheme: tuple, rows: pd.DataFrame, seed: int) -> Planted:
    return plant(rows, scheme, seed)


def among_the_busiest(scheme: tuple, rows: pd.DataFrame, seed: int) -> Planted:
    """The scheme's accounts are drawn from the 50 with the most transfers."""
    planted, (who, start, end) = plant(rows, (*scheme[:-1], True), seed)
    busiest = pd.concat([rows.sender, rows.receiver]).value_counts().index[:50]
    chosen = np.random.default_rng([seed, 1]).choice(busiest, len(who), replace=False).tolist()
    names = dict(zip(sorted(who), chosen, strict=True))
    return planted.replace({"sender": names, "receiver": names}), (set(chosen), start, end)


def on_old_pairs(scheme: tuple, rows: pd.DataFrame, seed: int) -> Planted:
    """The scheme's edges carry as many transfers again, at times drawn from the whole ledger."""
    planted, truth = plant(rows, scheme, seed)
    others = planted.iloc[len(rows) :].sample(frac=1, replace=True, random_state=seed)
    times = rows.time.sample(len(others), random_state=seed).to_numpy()
    return pd.concat([planted, others.assign(time=times)], ignore_index=True), truth


def count_found(name: str, planter: Planter, seeds: range = SEEDS) -> tuple[int, int]:
    """How often the scheme is among the top 10 groups, and how often its ends are within 2 days."""
    n_found = n_tight = 0
    for seed in seeds:
        rows, truth = planter(ledger(name), seed)
        for group in leading(rows, "group"):
            if is_scheme(map(int, group.accounts), group.start, group.end, truth):
                n_found += 1
                n_tight += max(abs(group.start - truth[1]), abs(group.end - truth[2])) <= 2
                break
    return n_found, n_tight


def _table_of_schemes(title: str, planters: dict[str, Planter]) -> None:
    names = "Ethereum", "AdEx", "Centra"

    def rows() -> Iterator[list[str]]:
        totals = np.zeros((len(names), 2), int)
        for scheme, planter in planters.items():
            counts = [count_found(name, planter) for name in names]
            totals += counts
            yield [scheme, *(f"{found} ({tight})" for found, tight in counts)]
        yield [f"All, of {len(planters) * len(SEEDS)}", *(f"{a} ({b})" for a, b in totals)]

    what = f"among the top 10 groups, of {len(SEEDS)} (and with both ends within 2 days)"
    print_table(f"{title}: {what}", ["Scheme", *names], rows())


def schemes() -> None:
    planters = {name: partial(anywhere, scheme) for name, scheme in SCHEMES.items()}
    _table_of_schemes("Planted schemes", planters)


def variations() -> None:
    planters = {name: partial(anywhere, scheme) for name, scheme in OTHER_SCHEMES.items()}
    for words, planter in ("busiest accounts", among_the_busiest), ("old pairs", on_old_pairs):
        for name in "ring", "back-and-forth", "scatter-gather", "clique":
            planters[f"{name}, {words}"] = partial(planter, SCHEMES[name])
    _table_of_schemes("Other schemes", planters)


def is_burst_found(case: str, seed: int) -> bool:
    """Plant a flood or a great amount in AdEx, and look for its sender or receiver on that day."""
    rng, rows = np.random.default_rng(seed), ledger("AdEx")
    day = int(rng.integers(days_of(rows).max() + 1))
    if case == "flood":
        # Drawn by row, so that busy edges and accounts are hit most often.
        added = rows.iloc[np.full(2000, rng.integers(len(rows)))]
        who = {added.sender.iloc[0], added.receiver.iloc[0]}
    else:
        counts = pd.concat([rows.sender, rows.receiver]).value_counts()
        who = {rng.choice(np.sort(counts.index[counts <= 3]))}
        added = rows.iloc[[rng.integers(len(rows))]]
        added = added.assign(sender=min(who), amount=100 * rows.amount.max())
    offsets = pd.to_timedelta(day * 86_400 + rng.integers(86_400, size=len(added)), unit="s")
    added = added.assign(time=rows.time.min().floor("D") + offsets)
    found = leading(pd.concat([rows, added]), "burst", weight=None if case == "flood" else "amount")
    return any(who & set(map(int, b.accounts)) and b.start <= day < b.end for b in found)


def bursts() -> None:
    rows = (
        [case, sum(is_burst_found(case, seed) for seed in SEEDS)] for case in ("flood", "amount")
    )
    print_table(
        f"Planted in AdEx: among the top 10 bursts, of {len(SEEDS)}", ["Case", "Found"], rows
    )


def rankings(limit: int = 2000) -> dict[str, list[int]]:
    """The accounts of the labelled transfers, in the order of each ranking."""
    rows = ledger("labelled")
    received = rows.sender != rows.receiver
    accounts = np.r_[rows.sender, rows.receiver[received]]
    each = pd.DataFrame({"account": accounts, "day": np.r_[days_of(rows), days_of(rows)[received]]})
    busiest = each.groupby(["account", "day"]).size().groupby("account").max()
    found = leading(rows, "burst", limit)
    return {
        "Bursts": list(dict.fromkeys(int(burst.accounts[0]) for burst in found)),
        "Busiest day": busiest.sort_values(ascending=False, kind="stable").index.tolist(),
        "Most transfers": each.groupby("account")
        .size()
        .sort_values(ascending=False, kind="stable")
        .index.tolist(),
    }


def n_fraud(accounts: list[int]) -> int:
    labels = pd.read_csv(Path(os.environ["TENSEG_DATA"], "labelled/labels.csv"))
    return int(np.isin(accounts, labels.account[labels.label != "normal"]).sum())


def labelled() -> None:
    """The constants were chosen on the accounts with even numbers."""

    def counts(ranking: list[int]) -> Iterator[int]:
        yield from (n_fraud(ranking[:size]) for size in (100, 500))
        for parity in 0, 1:
            half = [account for account in ranking if account % 2 == parity]
            yield from (n_fraud(half[:size]) for size in (50, 250))

    header = ["Ranking", "Of 100", "Of 500"]
    header += [f"{half}, of {size}" for half in ("Even", "Odd") for size in (50, 250)]
    rows = ([name, *counts(ranking)] for name, ranking in rankings().items())
    print_table("Fraud among the first distinct accounts of the labelled transfers", header, rows)


if __name__ == "__main__":
    parts = chosen_parts(__doc__, schemes, variations, bursts, labelled)
    if not has_data():
        print("Skipped: set TENSEG_DATA to the folder with ethereum/, tokens/ and labelled/.")
    for part in parts if has_data() else ():
        part()
