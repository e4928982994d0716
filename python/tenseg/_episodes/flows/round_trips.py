"""From laps to *round trips*: sets of laps that share accounts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenseg._base.runs import run_starts
from tenseg._base.types import Array
from tenseg._episodes.flows.amounts import Layers
from tenseg._episodes.flows.intake import Rows
from tenseg._episodes.flows.laps import CLOSES, THROUGH_SERVICE
from tenseg._episodes.flows.search import Candidates, Search
from tenseg._episodes.shared.parts import Table
from tenseg._episodes.shared.services import SERVICE
from tenseg._episodes.shared.sums import running_total

#: A deposit and its withdrawal make a lap too, so laps through services count only from so many.
_LEAST_THROUGH_SERVICES = 3

#: An item has many copies if others than its last receiver make so many of its moves, and so great
#: a part of them.
_STRAY_MOVES, _STRAY_PART = 10, 2 / 3


@dataclass(frozen=True, eq=False)
class RoundTrips(Table):
    """The rows of a part that are in round trips."""

    rows: Array
    leads: Array
    #: As `laps.find_laps` gives them.
    flags: Array

    @classmethod
    def find(cls, layers: Layers, search: Search) -> RoundTrips:
        closers, flags = _laps(layers, search)

        def with_laps(is_member: Array, least: int) -> RoundTrips:
            """Join some rows into leads, and keep the leads with so many counted laps."""
            rows = np.flatnonzero(is_member)
            if not len(rows):
                return cls(rows, rows, flags[rows])
            joined, meets = rows[is_member[closers[rows]]], np.zeros_like(is_member)
            meets[rows] = _are_most_private(layers.rows[rows], closers[rows], search.roles)
            leads = search.leads(layers, meets, [joined, closers[joined]], search.within)[rows]
            found = cls(rows, leads, flags[rows])
            return found[np.bincount(leads, found.flags & CLOSES)[leads] >= least]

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


def _are_most_private(rows: Rows, laps: Array, roles: Array) -> Array:
    """Laps meet only at these rows, so that a hop from a router to a pool joins no customers."""
    own = np.minimum(roles[rows.sources], roles[rows.targets])
    least = np.full(laps.max() + 1, SERVICE, np.uint8)
    np.minimum.at(least, laps, own)
    return own == least[laps]


def _laps(layers: Layers, search: Search) -> tuple[Array, Array]:
    """As `laps.find_laps`. Where a row has an item, that is followed, and its amount is a price."""
    rows, has_item = layers.rows, layers.rows.has_item
    if rows.items is None:
        return search.laps(rows, layers.offsets, layers.sizes)
    closers, flags = search.laps(rows, layers.offsets, layers.sizes * ~has_item)
    keys = np.sort(pd.factorize(rows.items[has_item])[0] << 32 | np.flatnonzero(has_item))
    order = keys & (2**32 - 1)
    moves, sizes = rows[order], layers.sizes[order]
    offsets = np.r_[run_starts(keys >> 32, moves.layers), len(order)]
    lengths = np.diff(offsets)
    n_stray = running_total(moves.sources != np.roll(moves.targets, 1))
    n_stray = n_stray[offsets[1:]] - n_stray[offsets[:-1] + 1]
    is_copy = ((n_stray >= _STRAY_MOVES) & (n_stray > _STRAY_PART * lengths)).repeat(lengths)
    # Copies are followed as money is, by their amounts.
    for are_items, amounts in (True, 1.0 * ~is_copy), (False, np.where(sizes, sizes, 1) * is_copy):
        own, own_flags = search.laps(moves, offsets, amounts, are_items)
        own, own_flags, in_laps = own[own >= 0], own_flags[own >= 0], order[own >= 0]
        # An item that is sold to a service is no deposit.
        is_sold = are_items & (np.bincount(own, layers.sizes[in_laps])[own] > 0)
        closers[in_laps] = order[own]
        flags[in_laps] = own_flags - (own_flags & THROUGH_SERVICE) * is_sold
    return closers, flags
