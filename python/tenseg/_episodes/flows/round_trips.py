"""From laps to *round trips*: sets of laps that share accounts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Array
from tenseg._episodes.flows.amounts import Layers
from tenseg._episodes.flows.laps import CLOSES, THROUGH_SERVICE
from tenseg._episodes.flows.search import Candidates, Search
from tenseg._episodes.shared.parts import Table
from tenseg._episodes.shared.services import ORDINARY

#: A deposit and its withdrawal make a lap too, so laps through services count only from so many.
_LEAST_THROUGH_SERVICES = 3


@dataclass(frozen=True, eq=False)
class RoundTrips(Table):
    """The rows of a part that are in round trips."""

    rows: Array
    leads: Array
    #: One row of each lap closes it.
    closes: Array

    @classmethod
    def find(cls, layers: Layers, search: Search) -> RoundTrips:
        closers, flags = _laps(layers, search)

        def with_laps(is_member: Array, least: int) -> RoundTrips:
            rows = np.flatnonzero(is_member)
            if not len(rows):
                return cls(rows, rows, is_member[rows])
            joined, meets = rows[is_member[closers[rows]]], np.zeros_like(is_member)
            # A hop between two services meets others only if its lap has no other accounts.
            ends = layers.rows.sources[rows], layers.rows.targets[rows]
            is_ordinary = (search.roles[ends[0]] == ORDINARY) | (search.roles[ends[1]] == ORDINARY)
            meets[rows] = (
                is_ordinary | (np.bincount(closers[rows], is_ordinary) == 0)[closers[rows]]
            )
            leads = search.leads(layers, meets, [joined, closers[joined]], search.within)[rows]
            found = cls(rows, leads, flags[rows] & CLOSES > 0)
            return found[np.bincount(leads, found.closes)[leads] >= least]

        is_through = flags & THROUGH_SERVICE > 0
        is_kept = (closers >= 0) & ~is_through
        is_kept[with_laps(is_through, _LEAST_THROUGH_SERVICES).rows] = True
        return with_laps(is_kept, 1)

    def candidates(self, layers: Layers) -> Candidates:
        """A round trip scores its volume, in units of its layer's mean transfer."""
        volumes = layers.volumes
        means = layers.totals(volumes) / np.maximum(layers.totals(volumes > 0), 1)
        leads = self.rows[self.rows == self.leads]
        totals = np.bincount(self.leads, volumes[self.rows])[leads]
        return Candidates.of(
            layers, leads, totals / np.where(means, means, 1)[layers.layer_of(leads)]
        )


def _laps(layers: Layers, search: Search) -> tuple[Array, Array]:
    """As `laps.find_laps`. Where a row has an item, that is followed, and its amount is a price."""
    import pandas as pd

    rows, has_item = layers.rows, layers.rows.has_item
    if rows.items is None:
        return search.laps(rows, layers.offsets, layers.sizes)
    closers, flags = search.laps(rows, layers.offsets, layers.sizes * ~has_item)
    keys = np.sort(pd.factorize(rows.items[has_item])[0] << 32 | np.flatnonzero(has_item))
    order = keys & (2**32 - 1)
    moves = rows[order]
    own, flags[order] = search.laps(
        moves, np.r_[run_starts(keys >> 32, moves.layers), len(order)], None
    )
    closers[order] = np.where(own < 0, -1, order[own])
    # An item that is sold to a service is no deposit.
    in_laps = order[own >= 0]
    is_sold = np.bincount(closers[in_laps], layers.sizes[in_laps])[closers[in_laps]] > 0
    flags[in_laps[is_sold]] &= CLOSES
    return closers, flags
