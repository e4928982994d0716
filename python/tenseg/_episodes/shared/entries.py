"""A ledger's entries: in the blocks that hold them, and as a table of a chosen few.

A *cell* is a layer, a sender and a receiver. An *entry* is a cell in a period when it is active.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.shared.names import Window
from tenseg._episodes.shared.parts import Arrays, Table
from tenseg._episodes.shared.sums import ranges

#: The scans add up integers. An entry adds at most this much to a sum, so that none overflows.
LARGEST_VALUE = 2**36

#: Whose burst it is: whether that is a layer, and the number of the layer or account.
Owner = tuple[bool, int]


@dataclass(frozen=True, eq=False)
class Entries(Table):
    #: Each entry has a number of its own in the ledger.
    ids: Ints
    layers: Ints
    sources: Ints
    targets: Ints
    times: Array
    counts: Ints
    amounts: Floats | None

    @property
    def sizes(self) -> Floats:
        """The amounts, without their signs."""
        assert self.amounts is not None
        return np.abs(self.amounts)

    def cells(self, n_accounts: int) -> Ints:
        """Keys that order the cells by layer, sender and receiver."""
        return (self.layers * n_accounts + self.sources) * n_accounts + self.targets

    def is_within(self, window: Window) -> Array:
        return (self.times >= window[0]) & (self.times < window[1])

    def within(self, window: Window) -> Entries:
        return self[self.is_within(window)]


@dataclass(frozen=True, eq=False)
class Block(Arrays):
    """One part of a ledger: some of its cells, or all of them in some of its periods."""

    #: Its place among the blocks, and the period from which its ``times`` count.
    number: int
    start: int
    #: For each cell. They are sorted by layer.
    layers: Ints
    sources: Ints
    targets: Ints
    #: Cell i has the entries from ``offsets[i]`` to ``offsets[i + 1]``.
    offsets: Array
    #: For each entry. With no ``counts``, each entry counts as 1.
    times: Array
    counts: Floats | None
    amounts: Floats | None
    #: If it was built: ``account << 32 | cell`` for both ends of each cell, sorted.
    index: Ints | None = None

    def all(self) -> Entries:
        cells = np.repeat(np.arange(len(self.sources)), np.diff(self.offsets))
        return self._entries(cells, np.arange(len(cells)))

    def of_owner(self, owner: Owner, window: Window | None = None) -> Entries:
        """The entries of a layer, or those that an account sent or received."""
        is_layer, who = owner
        owners = np.array([who])
        entries = self.of_layers(owners) if is_layer else self._of_cells(self._cells_of(owners))
        return entries if window is None else entries.within(window)

    def of_layers(self, layers: Ints) -> Entries:
        return self._of_cells(ranges(*self.layers.searchsorted([layers, layers + 1])))

    def among(self, accounts: Ints) -> Entries:
        """The entries from one of the accounts to another."""
        cells = self._cells_of(accounts)
        sources, targets = self.sources[cells], self.targets[cells]
        is_among = np.isin(sources, accounts) & np.isin(targets, accounts)
        return self._of_cells(cells[is_among & (sources != targets)])

    def indexed(self) -> Block:
        """The same block, in which an account's cells are found without reading them all."""
        cells = np.arange(len(self.sources))
        index = np.r_[self.sources << 32 | cells, self.targets << 32 | cells]
        index.sort()
        return replace(self, index=index)

    def _cells_of(self, accounts: Ints) -> Ints:
        if self.index is None:
            return np.flatnonzero(np.isin(self.sources, accounts) | np.isin(self.targets, accounts))
        firsts, stops = self.index.searchsorted([accounts << 32, (accounts + 1) << 32])
        found = self.index[ranges(firsts, stops)]
        # With counts, NumPy sorts. Without them it hashes, which is slower for so many integers.
        return np.unique(found & (2**32 - 1), return_counts=True)[0]

    def _of_cells(self, cells: Ints) -> Entries:
        firsts, stops = self.offsets[cells], self.offsets[cells + 1]
        positions = ranges(firsts, stops)
        return self._entries(np.repeat(cells, stops - firsts), positions)

    def _entries(self, cells: Ints, positions: Ints) -> Entries:
        counts = np.ones(len(cells)) if self.counts is None else self.counts.take(positions)
        return Entries(
            positions + (self.number << 40),
            self.layers.take(cells),
            self.sources.take(cells),
            self.targets.take(cells),
            self.times.take(positions) + self.start,
            np.minimum(counts, LARGEST_VALUE).astype(np.int64),
            None if self.amounts is None else self.amounts.take(positions),
        )
