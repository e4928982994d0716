"""From the entries behind an episode to all that its user sees."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._base.types import Array, Ints
from tenseg._episodes.lead import Activity, Lead
from tenseg._episodes.ledger import Ledger, sums_by
from tenseg._episodes.names import Window
from tenseg._episodes.sentences import burst_sentence, group_sentence
from tenseg._episodes.shapes import Shape

#: An edge with less than this fraction of the median edge's transfers does not affect the shape.
_STRAY = 0.2


def describe_group(
    ledger: Ledger, entries: Ints, core: Array, window: Window, score: float
) -> Lead:
    """``entries`` are all those among the accounts, and ``core`` has the edges of the spells."""
    inside, accounts = ledger.within(entries, *window), np.unique(core)
    n = len(accounts)
    sources, targets = np.searchsorted(accounts, ledger.ends(inside))
    keys, counts = sums_by(sources * n + targets, ledger.counts[inside])
    is_core = np.isin(keys, np.searchsorted(accounts, core) @ [n, 1])
    # The accounts' everyday edges count only if they are as busy as those of the episode.
    is_main = counts >= np.median(counts[is_core]) * np.where(is_core, _STRAY, 1)
    if np.bincount(np.ravel(np.divmod(keys[is_main], n)), minlength=n).min() < 2:
        is_main |= is_core
    shape = Shape(keys[is_main] // n, keys[is_main] % n, counts[is_main], n)
    order = shape.order(np.bincount(sources, ledger.counts[inside], n))
    accounts, shape = accounts[order], shape.renumbered(order)
    layers = _layers(ledger, inside, ledger.counts)
    return Lead(
        kind="group",
        pattern=shape.name,
        score=score,
        summary=group_sentence(ledger, entries, window, accounts, shape, layers),
        edges=_edges(ledger, entries, window, "inside"),
        _activity=_activity(ledger, entries, of_amount=False),
        **_place(ledger, accounts, layers, window),
    )


def describe_burst(
    ledger: Ledger, entries: Ints, account: int | None, measure: str, window: Window, score: float
) -> Lead:
    """``entries`` are all those of the account, or of the layer if there is no ``account``."""
    of_amount, inside = measure == "amount", ledger.within(entries, *window)
    active = entries[np.isin(ledger.cells[entries], ledger.cells[inside])]
    layers = named = _layers(ledger, inside, ledger.scaled_amounts if of_amount else ledger.counts)
    if of_amount:
        # Amounts of different layers cannot be added, so the sentence and the plot keep to one.
        entries, named = entries[ledger.layers[ledger.cells[entries]] == layers[0]], layers[:1]
    return Lead(
        kind="burst",
        pattern=measure,
        score=score,
        summary=burst_sentence(ledger, entries, window, account, named, of_amount),
        edges=_edges(ledger, active, window, "amount_inside" if of_amount else "inside"),
        _activity=_activity(ledger, entries, of_amount),
        **_place(ledger, np.array([] if account is None else [account], int), layers, window),
    )


def _place(ledger: Ledger, accounts: Ints, layers: Ints, window: Window) -> dict[str, Any]:
    return {
        "accounts": tuple(ledger.names.accounts(accounts).tolist()),
        "layers": tuple(ledger.names.layers(layers).tolist()),
        "start": window[0],
        "end": window[1],
        "start_time": ledger.names.time(window[0]),
        "end_time": ledger.names.time(window[1]),
    }


def _layers(ledger: Ledger, entries: Ints, values: Ints) -> Ints:
    """The layers of some entries, the largest first."""
    layers, sums = sums_by(ledger.layers[ledger.cells[entries]], values[entries])
    return layers[np.argsort(-sums, kind="stable")]


def _edges(ledger: Ledger, entries: Ints, window: Window, sorted_by: str) -> Any:
    """A row for each cell, with its sums inside and outside the window."""
    import pandas as pd

    names, times = ledger.names, ledger.times[entries]
    cells, which = np.unique(ledger.cells[entries], return_inverse=True)
    is_inside = (times >= window[0]) & (times < window[1])
    columns = {"layer": names.layers(ledger.layers[cells])} if names.has_layers else {}
    columns["source"] = names.accounts(ledger.sources[cells])
    columns["target"] = names.accounts(ledger.targets[cells])
    for prefix, values in ("", ledger.counts), ("amount_", ledger.amounts):
        if values is not None:
            for side, is_there in ("inside", is_inside), ("outside", ~is_inside):
                sums = np.nan_to_num(np.bincount(which, values[entries] * is_there))
                columns[prefix + side] = sums.astype(values.dtype)
    order = np.lexsort([columns["outside"], -np.abs(columns[sorted_by])])
    return pd.DataFrame({name: column[order] for name, column in columns.items()})


def _activity(ledger: Ledger, entries: Ints, of_amount: bool) -> Activity:
    values = ledger.sizes if of_amount else ledger.counts
    periods, sums = sums_by(ledger.times[entries].astype(np.int64), values[entries])
    quantity = f"{'amount' if of_amount else ledger.noun + 's'} per {ledger.names.unit}"
    return Activity(periods, sums, quantity, ledger.n_times, ledger.data.times)
