"""A burst's edges and sentence."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tenseg._base.display import counted, number_text
from tenseg._base.types import Array, Ints
from tenseg._episodes.shared.describe import EdgeTable, History, largest_layers, place
from tenseg._episodes.shared.entries import Entries, Owner
from tenseg._episodes.shared.lead import Lead, worded
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.names import Window
from tenseg._episodes.shared.sums import sums_by
from tenseg._tensor import top_caveat


def describe_burst(
    ledger: Ledger, owner: Owner, measure: str, window: Window, score: float
) -> Lead:
    of_amount, inside = measure == "amount", ledger.entries_of(owner, window)
    layers = named = largest_layers(inside, ledger.scale(inside) if of_amount else inside.counts)
    edges, history = EdgeTable(ledger, inside, window), History(ledger, window, of_amount)
    # Amounts of different layers cannot be added, so the sentence and the plot keep to one.
    if of_amount:
        inside, named = inside[inside.layers == layers[0]], layers[:1]
    for entries in ledger.history_of(owner):
        edges.add(entries)
        history.add(entries[entries.layers == layers[0]] if of_amount else entries)
    account = None if owner[0] else owner[1]
    return Lead(
        kind="burst",
        pattern=measure,
        score=score,
        **worded(_sentence(ledger, inside, history.outside, window, account, named, of_amount)),
        edges=edges.frame("amount_inside" if of_amount else "inside"),
        _activity=history.activity(),
        **place(ledger, np.array([] if account is None else [account], int), layers, window),
    )


def _sentence(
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
    return f"{what} {names.during(window)}, {otherwise}.{top_caveat(ledger.data)}"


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
            whom = "itself" if main == account else f"account {ledger.tagged(main)}"
            if len(partners) > 1:
                mostly = f" (mostly {whom})" if 3 * sums.max() > 2 * total else ""
                whom = counted(len(partners), "account") + mostly
            clauses.append((total, f"{verb} {size(total)} {preposition} {whom}"))
    clauses.sort(key=lambda clause: -clause[0])
    return f"Account {ledger.tagged(account)} {' and '.join(c[1] for c in clauses)}"


def _total(values: Array) -> float:
    """Sorted first, so that the sum does not depend on the accounts' order."""
    with np.errstate(over="ignore"):
        return float(np.sort(values).sum(dtype=float))
