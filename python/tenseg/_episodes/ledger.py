"""A tensor read as a ledger: who sent what to whom, on which layer and when.

A *cell* is a layer, a sender and a receiver. An *entry* is a cell in a period when it is active.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.intake import counts_and_amounts
from tenseg._episodes.names import Names
from tenseg._episodes.rhythm import Rhythm
from tenseg._tensor import LabelledTensor
from tenseg._tensor.series import offsets_of

#: The scans add up integers, so that no sum depends on its order. An entry holds at most this.
_LARGEST = 2**36

#: The integer that stands for a layer's unit of amount.
AMOUNT_UNIT = 2**10

#: Beyond this, an amount grows by its logarithm. Real ledgers have some of 10⁷⁶.
_LARGEST_LINEAR = 2**26


class Ledger:
    def __init__(self, data: LabelledTensor) -> None:
        self.data, self.names = data, Names(data)
        *layers, _, self.n_accounts, self.n_times = data.shape
        self.n_layers = layers[0] if layers else 1
        #: `amounts` has each entry's, or is None. `noun` says what `counts` counts.
        cells, self.amounts, self.noun = counts_and_amounts(data)
        #: For each cell. The cells are sorted by layer.
        self.sources, self.targets = cells.coords[-2:]
        self.layers = cells.coords[0] if layers else np.zeros_like(self.sources)
        self._offsets = cells.rows.offsets
        #: For each entry.
        self.times = cells.rows.times
        self.counts: Ints = np.minimum(cells.rows.values, _LARGEST).astype(np.int64)
        self.cells = np.repeat(np.arange(len(self.sources)), cells.rows.counts)

    def by_account(self, values: Ints) -> Any:
        """Each account's sum of the entries' values, sent or received: accounts × periods."""
        return add_rows(self._cells_of_accounts, self._matrix(values))

    def by_layer(self, values: Ints) -> Any:
        return add_rows(membership(self.layers, self.n_layers), self._matrix(values))

    @cached_property
    def transfers(self) -> Any:
        """Accounts × periods."""
        return self.by_account(self.counts)

    @cached_property
    def sizes(self) -> Floats:
        """Each entry's amount, without its sign."""
        assert self.amounts is not None
        return np.abs(self.amounts)

    @cached_property
    def scaled_amounts(self) -> Ints:
        """`sizes` as integers. Every layer has a unit of its own: a large amount there."""
        scaled = np.zeros(len(self.sizes))
        bounds = np.r_[run_starts(self.layers[self.cells]), len(scaled)]
        for own in map(slice, bounds[:-1], bounds[1:]):
            sizes = self.sizes[own]
            if len(ranked := np.sort(sizes[sizes > 0])):
                middle, n_above = (len(ranked) - 1) // 2, max(10, len(ranked) // 1000)
                tenth = max(ranked[max(len(ranked) - n_above, middle)] / 10, ranked[middle])
                with np.errstate(over="ignore"):
                    scaled[own] = sizes / tenth * (AMOUNT_UNIT / 10)
        is_huge = scaled > _LARGEST_LINEAR
        scaled[is_huge] = _LARGEST_LINEAR * (1 + np.log(scaled[is_huge] / _LARGEST_LINEAR))
        # The margin keeps the rounding of a change of currency from crossing a whole number.
        return np.ceil(np.minimum(scaled * (1 - 1e-12), _LARGEST)).astype(np.int64)

    @cached_property
    def rhythm(self) -> Rhythm:
        return Rhythm.of(self.transfers)

    @cached_property
    def edges(self) -> tuple[Ints, Ints, Any]:
        """The sender, receiver and counts by period of each edge, over all layers.

        An edge stands next to its reverse. Those from an account to itself are left out.
        """
        low, high = np.minimum(self.sources, self.targets), np.maximum(self.sources, self.targets)
        keys = 2 * (low * self.n_accounts + high).astype(np.uint64) + (self.sources > self.targets)
        cells = np.flatnonzero(low != high)
        cells = cells[np.argsort(keys[cells])]
        firsts = run_starts(keys[cells])
        layout = np.ones(len(cells), np.int8), cells, np.r_[firsts, len(cells)]
        members = sparse.csr_array(layout, (len(firsts), len(keys)))
        series = add_rows(members, self._matrix(self.counts))
        return self.sources[cells[firsts]], self.targets[cells[firsts]], series

    def entries_of_account(self, account: int) -> Ints:
        return self._entries(np.sort(self._cells_of(account)))

    def entries_of_layer(self, layer: int) -> Ints:
        return np.arange(*self._offsets[np.searchsorted(self.layers, [layer, layer + 1])])

    def entries_among(self, accounts: Ints) -> Ints:
        """The entries from one of the accounts to another."""
        cells = np.unique(self._cells_of_accounts[accounts].indices)
        sources, targets = self.sources[cells], self.targets[cells]
        is_among = np.isin(sources, accounts) & np.isin(targets, accounts)
        return self._entries(cells[is_among & (sources != targets)])

    def within(self, entries: Ints, start: int, end: int) -> Ints:
        times = self.times[entries]
        return entries[(times >= start) & (times < end)]

    def ends(self, entries: Ints) -> tuple[Ints, Ints]:
        """The sender and the receiver of each entry."""
        return self.sources[self.cells[entries]], self.targets[self.cells[entries]]

    def _cells_of(self, account: int) -> Ints:
        table = self._cells_of_accounts
        return table.indices[table.indptr[account] : table.indptr[account + 1]]

    def _entries(self, cells: Ints) -> Ints:
        firsts, sizes = self._offsets[cells], self._offsets[cells + 1] - self._offsets[cells]
        return np.repeat(firsts - offsets_of(sizes)[:-1], sizes) + np.arange(sizes.sum())

    @cached_property
    def _cells_of_accounts(self) -> Any:
        return incidence(self.sources, self.targets, self.n_accounts)

    def _matrix(self, values: Ints) -> Any:
        shape = len(self.sources), self.n_times
        return sparse.csr_array((values, self.times, self._offsets), shape)


def membership(owners: Ints, n_owners: int) -> Any:
    """Owners × items, with a one where the item is the owner's."""
    layout = np.ones(len(owners), np.int8), owners, np.arange(len(owners) + 1)
    return sparse.csc_array(layout, (n_owners, len(owners))).tocsr()


def incidence(sources: Ints, targets: Ints, n_accounts: int) -> Any:
    """Accounts × edges, with a one where the account is at either end of the edge."""
    return membership(sources, n_accounts).maximum(membership(targets, n_accounts))


def add_rows(members: Any, series: Any) -> Any:
    """For each row of ``members``, the sum of the series that it marks."""
    sums = members @ series
    sums.sort_indices()
    return sums


def sums_by(keys: Ints, values: Array) -> tuple[Ints, Floats]:
    """The distinct keys, and the sum of the values of each."""
    distinct, which = np.unique(keys, return_inverse=True)
    return distinct, np.nan_to_num(np.bincount(which, values).astype(float))


def run_starts(values: Array) -> Ints:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.r_[True, values[1:] != values[:-1]][: len(values)])
