"""Who made a rise: a few accounts, or many.

An account's *excess* is what it sent, or received, in each period after the change, less its part
of the level before. The excesses add up to the layer's rise. They are summed as integers, so that
they do not depend on how the ledger is cut into blocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tenseg._base.median import median
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.shared.entries import Block
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.parts import Table
from tenseg._episodes.shared.sums import Sums, Terms, ranges, sharded_sums
from tenseg._result.headline.extremes import TIMES_USUAL
from tenseg._result.moves import Move
from tenseg._screen.finding import Finding
from tenseg._screen.measures import ACCOUNTS, AMOUNT, TRANSFERS
from tenseg._tensor import Series

#: A rise came from few accounts if at most `_FEW` of them made the share `_MOST` of it.
_FEW, _MOST = 10, 0.75

#: Excesses are counted in a unit in which the level after the change is this integer.
_LEVEL = 2**40

#: A rise in accounts has makers only if the transfers grew by this factor.
_WITH_TRANSFERS = 1.5


@dataclass(frozen=True)
class Leaders:
    """The few accounts that made most of a rise; or failing those, the `_FEW` largest."""

    accounts: tuple[int, ...]
    share: float
    #: The number of accounts from which they were chosen.
    among: int

    @property
    def are_most(self) -> bool:
        return self.share >= _MOST


@dataclass(frozen=True)
class Makers:
    #: `TRANSFERS` or `AMOUNT`.
    measure: int
    senders: Leaders
    receivers: Leaders
    #: All who sent in the periods that are compared, whether or not they sent any more.
    n_senders: int


@dataclass(frozen=True, eq=False)
class _Slots(Table):
    """A row for each period that a rise compares. A value x there adds x / unit × weight."""

    #: The layer times the number of periods, plus the period; and the rise's number.
    keys: Ints
    rises: Ints
    #: Negative before the change.
    weights: Floats
    #: The median after the change, which keeps the quotients small.
    units: Floats
    is_amount: Array


def find_makers(
    ledger: Ledger, measures: Sequence[Series], findings: Sequence[Finding]
) -> dict[Finding, Makers]:
    """The makers of every finding that went up, in one pass over the ledger."""
    rises = [finding for finding in findings if finding.is_up]
    pieces = [own for i, rise in enumerate(rises) if (own := _slots(i, rise, measures))]
    if not pieces:
        return {}
    slots = _Slots.join(pieces)
    slots = slots[np.argsort(slots.keys, kind="stable")]
    arguments = slots, np.unique(slots.keys // ledger.n_times), ledger.n_times
    shards = sharded_sums(ledger.blocks, _excesses, ledger.n_shards(ledger.n_accounts), *arguments)
    leaders = {row: own for part in shards.stream(_leaders) for row, own in part.items()}
    return {
        rise: Makers(_measure(rise), leaders[3 * i], leaders[3 * i + 1], leaders[3 * i + 2].among)
        for i, rise in enumerate(rises)
        if 3 * i in leaders
    }


def _measure(rise: Finding) -> int:
    return AMOUNT if rise.measure == AMOUNT else TRANSFERS


def _slots(number: int, rise: Finding, measures: Sequence[Series]) -> _Slots | None:
    """The periods are those of the sentence's levels, within the segments, and without spikes."""
    series, (before, after) = measures[_measure(rise)], rise.sides
    if isinstance(rise.shown, Move):
        before, after = before[-rise.shown.lengths[0] :], after[: rise.shown.lengths[1]]
    (values,) = series.take(np.array([rise.layer])).to_dense()
    if not len(active := values[after][values[after] > 0]):
        return None
    level = median(active)
    old, new = (np.array(s, int)[values[s] <= TIMES_USUAL * level] for s in (before, after))
    total = values[old].sum()
    usual, least = total / max(len(old), 1), _WITH_TRANSFERS
    if rise.measure != ACCOUNTS:
        # After a busy week, its mean would give a smaller rise than the summary states.
        usual, least = min(usual, rise.levels[0]), 1 + 1e-6
    if values[new].mean() <= least * usual:
        return None
    n = len(old) + len(new)
    return _Slots(
        rise.layer * series.n_times + np.concatenate([old, new]),
        np.full(n, number),
        _LEVEL * np.repeat([-usual / (total or 1), 1 / len(new)], [len(old), len(new)]),
        np.full(n, level),
        np.full(n, rise.measure == AMOUNT),
    )


def _excesses(block: Block, slots: _Slots, layers: Ints, n_times: int) -> Terms:
    """Rows 3i and 3i + 1 have the excesses of the senders and receivers of rise i.

    An excess of zero is not stored, so row 3i + 2 has a count for every sender.
    """
    entries = block.of_layers(layers)
    keys = entries.layers * n_times + entries.times
    is_wanted = np.isin(keys, slots.keys)
    entries, keys = entries[is_wanted], keys[is_wanted]
    firsts, stops = slots.keys.searchsorted(keys), slots.keys.searchsorted(keys, "right")
    entries = entries[np.repeat(np.arange(len(keys)), stops - firsts)]
    slots, values = slots[ranges(firsts, stops)], entries.counts
    if entries.amounts is not None:
        values = np.where(
            slots.is_amount, np.minimum(entries.sizes, TIMES_USUAL * slots.units), values
        )
    excesses = np.rint(values / slots.units * slots.weights).astype(np.int64)
    rows = np.concatenate([3 * slots.rises + part for part in range(3)])
    accounts = np.concatenate([entries.sources, entries.targets, entries.sources])
    return Terms.compact(rows, accounts, np.r_[excesses, excesses, np.ones_like(excesses)])


def _leaders(shard: Sums) -> dict[int, Leaders]:
    found = {}
    for first, stop in pairwise(shard.offsets().tolist()):
        excesses = shard.values[first:stop].astype(np.int64)
        if (rise := excesses.sum()) <= 0:
            continue
        order = np.argsort(-excesses, kind="stable")[:_FEW]
        shares = (excesses[order] / rise).round(6)
        n = np.count_nonzero(shares > 0)
        if len(enough := np.flatnonzero(shares.cumsum() >= _MOST)):
            # Accounts that did about as much are named too, so that a ring is named whole.
            n = np.count_nonzero(shares >= shares[enough[0]] / 2)
        accounts = shard.columns[first:stop][order[:n]].tolist()
        share = min(float(shares[:n].sum()), 1)
        found[int(shard.rows[first])] = Leaders(tuple(accounts), share, stop - first)
    return found
