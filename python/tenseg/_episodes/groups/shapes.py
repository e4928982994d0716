"""Naming the shape of a group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tenseg._base.types import Array, Ints


@dataclass(frozen=True, eq=False)
class Shape:
    """A directed graph on accounts numbered from 0, with the transfers on each edge."""

    sources: Ints
    targets: Ints
    counts: Array
    n_accounts: int

    @property
    def n_sent(self) -> Ints:
        """The number of edges that each account sends on."""
        return np.bincount(self.sources, minlength=self.n_accounts)

    @property
    def n_received(self) -> Ints:
        return np.bincount(self.targets, minlength=self.n_accounts)

    @property
    def is_cycle(self) -> bool:
        """Whether each account sends to the next, and to no other."""
        return bool((self.n_sent == 1).all()) and self._n_in_loop == self.n_accounts

    @property
    def is_fan(self) -> bool:
        """Whether the first sends to each of the middle accounts, and they only to the last."""
        n, is_direct = self.n_accounts, (self.sources == 0) & (self.targets == self.n_accounts - 1)
        keys, middle = (self.sources * n + self.targets)[~is_direct], np.arange(1, n - 1)
        return np.array_equal(np.sort(keys), np.r_[middle, middle * n + n - 1])

    @property
    def name(self) -> str:
        """The nearest of the four shapes."""
        n, n_edges = self.n_accounts, len(self.sources)
        keys, reverses = self.sources * n + self.targets, self.targets * n + self.sources
        n_returned = int(np.isin(reverses, keys).sum())
        # One pair decides the shape if it returns three quarters of all the transfers.
        if 8 * self.counts[keys == reverses[self.counts.argmax()]].sum() >= 3 * self.counts.sum():
            return "back and forth"
        n_pairs = n_edges - n_returned // 2
        is_sparse = n_pairs < 1.25 * n
        if 2 * n_returned > n_edges and is_sparse and (n, n_pairs) != (3, 3):
            return "back and forth"
        n_relays = int(((self.n_sent > 0) & (self.n_received > 0)).sum())
        is_fanned = min(self.n_sent.max(), self.n_received.max()) > 2
        if 4 * self._n_in_loop >= 3 * n and n_edges <= 1.5 * n and not is_fanned:
            return "ring"
        if 3 * n_relays >= n and n_edges <= 2 * n and 3 * n_returned < n_edges:
            return "scatter and gather" if n > 5 or self._n_in_loop == 1 else "dense block"
        return "dense block"

    def order(self, sent: Array) -> Ints:
        """The order in which to name the accounts, given how much each sent.

        It follows a ring from its busiest sender, and a flow from those who scatter to those who
        gather. Otherwise the busiest senders come first.
        """
        if not self.is_cycle:
            is_flow = self.name == "scatter and gather"
            return np.lexsort([-sent, (self.n_received - self.n_sent) * is_flow])
        following = self.targets[np.argsort(self.sources)].tolist()
        order = [int(sent.argmax())]
        while len(order) < self.n_accounts:
            order.append(following[order[-1]])
        return np.array(order)

    def renumbered(self, order: Ints) -> Shape:
        places = np.argsort(order)
        return Shape(places[self.sources], places[self.targets], self.counts, self.n_accounts)

    @property
    def _n_in_loop(self) -> int:
        """The size of the largest set of accounts that can all reach each other."""
        from scipy.sparse.csgraph import connected_components

        where = self.sources.astype(np.int32), self.targets.astype(np.int32)
        graph = sparse.csr_array((np.ones(len(self.sources)), where), (self.n_accounts,) * 2)
        return int(np.bincount(connected_components(graph, connection="strong")[1]).max())
