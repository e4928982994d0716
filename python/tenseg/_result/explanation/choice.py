"""Choosing which of a change's `moves` its summary tells.

The most important one leads. For counts and amounts, a move from a to b has the *importance*
(b − a)·log(b / a), the symmetric Kullback-Leibler divergence of two Poisson rates. Other data has
no common scale, so there it is the squared score. Two things that are small but distinct come
first: a layer that begins or stops, and a ring of a few edges.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tenseg._base.types import Floats
from tenseg._result.explanation.attribution import Attribution
from tenseg._result.moves import Move, fold_of, nearest_moves

#: Of the layers, the accounts and the total, the first with this fraction of the largest importance
#: leads. A layer's launch or silence needs only the second fraction.
_NEARLY, _LAUNCH_FRACTION = 0.8, 0.2

#: So many edges are few, unless they are over a quarter of all.
_FEW_EDGES = 24


@dataclass(frozen=True)
class Choice:
    """There is at least one move. Their sources are numbered as `Attribution.rankings` are."""

    found: Attribution
    moves: Sequence[Move]
    period: int
    is_gradual: bool

    @cached_property
    def lead(self) -> list[Move]:
        """The leading move, and any second of the same kind with a third of its importance."""
        total, *entries, edges = self._by_source
        options = [each for each in (*entries, total) if each]
        largest = max((self._importance(each[0]) for each in options), default=0)
        for move in entries[0] if len(entries) > 2 else []:
            is_launch = self.idle_side(move) is not None
            if is_launch and self._importance(move) >= _LAUNCH_FRACTION * largest:
                return [move]
        best = next((o for o in options if self._importance(o[0]) >= _NEARLY * largest), edges)
        if ring := self._ring(best[0], edges):
            return [ring]
        first = best[0]
        if best is edges or not first.is_weekly or self.idle_side(first) is not None:
            return [first]
        return [m for m in best[:2] if 3 * self._importance(m) >= self._importance(first)]

    @property
    def also(self) -> list[Move]:
        """The total if it moved; or else the move that sets the size, if that is far larger."""
        if not self.found.has_one_scale:
            totals = self._by_source[0] * (len(self.found.modes) > 1)
            return [move for move in totals if move not in self.lead]
        largest = max(self.moves, key=lambda move: abs(move.half_shift))
        is_larger = abs(largest.half_shift) > 2 * abs(self.lead[0].half_shift)
        others = [move for move in self.moves if move.source == 0] or [largest] * is_larger
        return [move for move in others if move not in self.lead]

    @cached_property
    def lasting(self) -> list[Move]:
        """The moves of series that also differ between the whole segments.

        Only these can have caused the detection, as chance alone makes some weeks differ.
        """
        clear = [set(each.keys[: each.n_moved].tolist()) for each in self.found.rankings]
        return [m for m in self.moves if m.key in clear[m.source] or self._doubles(m)]

    @property
    def n_edges(self) -> int:
        """If an edge leads, how many changed: over the whole segments, if it is one of those."""
        cells = self.found.cells
        is_among_those = self.lead[0].key in cells.keys[: cells.n_moved]
        return cells.n_moved if is_among_those else len(self._by_source[-1])

    def are_few(self, n_edges: int) -> bool:
        return 0 < n_edges <= min(_FEW_EDGES, self.found.cells.n_active / 4)

    def idle_side(self, move: Move) -> int | None:
        """0 or 1, if the series is zero throughout the segment before or after."""
        return idle_side(self._ranked(move))

    @cached_property
    def _by_source(self) -> list[list[Move]]:
        """The moves that may lead: of the total, each mode and the edges, most important first."""
        moves = sorted(self.lasting or self.moves, key=self._importance, reverse=True)
        n_modes = len(self.found.modes)
        found = [[m for m in moves if m.source == source] for source in range(n_modes + 2)]
        if found[0] and n_modes > 1:
            # A lone active entry only repeats the total.
            for source, ranking in enumerate(self.found.rankings[1:], 1):
                found[source] *= ranking.n_active > 1
        elif found[0] and any(
            abs(m.half_shift) > abs(found[0][0].half_shift) / 2 for m in found[1]
        ):
            # A matrix's total may only repeat the column with the largest numbers.
            found[0] = []
        return found

    def _ring(self, rival: Move, edges: list[Move]) -> Move | None:
        """The largest edge's move, if a few edges tell the change better than ``rival`` does.

        They do if no one account has most of them, and together they shift at least half as much;
        but not if the total doubles.
        """
        cells, n = self.found.cells, self.found.cells.n_moved
        is_few = len(self.found.modes) > 1 and self.are_few(n)
        if not is_few or any(map(self._doubles, self._by_source[0])):
            return None
        is_of_one = any(2 * max(Counter(index[:n]).values()) > n for index in cells.coords[-2:])
        if rival in self.lasting:
            # One huge payment shifts a mean, but only by one standard error.
            _, _, shift, *deviations, _ = self._ranked(rival)[0]
            error = math.hypot(*(deviations / np.sqrt(self.found.lengths)))
            if is_of_one or sum(abs(cells.values[:n, 2] / n)) < (abs(shift) - error) / 2 / n:
                return None
        # They may be too sparse to show in the window that the totals did.
        few = replace(self.found.candidates[-1], rows=cells.rows.split(n)[0], count=n)
        moves = [move for move in edges if move in self.lasting]
        moves = moves or nearest_moves([few], False, self.period, self.is_gradual)
        return max(moves, key=self._importance, default=None)

    def _doubles(self, move: Move) -> bool:
        """Whether a total's mean doubles or halves. A score can miss that in a surge that fades."""
        means, is_total = self._ranked(move)[:, :2], move.source <= len(self.found.modes)
        is_sure = self.found.has_one_scale and is_total and move.is_clear
        return bool(is_sure and len(means) and means.max() / 2 >= means.min())

    def _importance(self, move: Move) -> float:
        if not self.found.has_one_scale:
            return move.score**2
        low, high = sorted(move.levels)
        return (high - low) / self._highest * fold_of(move.levels)

    @cached_property
    def _highest(self) -> float:
        return max(max(move.levels) for move in self.moves)

    def _ranked(self, move: Move) -> Floats:
        """The series' row in its ranking, as a matrix; with no rows if it is not a leader there."""
        ranking = self.found.rankings[move.source]
        return ranking.values[ranking.keys == move.key]


def idle_side(values: Floats) -> int | None:
    """The side on which all these rows of a ranking have a mean and a deviation of zero."""
    idle = (side for side in (0, 1) if len(values) and not values[:, [side, side + 3]].any())
    return next(idle, None)
