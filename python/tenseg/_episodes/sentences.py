"""The one sentence that says what happened in an episode."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tenseg._base.display import counted, listed, number_text
from tenseg._base.types import Array, Ints
from tenseg._episodes.entries import Entries
from tenseg._episodes.ledger import Ledger
from tenseg._episodes.names import Names, Window
from tenseg._episodes.shapes import Shape
from tenseg._episodes.sums import sums_by

#: A sentence names at most so many accounts.
_MAX_NAMED = 6


def group_sentence(
    ledger: Ledger, entries: Entries, window: Window, accounts: Ints, shape: Shape, layers: Ints
) -> str:
    """``accounts`` are in the order to name them, and ``shape`` numbers them in that order."""
    names, inside = ledger.names, entries.within(window)
    n_inside, n_all = int(inside.counts.sum()), int(entries.counts.sum())
    keys, counts = sums_by(inside.sources * ledger.n_accounts + inside.targets, inside.counts)
    ends = divmod(int(keys[counts.argmax()]), ledger.n_accounts)
    there, back = (
        int(counts.max()),
        int(counts[keys == ends[1] * ledger.n_accounts + ends[0]].sum()),
    )
    sender, receiver = map(names.account_text, ends)
    if len(accounts) == 2:
        sent = counted(there, ledger.noun)
        what = f"account {sender} sent {sent} to account {receiver} and got {back:,} back"
    else:
        made = counted(n_inside, ledger.noun)
        # A shape suggests an even flow, so a pair that has most of it must be named.
        if 2 * (there + back) > n_inside + back:
            pair = f"between {sender} and {receiver}" if back else f"from {sender} to {receiver}"
            made += f" ({there + back:,} of them {pair})"
        what = _who_made(names, accounts, shape, made, is_whole=len(keys) == len(shape.counts))
    among = "between them" if len(accounts) == 2 else "among them"
    otherwise = f"against {n_all - n_inside:,} {among} {names.outside(window)}"
    otherwise = otherwise if n_all > n_inside else f"and none {among} at any other time"
    what += f"{names.on(layers)} {names.during(window)}"
    return f"{shape.name.capitalize()}: {what}, {otherwise}."


def _who_made(names: Names, accounts: Ints, shape: Shape, made: str, is_whole: bool) -> str:
    """``is_whole`` says that the shape has every edge on which the transfers were made."""

    def called(some: Ints, most: int = 3) -> str:
        if len(some) > most:
            return f"{len(some):,} accounts"
        return f"account{'s' * (len(some) > 1)} {listed(list(map(names.account_text, some)))}"

    n, is_sender = len(accounts), shape.n_sent > 0
    named = list(map(names.account_text, accounts[:_MAX_NAMED]))
    if shape.is_cycle:
        path = " → ".join([*named, *["…"] * (n > _MAX_NAMED), named[0]])
        return f"{n:,} accounts ({path}) made {made}"
    if shape.is_fan:
        directly = ", and also directly" * bool(shape.n_sent[0] == n - 1)
        route = f"sent to {called(accounts[-1:])} through {called(accounts[1:-1], 1)}{directly}"
        return f"{called(accounts[:1])} {route}, in a total of {made}"
    if is_whole and not shape.n_received[is_sender].any():
        return f"{called(accounts[is_sender])} sent {made} to {called(accounts[~is_sender])}"
    is_centre = shape.n_sent + shape.n_received > 2
    if is_whole and is_centre.sum() == 1 and shape.n_sent.max() == shape.n_received.max() == n - 1:
        return f"{called(accounts[is_centre])} exchanged {made} with {called(accounts[~is_centre])}"
    who = listed(named) if n <= _MAX_NAMED else f"{', '.join(named[:3])} and {n - 3:,} others"
    return f"accounts {who} made {made} among themselves"


def burst_sentence(
    ledger: Ledger,
    inside: Entries,
    outside: float,
    window: Window,
    account: int | None,
    layers: Ints,
    of_amount: bool,
) -> str:
    """``outside`` is the total at all other times. With no ``account``, the burst is a layer's."""
    names, values = ledger.names, inside.sizes if of_amount else inside.counts

    def size(total: float) -> str:
        return (
            f"an amount of {number_text(total)}" if of_amount else counted(int(total), ledger.noun)
        )

    if account is None:
        what = f"Layer {names.layer_text(layers[0])} carried {size(_total(values))}"
    else:
        what = _dealings(ledger, account, inside, values, size) + names.on(layers)
    otherwise = f"against {size(outside)} {names.outside(window)}"
    otherwise = otherwise if outside else "and none at any other time"
    return f"{what} {names.during(window)}, {otherwise}."


def _dealings(
    ledger: Ledger, account: int, inside: Entries, values: Array, size: Callable[[float], str]
) -> str:
    """What an account sent and received, the larger first."""
    sources, targets = inside.sources, inside.targets
    clauses = []
    for verb, preposition, is_own, others in (
        ("sent", "to", sources == account, targets),
        ("received", "from", sources != account, sources),
    ):
        if total := _total(values[is_own]):
            partners, sums = sums_by(others[is_own], values[is_own])
            main = partners[sums.argmax()]
            whom = "itself" if main == account else f"account {ledger.names.account_text(main)}"
            if len(partners) > 1:
                mostly = f" (mostly {whom})" if 3 * sums.max() > 2 * total else ""
                whom = counted(len(partners), "account") + mostly
            clauses.append((total, f"{verb} {size(total)} {preposition} {whom}"))
    clauses.sort(key=lambda clause: -clause[0])
    return f"Account {ledger.names.account_text(account)} {' and '.join(c[1] for c in clauses)}"


def _total(values: Array) -> float:
    """Sorted first, so that the sum does not depend on the accounts' order."""
    with np.errstate(over="ignore"):
        return float(np.sort(values).sum(dtype=float))
