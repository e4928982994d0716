"""From links between receipts and payments to *chains*: sets of links that meet."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Array, Floats
from tenseg._episodes.flows.amounts import Layers
from tenseg._episodes.flows.search import Candidates, Search
from tenseg._episodes.shared.parts import Table
from tenseg._episodes.shared.services import ORDINARY

#: A link of less than this part of its layer's median amount counts for less, in proportion.
_SMALL = 0.1

#: A row of less than this part of that median meets no others.
_TRIFLE = 1e-3

#: A score is this part of a chain's greatest depth, and the rest of its mean depth. The mean alone
#: would hide a deep chain with many short branches, and the greatest would favour any crowd.
_GREATEST = 1 / 6


@dataclass(frozen=True, eq=False)
class Chains(Table):
    """A part's links, as `tracing.find_links` gives them, with the lead of each."""

    receipts: Array
    payments: Array
    amounts: Floats
    depths: Floats
    steps: Array
    leads: Array

    @classmethod
    def find(cls, layers: Layers, search: Search, in_round_trips: Array) -> Chains:
        """A sale's price moves against its item, so rows with items make no chain."""
        sizes = layers.sizes * ~layers.rows.has_item
        sizes[in_round_trips] = 0
        receipts, payments, amounts, depths, steps = search.links(layers, sizes, _small(layers))
        is_member = np.zeros(len(sizes), bool)
        is_member[receipts] = is_member[payments] = True
        # Anyone can send a trifle to two chains, so it is joined only by its links.
        is_member &= sizes >= layers.spread(_TRIFLE * layers.medians)
        joins = search.roles[layers.rows.targets[receipts]] == ORDINARY
        leads = search.leads(layers, is_member, [receipts[joins], payments[joins]], search.pause)
        return cls(receipts, payments, amounts, depths, steps, leads[receipts])

    @property
    def rows(self) -> Array:
        """With repeats."""
        return np.r_[self.receipts, self.payments]

    def among(self, rows: Array) -> Chains:
        """The same links, with each row as its place among ``rows``."""
        ends = rows.searchsorted(self.receipts), rows.searchsorted(self.payments)
        return replace(self, receipts=ends[0], payments=ends[1])

    def candidates(self, layers: Layers) -> Candidates:
        """Those with two relays or more. No depth counts for more than the number of relays."""
        n = len(layers.rows)
        keys = np.sort(self.leads.astype(np.int64) << 32 | layers.rows.targets[self.receipts])
        n_relays = np.bincount(keys[run_starts(keys)] >> 32, minlength=n)
        leads = np.flatnonzero(n_relays > 1)
        weights = np.minimum(self.amounts / layers.spread(_small(layers))[self.receipts], 1)
        sums, totals = (
            np.bincount(self.leads, w, n)[leads] for w in (weights * self.depths, weights)
        )
        greatest = np.zeros(n)
        np.maximum.at(greatest, self.leads, self.depths)
        mean, most = np.minimum([sums / totals, greatest[leads]], n_relays[leads])
        return Candidates.of(layers, leads, mean + _GREATEST * (most - mean))


def _small(layers: Layers) -> Floats:
    return np.maximum(_SMALL * layers.medians, np.finfo(float).smallest_subnormal)
