"""Known flows of money planted in a real ledger, and how an answer is scored.

A ledger is a DataFrame with `time`, `sender`, `receiver` (integers) and `amount`.
"""

import numpy as np
import pandas as pd

#: Accounts, laps, hours to a hop, the share lost at each hop, parts to a hop, and who: old ones,
#: new ones, or new ones and the ledger's busiest receiver, as with an exchange's pool.
LOOPS = {
    "pair": (2, 6, 6, 0, 1, "old"),
    "ring": (4, 3, 12, 0, 1, "old"),
    "fees": (3, 5, 2, 0.003, 1, "new"),
    "split": (3, 4, 12, 0, 3, "new"),
    "pool": (2, 20, 1, 0.003, 1, "pool"),
}


def services(ledger: pd.DataFrame) -> set[int]:
    """Accounts with 100 partners or more, over more than 60 days."""
    ends = [
        ledger.assign(a=ledger[a], b=ledger[b])
        for a, b in (("sender", "receiver"), ("receiver", "sender"))
    ]
    each = (
        pd.concat(ends)
        .groupby("a")
        .agg(n=("b", "nunique"), first=("time", "min"), last=("time", "max"))
    )
    return set(each.index[(each.n >= 100) & (each["last"] - each["first"] > pd.Timedelta("60D"))])


def _ordinary(ledger: pd.DataFrame, n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(sorted(set(ledger.sender) - services(ledger)), n, replace=False)


def _first_new(ledger: pd.DataFrame) -> int:
    return max(ledger.sender.max(), ledger.receiver.max()) + 1


def _joined(ledger: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    both = pd.concat([ledger.assign(planted=False), rows.assign(planted=True)])
    both = both.sort_values("time", kind="stable", ignore_index=True)
    return both.drop(columns="planted"), both.planted.to_numpy()


def plant_loop(
    ledger: pd.DataFrame, kind: tuple, seed: int
) -> tuple[pd.DataFrame, set[int], np.ndarray]:
    """Send one large stake round a loop. Returns the ledger, the accounts and the rows' mask."""
    n, laps, hours, loss, parts, cast = kind
    rng = np.random.default_rng(seed)
    who = _ordinary(ledger, n, rng) if cast == "old" else _first_new(ledger) + np.arange(n)
    if cast == "pool":
        who[-1] = ledger.receiver.value_counts().index[0]
    time = ledger.time.quantile(rng.uniform(0.1, 0.8))
    stake, rows = ledger.amount.quantile(0.99) * rng.uniform(1, 3), []
    for hop in range(n * laps):
        time += pd.Timedelta(hours=hours * rng.uniform(0.5, 1.5))
        for share in rng.dirichlet(np.full(parts, 5)):
            time += pd.Timedelta(minutes=rng.uniform(1, 10))
            rows.append((time.floor("s"), who[hop % n], who[(hop + 1) % n], stake * share))
        stake *= 1 - loss
    ledger, mask = _joined(
        ledger, pd.DataFrame(rows, columns=["time", "sender", "receiver", "amount"])
    )
    return ledger, set(who.tolist()), mask


def plant_case(
    ledger: pd.DataFrame, case: pd.DataFrame, mules: set[int], seed: int, aged: bool = False
) -> tuple[pd.DataFrame, set[int], set[int]]:
    """Move a real laundering case into a ledger. Returns the ledger, its mules and its accounts.

    The case takes the ledger's median amount, and its five busiest exits become the ledger's five
    busiest receivers. With `aged`, half of the mules are accounts with histories of their own.
    """
    rng, exchanges = np.random.default_rng(seed), ledger.receiver.value_counts().index[:5]
    accounts = sorted({*case.sender, *case.receiver})
    names = dict(zip(accounts, _first_new(ledger) + np.arange(len(accounts)), strict=True))
    exits = case.receiver[~case.receiver.isin(mules)].value_counts().index[:5]
    names |= dict(zip(exits, rng.permutation(exchanges), strict=True))
    if aged:
        half = rng.choice(sorted(mules), len(mules) // 2, replace=False)
        names |= dict(zip(half, _ordinary(ledger, len(half), rng), strict=True))
    start = ledger.time.quantile(0.05)
    room = max(ledger.time.max() - start - (case.time.max() - case.time.min()), pd.Timedelta(0))
    rows = case.assign(
        time=(case.time - case.time.min() + start + room * rng.random()).dt.floor("s"),
        sender=case.sender.map(names),
        receiver=case.receiver.map(names),
        amount=case.amount * ledger.amount[ledger.amount > 0].median() / case.amount.median(),
    )
    moved = [{int(names[a]) for a in some} - set(exchanges) for some in (mules, accounts)]
    return _joined(ledger, rows)[0], *moved


def recall_and_precision(
    named: set[int], mules: set[int], accounts: set[int]
) -> tuple[float, float]:
    """The share of the mules that are named, and of the named accounts that are in the case."""
    return len(named & mules) / len(mules), len(named & accounts) / max(len(named), 1)


def flagged_by_rule(sales: pd.DataFrame) -> np.ndarray:
    """Three of Dune's filters for wash trades: to oneself, back and forth, or thrice by one."""
    made = set(zip(sales.sender, sales.receiver, sales["item"], strict=True))
    back = [
        (b, a, item) in made
        for a, b, item in zip(sales.sender, sales.receiver, sales["item"], strict=True)
    ]
    thrice = [
        sales.groupby(["item", side]).time.transform("size") > 2 for side in ("sender", "receiver")
    ]
    return np.array(back) | (thrice[0] | thrice[1]).to_numpy()
