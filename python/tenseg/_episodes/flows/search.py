"""What the searches for both kinds share: the passes over the rows, and the choice of the best."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.extension import core_for, for_kernel
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.flows import joining, laps, tracing
from tenseg._episodes.flows.amounts import Layers
from tenseg._episodes.flows.intake import Rows
from tenseg._episodes.shared.parts import Table


@dataclass(frozen=True, eq=False)
class Search:
    """The Rust passes or their twins, with what they need to know of the whole ledger."""

    roles: Array
    within: int
    backend: str

    @property
    def pause(self) -> int:
        """Payments that are no further apart than this belong together: 3 days, by default."""
        return max(self.within // 10, 1)

    def laps(
        self, rows: Rows, offsets: Ints, sizes: Floats, are_items: bool = False
    ) -> tuple[Array, Array]:
        moves = self._moves(rows, offsets, sizes)
        return self._core(laps).find_laps(moves, self.within, self.pause, are_items)

    def links(self, layers: Layers, sizes: Floats, small: Floats) -> tuple[Array, ...]:
        moves = self._moves(layers.rows, layers.offsets, sizes)
        return self._core(tracing).find_links(
            moves, self.within, self.pause, for_kernel(small, float)
        )

    def leads(self, layers: Layers, is_member: Array, pairs: list[Array], gap: int) -> Array:
        """For each row, the first row of its lead."""
        moves = self._moves(layers.rows, layers.offsets, is_member)
        return self._core(joining).join_rows(moves, [for_kernel(p, np.int32) for p in pairs], gap)

    def _core(self, twin: Any) -> Any:
        return core_for(self.backend) or twin

    def _moves(self, rows: Rows, offsets: Ints, sizes: Array) -> Any:
        columns = offsets, rows.times, rows.sources, rows.targets, sizes, self.roles
        types = np.int64, np.int64, np.int32, np.int32, np.float64, np.uint8
        return tuple(map(for_kernel, columns, types))


@dataclass(frozen=True, eq=False)
class Candidates(Table):
    scores: Floats
    #: The first row of each lead: its place in its part, and in the whole frame.
    leads: Array
    positions: Ints

    @classmethod
    def of(cls, layers: Layers, leads: Array, scores: Floats) -> Candidates:
        """The scores are rounded, so that a change of unit does not reorder those that tie."""
        mantissas, exponents = np.frexp(scores)
        scores = np.ldexp(np.rint(mantissas * 2**30), exponents - 30)
        return cls(scores, leads, layers.rows.positions[leads])

    def best(self, limit: int) -> Ints:
        """The places of the best, in order. Of two that tie, the earlier is the better."""
        least = np.partition(self.scores, -limit)[-limit] if len(self) > limit else 0
        some = np.flatnonzero(self.scores >= least)
        return some[np.lexsort([self.positions[some], -self.scores[some]])[:limit]]
