"""The search for groups on Dask's workers, none of which can hold every spell.

Time is cut into *slabs* in which equal numbers of spells start, and one task searches all the
windows that cover the same slabs. A long window covers many, but few of their spells matter: a
group is made of rare spells that lie on cycles, and its score needs only the number of other spells
that its accounts have at the time. So the task first learns which accounts can be on such a cycle.
It then gets the rare spells among them, and a count of their others for each period.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from tenseg._base.runs import balanced_cuts
from tenseg._base.types import Array, Ints
from tenseg._episodes.groups.edge_spells import EdgeSpells
from tenseg._episodes.groups.peeling import least_rarity, rarities
from tenseg._episodes.groups.search import Groups, Search
from tenseg._episodes.shared.dask_parts import DaskParts, task
from tenseg._episodes.shared.parts import Parts
from tenseg._episodes.shared.sums import Sums, running_total
from tenseg._tensor.chunked import shared

#: A spell is read from a slab if it starts in or after the first of these periods and before the
#: second, and ends after the third.
_Bounds = tuple[int, int, int]


def search_by_slab(
    shards: Parts[EdgeSpells], search: Search, windows: Array, n_starts: Ints
) -> Parts[Groups]:
    """``n_starts`` has the number of spells that start in each period.

    A group may be found by several tasks, with the same score.
    """
    if not len(windows):
        return Parts([Groups(np.empty(0), np.empty(0, np.int64), np.empty((0, 4), np.int32))])
    cuts = balanced_cuts(n_starts, len(shards))
    slabs = shards.shuffle(_overlapping, _joined, len(cuts) - 1, cuts).items

    first = np.searchsorted(cuts, windows[:, 0], "right") - 1
    # Windows within one slab go with those that reach into the next.
    stop = np.clip(np.searchsorted(cuts, windows[:, 1]), first + 2, len(slabs))
    whole, tasks = shared(search), []
    for low, high in np.unique(np.column_stack([first, stop]), axis=0).tolist():
        own = windows[(first == low) & (stop == high)]
        start, end = int(own[:, 0].min()), int(own[:, 1].max())
        floor = float(least_rarity(np.diff(search.clock[own]).min()))
        # A spell that overlaps several of the slabs is read from the first of them.
        reads = [(slabs[i], (cuts[i] if i > low else 0, end, start)) for i in range(low, high)]
        accounts = task(_on_cycles, [task(_rare_edges, *read, whole, floor) for read in reads])
        pieces = [task(_of_accounts, *read, whole, floor, accounts) for read in reads]
        tasks.append(task(_search, pieces, whole, own))
    return DaskParts.kept(tasks)


def _overlapping(spells: EdgeSpells, n_slabs: int, cuts: list[int]) -> list[EdgeSpells]:
    """For each slab, the spells that overlap it."""
    starts, ends = spells.rows[:, 2].copy(), spells.rows[:, 3].copy()
    return [spells[(starts < end) & (ends > start)] for start, end in pairwise(cuts)]


def _joined(pieces: list[EdgeSpells]) -> EdgeSpells:
    return EdgeSpells.join(pieces).in_order_of_start()


def _read(slab: EdgeSpells, bounds: _Bounds) -> EdgeSpells:
    starts, ends = slab.rows[:, 2], slab.rows[:, 3]
    return slab[(starts >= bounds[0]) & (starts < bounds[1]) & (ends > bounds[2])]


def _rare_edges(slab: EdgeSpells, bounds: _Bounds, search: Search, floor: float) -> Array:
    spells = _read(slab, bounds)
    return spells.rows[rarities(spells.rows, spells.weights, search.n_spells) >= floor, :2]


def _on_cycles(pieces: list[Array]) -> Array:
    """The accounts that may be on a cycle of these edges: those that trimming the leaves spares."""
    edges = np.concatenate(pieces)
    while True:
        n_before, degrees = len(edges), np.bincount(edges.ravel())
        edges = edges[(degrees[edges[:, 0]] > 1) & (degrees[edges[:, 1]] > 1)]
        if 20 * (n_before - len(edges)) <= n_before:
            return np.flatnonzero(np.bincount(edges.ravel())).astype(np.int32)


def _of_accounts(
    slab: EdgeSpells, bounds: _Bounds, search: Search, floor: float, accounts: Array
) -> tuple[EdgeSpells, Sums]:
    """The rare spells among ``accounts``, and their others counted as `surprise.Tally` says."""
    spells, n_accounts = _read(slab, bounds), len(search.n_spells)
    is_chosen = np.zeros(n_accounts, bool)
    is_chosen[accounts] = True
    is_theirs = is_chosen[spells.rows[:, :2]]
    is_listed = is_theirs.all(axis=1)
    is_listed &= rarities(spells.rows, spells.weights, search.n_spells) >= floor
    is_theirs[is_listed] = False
    owners, n_owners = spells.rows[:, :2][is_theirs].astype(np.int64), is_theirs.sum(axis=1)
    starts = Sums.count(owners, spells.rows[:, 2].repeat(n_owners))
    ends = Sums.count(owners + n_accounts, spells.rows[:, 3].repeat(n_owners))
    return spells[is_listed], Sums.join([starts, ends])


def _search(pieces: list[tuple[EdgeSpells, Sums]], search: Search, windows: Array) -> Groups:
    """Dask runs the tasks side by side, so each has one thread."""
    counts = Sums.add([counted for _, counted in pieces])
    keys = counts.rows.astype(np.int64) * len(search.clock) + counts.columns
    tally = keys, running_total(counts.values)
    del counts
    # The slabs are in order, and so is each one's spells.
    return search.run(EdgeSpells.join([listed for listed, _ in pieces]), windows, 1, tally)
