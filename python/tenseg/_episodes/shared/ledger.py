"""A tensor read as a ledger: who sent what to whom, on which layer and when.

The scans read it as series, which it adds up by account, by layer or by edge. An *edge* is a sender
and a receiver, over all layers. The few episodes that are listed then look up their own entries.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from tenseg._base.types import Ints
from tenseg._episodes.shared.amount_scale import AmountScale
from tenseg._episodes.shared.edges import edge_keys
from tenseg._episodes.shared.entries import Block, Entries, Owner
from tenseg._episodes.shared.intake import blocks_of, is_in_memory, settle_values
from tenseg._episodes.shared.names import Names, Window
from tenseg._episodes.shared.parts import PART_SIZE, Parts
from tenseg._episodes.shared.rhythm import Rhythm
from tenseg._episodes.shared.services import Tagger, recognise
from tenseg._episodes.shared.sums import Sums, Terms, sharded_sums
from tenseg._tensor import LabelledTensor

#: Gives the integer that each entry adds to a sum.
Valuer = Callable[[Entries], Ints]


class Ledger:
    """The tables of sums are made when they are first needed, and kept until released."""

    def __init__(self, data: LabelledTensor, backend: str) -> None:
        self.data, self.names, self.backend = data, Names(data), backend
        *layers, _, self.n_accounts, self.n_times = data.shape
        self.n_layers = layers[0] if layers else 1
        blocks, self._spans = blocks_of(data)
        #: `noun` is what the entries' counts count: "transfer" or "contact".
        self.blocks, self.n_entries, self.has_amounts, self.noun = settle_values(data, blocks)

    @cached_property
    def scale(self) -> AmountScale:
        return AmountScale.of(self.blocks, self.n_layers)

    def n_shards(self, n_series: int) -> int:
        """The number of parts in which to hold so many series.

        It is at most the number of blocks, so as to keep to the size that Dask's user chose.
        """
        n_values = min(self.n_entries, n_series * self.n_times)
        return min(len(self.blocks), -(-n_values // PART_SIZE))

    def by_account(self, valuer: Valuer) -> Parts[Sums]:
        """Each account's series of what it sent or received."""
        return sharded_sums(self.blocks, account_terms, self.n_shards(self.n_accounts), valuer)

    def by_layer(self, valuer: Valuer) -> Parts[Sums]:
        return sharded_sums(self.blocks, _layer_terms, self.n_shards(self.n_layers), valuer)

    @cached_property
    def transfers(self) -> Parts[Sums]:
        """Each account's series of counts."""
        return self.by_account(counts)

    @cached_property
    def rhythm(self) -> Rhythm:
        return Rhythm.of(self.transfers, self.n_times)

    @cached_property
    def edges(self) -> Parts[Sums]:
        """Each edge's series of counts, in the row that `edge_keys` gives.

        Transfers from an account to itself are left out.
        """
        n_shards = self.n_shards(self.n_accounts**2)
        return sharded_sums(self.blocks, _edge_terms, n_shards, self.n_accounts)

    @cached_property
    def tagged(self) -> Tagger:
        """Names an account, and says if it is a service or a deposit address."""
        days_each = self.names.days_each
        roles = recognise(self.edges, self.n_accounts, self.n_times, days_each, self.backend)
        return Tagger(roles, self.names.account_text)

    def release_transfers(self) -> None:
        """Free `transfers`, which is as large as the ledger, once `rhythm` is made from it."""
        _ = self.rhythm
        vars(self).pop("transfers", None)

    def release_edges(self) -> None:
        """Free `edges`, which is as large as the ledger, once `tagged` is made from it."""
        _ = self.tagged
        vars(self).pop("edges", None)

    def prepare_look_ups(self) -> None:
        """Index the blocks by account. With Dask it would not pay, as latency takes the time."""
        if is_in_memory(self.data):
            self.blocks = self.blocks.map(Block.indexed)

    def entries_of(self, owner: Owner, window: Window) -> Entries:
        near = [i for i, (a, b) in enumerate(self._spans) if a < window[1] and window[0] < b]
        return self._gathered(self.blocks.only(near).look_up(Block.of_owner, owner, window))

    def history_of(self, owner: Owner) -> Iterator[Entries]:
        """All its entries, which may be most of the ledger, a block at a time.

        Each cell's entries come in the order of time, and each period's in the order of the cells.
        """
        return filter(len, self.blocks.look_up(Block.of_owner, owner))

    def entries_among(self, accounts: Ints) -> Entries:
        """The entries from one of the accounts to another, at all times."""
        return self._gathered(self.blocks.look_up(Block.among, accounts))

    def _gathered(self, pieces: Iterable[Entries]) -> Entries:
        """In the order of cell and time, so that sums of amounts do not depend on the blocks."""
        entries = Entries.join(list(pieces))
        return entries[np.argsort(entries.cells(self.n_accounts), kind="stable")]


def counts(entries: Entries) -> Ints:
    return entries.counts


def account_terms(block: Block, valuer: Valuer) -> Terms:
    """A transfer counts for its sender and its receiver, and once if they are the same."""
    entries = block.all()
    sent = Terms.compact(entries.sources, entries.times, valuer(entries))
    received = sent.values * (entries.sources != entries.targets)
    return Terms.join([sent, Terms.compact(entries.targets, sent.columns, received)])


def _layer_terms(block: Block, valuer: Valuer) -> Terms:
    entries = block.all()
    return Terms.compact(entries.layers, entries.times, valuer(entries))


def _edge_terms(block: Block, n_accounts: int) -> Terms:
    entries = block.all()
    keys = edge_keys(entries.sources, entries.targets, n_accounts)
    return Terms.compact(keys, entries.times, entries.counts * (entries.sources != entries.targets))
