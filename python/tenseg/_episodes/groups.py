"""The scan for *groups*: accounts that deal with each other in one window as at no other time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.extension import core_for, for_kernel
from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes import peeling
from tenseg._episodes.edge_spells import EdgeSpells, weighted_spells
from tenseg._episodes.intake import is_in_memory
from tenseg._episodes.ledger import Ledger
from tenseg._episodes.parts import Arrays, Parts
from tenseg._episodes.surprise import Tally

_LEAST_SCORE = 1.0

_NO_TALLY: Tally = np.zeros(0, np.int64), np.zeros(1, np.int64)


@dataclass(frozen=True, eq=False)
class Groups(Arrays):
    """Candidate groups."""

    scores: Floats
    #: The number of spells in each.
    sizes: Ints
    #: The spells of one group after another, each as its sender, receiver, start and end.
    spells: Array

    def __getitem__(self, is_kept: Array) -> Groups:
        spells = self.spells[np.repeat(is_kept, self.sizes)]
        return Groups(self.scores[is_kept], self.sizes[is_kept], spells)


@dataclass(frozen=True, eq=False)
class Search:
    """`peeling.find_groups` or its Rust twin, with what it needs to know of the whole ledger."""

    n_spells: Ints
    clock: Floats
    backend: str

    def run(
        self, spells: EdgeSpells, windows: Array, n_threads: int, tally: Tally = _NO_TALLY
    ) -> Groups:
        """The spells must be in the order of their starts."""
        find: Any = (core_for(self.backend) or peeling).find_groups
        scores, sizes, members = find(
            (for_kernel(spells.rows, np.int32), for_kernel(spells.weights, np.float32)),
            tally,
            for_kernel(self.n_spells, np.int64),
            for_kernel(self.clock, float),
            for_kernel(windows, np.int32),
            _LEAST_SCORE,
            n_threads,
        )
        return Groups(scores, sizes, spells.rows[members])


def scan_for_groups(ledger: Ledger) -> Parts[Groups]:
    shards, n_spells, n_starts = weighted_spells(ledger)
    search = Search(n_spells, ledger.rhythm.clock, ledger.backend)
    windows = _windows(np.flatnonzero(n_starts), ledger.n_times)
    if not is_in_memory(ledger.data):
        from tenseg._episodes.dask_groups import search_by_slab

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
