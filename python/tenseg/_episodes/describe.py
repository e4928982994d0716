"""From the entries behind an episode to all that its user sees."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.entries import Entries, Owner
from tenseg._episodes.lead import Activity, Lead
from tenseg._episodes.ledger import Ledger
from tenseg._episodes.names import Window
from tenseg._episodes.sentences import burst_sentence, group_sentence
from tenseg._episodes.shapes import Shape
from tenseg._episodes.sums import sums_by

#: An edge with less than this fraction of the median edge's transfers does not affect the shape.
_STRAY = 0.2


def describe_group(
    ledger: Ledger, entries: Entries, core: Array, window: Window, score: float
) -> Lead:
    """``entries`` are all those among the accounts, and ``core`` has the edges of the spells."""
    inside, accounts = entries.within(window), np.unique(core)
    n = len(accounts)
    sources, targets = np.searchsorted(accounts, [inside.sources, inside.targets])
    keys, counts = sums_by(sources * n + targets, inside.counts)
    is_core = np.isin(keys, np.searchsorted(accounts, core) @ [n, 1])
    # The accounts' everyday edges count only if they are as busy as those of the episode.
    is_main = counts >= np.median(counts[is_core]) * np.where(is_core, _STRAY, 1)
    if np.bincount(np.ravel(np.divmod(keys[is_main], n)), minlength=n).min() < 2:
        is_main |= is_core
    shape = Shape(keys[is_main] // n, keys[is_main] % n, counts[is_main], n)
    order = shape.order(np.bincount(sources, inside.counts, n))
    accounts, shape = accounts[order], shape.renumbered(order)
    layers = _layers(inside, inside.counts)
    edges, history = _EdgeTable(ledger, entries, window), _History(ledger, window, of_amount=False)
    edges.add(entries)
    history.add(entries)
    return Lead(
        kind="group",
        pattern=shape.name,
        score=score,
        summary=group_sentence(ledger, entries, window, accounts, shape, layers),
        edges=edges.frame("inside"),
        _activity=history.activity(),
        **_place(ledger, accounts, layers, window),
    )


def describe_burst(
    ledger: Ledger, owner: Owner, measure: str, window: Window, score: float
) -> Lead:
    of_amount, inside = measure == "amount", ledger.entries_of(owner, window)
    layers = named = _layers(inside, ledger.scale(inside) if of_amount else inside.counts)
    edges, history = _EdgeTable(ledger, inside, window), _History(ledger, window, of_amount)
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
        summary=burst_sentence(ledger, inside, history.outside, window, account, named, of_amount),
        edges=edges.frame("amount_inside" if of_amount else "inside"),
        _activity=history.activity(),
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


def _layers(entries: Entries, values: Ints) -> Ints:
    """The layers of some entries, the largest first."""
    layers, sums = sums_by(entries.layers, values)
    return layers[np.argsort(-sums, kind="stable")]


class _EdgeTable:
    """A row for each cell of some entries, with its sums inside and outside a window."""

    def __init__(self, ledger: Ledger, listed: Entries, window: Window) -> None:
        self._ledger, self._window = ledger, window
        self._cells, firsts = np.unique(listed.cells(ledger.n_accounts), return_index=True)
        self._listed = listed[firsts]
        #: By the prefix of their columns' names: the sums outside, and those inside.
        self._sums: dict[str, Array] = {"": np.zeros((2, len(firsts)), np.int64)}
        if ledger.has_amounts:
            self._sums["amount_"] = np.zeros((2, len(firsts)))

    def add(self, entries: Entries) -> None:
        """Entries of other cells are ignored."""
        cells = entries.cells(self._ledger.n_accounts)
        rows = np.minimum(self._cells.searchsorted(cells), len(self._cells) - 1)
        is_listed = self._cells[rows] == cells
        entries, rows = entries[is_listed], rows[is_listed]
        places = entries.is_within(self._window) * len(self._cells) + rows
        for prefix, sums in self._sums.items():
            _add_at(sums.ravel(), places, entries.amounts if prefix else entries.counts)

    def frame(self, sorted_by: str) -> Any:
        import pandas as pd

        names, listed = self._ledger.names, self._listed
        columns = {"layer": names.layers(listed.layers)} if names.has_layers else {}
        columns["source"] = names.accounts(listed.sources)
        columns["target"] = names.accounts(listed.targets)
        for prefix, sums in self._sums.items():
            outside, inside = np.nan_to_num(sums)
            columns |= {f"{prefix}inside": inside, f"{prefix}outside": outside}
        order = np.lexsort([columns["outside"], -np.abs(columns[sorted_by])])
        return pd.DataFrame({name: column[order] for name, column in columns.items()})


class _History:
    """The transfers or the amount of some entries: in each period, and in all outside a window."""

    def __init__(self, ledger: Ledger, window: Window, of_amount: bool) -> None:
        self._ledger, self._window, self._of_amount = ledger, window, of_amount
        self._sums, self._is_active = np.zeros(ledger.n_times), np.zeros(ledger.n_times, bool)
        #: The total outside the window, and its rounding error. Carrying that along keeps the total
        #: from depending on the order of the entries.
        self.outside, self._error = 0.0, 0.0

    def add(self, entries: Entries) -> None:
        values: Floats = entries.sizes if self._of_amount else entries.counts.astype(float)
        _add_at(self._sums, entries.times, values)
        self._is_active[entries.times] = True
        others = values[~entries.is_within(self._window)]
        if not self._of_amount:
            self.outside += others.sum()
        elif self.outside < math.inf:
            terms = [self.outside, self._error, *others.tolist()]
            try:
                self.outside = math.fsum(terms)
                self._error = math.fsum([-self.outside, *terms])
            except OverflowError:
                self.outside = math.inf

    def activity(self) -> Activity:
        ledger, periods = self._ledger, np.flatnonzero(self._is_active)
        quantity = f"{'amount' if self._of_amount else ledger.noun + 's'} per {ledger.names.unit}"
        values = np.nan_to_num(self._sums[periods])
        return Activity(periods, values, quantity, ledger.n_times, ledger.data.times)


def _add_at(sums: Array, places: Array, values: Any) -> None:
    """One value after another, so that the rounding does not depend on where a block ends."""
    with np.errstate(over="ignore", invalid="ignore"):
        np.add.at(sums, places, values)
