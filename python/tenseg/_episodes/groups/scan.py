"""The scan for *groups*: accounts that deal with each other in one window as at no other time."""

from __future__ import annotations

import numpy as np

from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Ints
from tenseg._episodes.groups.edge_spells import EdgeSpells, weighted_spells
from tenseg._episodes.groups.search import Groups, Search
from tenseg._episodes.shared.intake import is_in_memory
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.parts import Parts


def scan_for_groups(ledger: Ledger) -> Parts[Groups]:
    shards, n_spells, n_starts = weighted_spells(ledger)
    search = Search(n_spells, ledger.rhythm.clock, ledger.backend)
    windows = _windows(np.flatnonzero(n_starts), ledger.n_times)
    if not is_in_memory(ledger.data):
        from tenseg._episodes.groups.dask_search import search_by_slab

        return search_by_slab(shards, search, windows, n_starts)
    spells = EdgeSpells.merge(shards.items, n_starts)
    return Parts([search.run(spells, windows, n_threads())])


def _windows(starts: Ints, n_times: int) -> Array:
    """Windows of 1, 2, 4… periods, each half over the next, in which one of ``starts`` lies."""
    windows = [np.empty((0, 2), np.int32)]
    for length in 2 ** np.arange((2 * n_times // 3).bit_length()):
        step = (length + 1) // 2
        firsts = np.unique(np.maximum([starts // step, (starts - length) // step + 1], 0)) * step
        windows.append(np.column_stack([firsts, np.minimum(firsts + length, n_times)]))
    return np.concatenate(windows, dtype=np.int32)
