"""The search of windows of time for groups, wherever the spells are held."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.extension import core_for, for_kernel
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.groups import peeling
from tenseg._episodes.groups.edge_spells import EdgeSpells
from tenseg._episodes.groups.surprise import Tally
from tenseg._episodes.shared.parts import Arrays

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
