"""From the entries behind a burst or a group to its place, its edges and its activity."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tenseg._base.adding import add_at
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.shared.entries import Entries
from tenseg._episodes.shared.lead import Activity, Roles, Trail
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.names import Window
from tenseg._episodes.shared.sums import sums_by
from tenseg._tensor import short_names_of


def place(ledger: Ledger, accounts: Ints, layers: Ints, window: Window) -> dict[str, Any]:
    return {
        "accounts": tuple(ledger.names.accounts(accounts).tolist()),
        "layers": tuple(ledger.names.layers(layers).tolist()),
        "start": window[0],
        "end": window[1],
        "start_time": ledger.names.time(window[0]),
        "end_time": ledger.names.time(window[1]),
        "_roles": Roles(ledger.names.all_accounts, ledger.tagged.roles),
        "_short_names": short_names_of(ledger.data),
        "_trail": Trail(ledger.data.settings.get("timezone", "UTC"), ledger.noun == "transfer"),
    }


def largest_layers(entries: Entries, values: Ints) -> Ints:
    """The layers of some entries, the largest first."""
    layers, sums = sums_by(entries.layers, values)
    return layers[np.argsort(-sums, kind="stable")]


class EdgeTable:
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
            add_at(sums.ravel(), places, entries.amounts if prefix else entries.counts)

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


class History:
    """The transfers or the amount of some entries: in each period, and in all outside a window."""

    def __init__(self, ledger: Ledger, window: Window, of_amount: bool) -> None:
        self._ledger, self._window, self._of_amount = ledger, window, of_amount
        self._sums, self._is_active = np.zeros(ledger.n_times), np.zeros(ledger.n_times, bool)
        #: The total outside the window, and its rounding error. Carrying that along keeps the total
        #: from depending on the order of the entries.
        self.outside, self._error = 0.0, 0.0

    def add(self, entries: Entries) -> None:
        values: Floats = entries.sizes if self._of_amount else entries.counts.astype(float)
        add_at(self._sums, entries.times, values)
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
