"""Choosing the kind of a change, and writing its summary.

A summary tells of levels, then of correlations, then of spread, each only if it changed clearly.
Among the `moves` of level it names the most important, and the total if that moved too. For counts
and amounts, a move from a to b has the *importance* (b − a)·log(b / a), the symmetric
Kullback-Leibler divergence of two Poisson rates. Other data has no common scale, so there it is
the squared score.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tenseg._base.display import counted, listed, number_text
from tenseg._base.types import Floats
from tenseg._base.words import capitalised, period_name, short_label
from tenseg._result.attribution import Attribution
from tenseg._result.correlations import Correlations, leading_pairs
from tenseg._result.moves import Move, nearest_moves
from tenseg._result.names import cell_label, name_of
from tenseg._result.precision import distinct_texts, shows_differences
from tenseg._result.spread import spread_move
from tenseg._tensor import LabelledTensor

#: The ratio b / a is capped at this, so that a launch from zero has a finite importance.
_LARGEST_RATIO = 50

#: The order of preference is layers, accounts, the total and edges. The first with this fraction of
#: the largest importance leads. A layer's launch or silence needs only the second fraction.
_NEARLY, _LAUNCH_FRACTION = 0.8, 0.2

#: A change in at most so many edges is described by those edges.
_FEW_EDGES = 24

#: A move is told if its ranking gives it this score, or if no move has that.
_LASTING_SCORE = 2.5

_NOTHING = "No level, spread or correlation stands out: the change is spread thinly over many."
_FAR = "Nothing stands out close to the change, but the whole segments differ."
_GRADUAL = "This looks like slow drift or a steady trend, not a step."

#: A kind, and its sentences.
_Words = tuple[str, str]


@dataclass(frozen=True)
class Wording:
    """The moves' sources are numbered as `Attribution.rankings` are."""

    data: LabelledTensor
    found: Attribution
    moves: Sequence[Move]
    #: With labels for their entries.
    correlations: Sequence[Correlations]
    period: int
    is_gradual: bool

    @property
    def modes(self) -> tuple[str, ...]:
        return self.data.modes[:-1]

    @property
    def unit(self) -> str:
        return period_name(self.data.settings)

    def kind_and_summary(self) -> _Words:
        parts = [*self._levels(), *self._links()]
        # A change of correlation alters the spread of a tensor's totals, which is then no news.
        if not self.moves and not (parts and len(self.modes) > 1):
            parts += self._spread()
        elif self.moves and self._clearest_link > max(move.score for move in self.moves):
            parts.reverse()
        parts = parts or self._far_levels() or [("structure", _NOTHING)]
        summary = " ".join(sentence for _, sentence in parts)
        return ("trend", f"{_GRADUAL} {summary}") if self.is_gradual else (parts[0][0], summary)

    def _far_levels(self) -> list[_Words]:
        """The whole segments' levels, which may differ only by drift."""
        moves = nearest_moves(self.found.candidates, self.found.has_one_scale, self.period, True)
        return [(kind, f"{_FAR} {words}") for kind, words in replace(self, moves=moves)._levels()]

    def _levels(self) -> list[_Words]:
        if not self.moves:
            return []
        total, *entries, edges = self._by_source
        importances = [self._importance(each[0]) if each else 0.0 for each in (*entries, total)]
        importances.append(sum(map(self._importance, edges)) if self._has_few_edges else 0.0)
        if not (largest := max(importances)):
            return [self._many_edges()]
        lead = next(i for i, each in enumerate(importances) if each >= _NEARLY * largest)
        if total and (words := self._all_on_or_off(total[0])):
            return [words]

        launches = [
            move
            for move in (entries[0] if len(entries) > 2 else [])
            if self._idle_side(move) is not None
            and self._importance(move) >= _LAUNCH_FRACTION * largest
        ]
        if lead == len(entries) and not launches:
            return [("volume", self._sentence(total[0]))]
        told = launches[:1] or [*entries, total, edges][lead][:2]
        kind, sentence = self._entries(told) if launches or lead < len(entries) else self._edges()
        return [(kind, " ".join([sentence, *map(self._sentence, self._also(told))]))]

    def _also(self, told: Sequence[Move]) -> list[Move]:
        """The total if it moved; or else the move that sets the size, if that is far larger."""
        if not self.found.has_one_scale:
            return self._by_source[0] * (len(self.modes) > 1)
        largest = max(self.moves, key=lambda move: abs(move.half_shift))
        is_untold = abs(largest.half_shift) > 2 * abs(told[0].half_shift) and largest not in told
        return [move for move in self.moves if move.source == 0] or [largest] * is_untold

    def _sentence(self, move: Move) -> str:
        return capitalised(f"{self._name(move)} {self._movement(move)}.")

    @cached_property
    def _by_source(self) -> list[list[Move]]:
        """The most important first. A lone active entry of a tensor only repeats the total."""
        rankings, ordered = (
            self.found.rankings,
            sorted(self.moves, key=self._importance, reverse=True),
        )
        # Noise can make one week differ from the next, but the whole segments will not then differ.
        lasting = [m for m in ordered if (self._ranked(m)[:, -1] > _LASTING_SCORE).any()]
        ordered = lasting or ordered
        has_total = any(move.source == 0 for move in ordered) and len(self.modes) > 1
        return [
            [move for move in ordered if move.source == source]
            if source == 0 or ranking.n_active > 1 or not has_total
            else []
            for source, ranking in enumerate(rankings)
        ] + [[]] * (len(self.modes) == 1)

    def _importance(self, move: Move) -> float:
        if not self.found.has_one_scale:
            return move.score**2
        low, high = sorted(move.levels)
        scale = self.found.total.values[:, :2].max(initial=np.finfo(float).tiny)
        return (high - low) / scale * math.log1p((high - low) / max(low, high / _LARGEST_RATIO))

    def _idle_side(self, move: Move) -> int | None:
        """0 or 1, if the series is zero throughout the segment before or after."""
        return _idle_side(self._ranked(move))

    def _all_on_or_off(self, total: Move) -> _Words | None:
        # Signed cells can add up to zero, so the cells themselves must be idle too.
        side = self._idle_side(total)
        if side is None or side != _idle_side(self.found.cells.values):
            return None
        if self.found.cells.n_active == 1:
            return None
        if side == 0:
            return "launch", f"Activity began from none, at {self._level(total, 1)}."
        return "silence", f"All activity stopped, from {self._level(total, 0)}."

    def _entries(self, moves: Sequence[Move]) -> _Words:
        """A launch or a silence; or the first move, and any second of a third its size."""
        first = moves[0]
        if (side := self._idle_side(first)) is None:
            least = self._importance(first) / 3
            told = (
                f"{self._name(move)} {self._movement(move)}"
                for move in moves[:2]
                if move is first
                or (first.is_weekly and move.is_weekly and self._importance(move) > least)
            )
            sentence = f"{', and '.join(told)}."
            is_lone = self.modes == ("series",)
            return "shift", capitalised(sentence) if is_lone else f"Activity shifted: {sentence}"
        # Only the two segments are compared, so it may have been active before them, or after.
        name, rate = capitalised(self._name(first)), self._level(first, 1 - side)
        idle = f"at least {counted(self.found.lengths[side], self.unit)}"
        if side == 0:
            return "launch", f"{name} became active, at {rate}, after {idle} with none."
        return "silence", f"{name} fell silent, from {rate}, for {idle}."

    @cached_property
    def _n_edges(self) -> int:
        """Those that moved in the window; or that differ between the segments, if more do."""
        return max(len(self._by_source[-1]), self.found.cells.n_moved)

    @property
    def _has_few_edges(self) -> bool:
        return self._n_edges <= min(_FEW_EDGES, self.found.cells.n_active / 4)

    def _edges(self) -> _Words:
        move = self._by_source[-1][0]
        edge, movement = cell_label(self.data, move.key), self._movement(move)
        if self._n_edges == 1:
            return "edges", f"One edge changed clearly: {edge} {movement}."
        return "edges", f"{self._n_edges} edges changed clearly. The largest, {edge}, {movement}."

    def _many_edges(self) -> _Words:
        sentence = "Activity moved between edges, with little change in anyone's total."
        return "edges", f"{sentence} {self._edges()[1]}"

    @property
    def _clearest_link(self) -> float:
        return max((each.scores.max() for each in self.correlations if each.n_changed), default=0)

    def _links(self) -> list[_Words]:
        """The mode with the clearest change of correlation, and the names of any others."""
        changed = [each for each in self.correlations if each.n_changed]
        if not changed:
            return []
        lead, *others = sorted(changed, key=lambda each: -each.scores.max())
        pairs = [
            f"{short_label(first)} and {short_label(second)}, from {before:z.2f} to {after:z.2f}"
            for _, first, second, before, after, _ in leading_pairs([lead], min(lead.n_changed, 3))
        ]
        sentence = (
            f"Correlations changed in {counted(lead.n_changed, 'pair')} of "
            f"{lead.description(self.modes)}: {'most clearly ' * (lead.n_changed > 3)}"
            f"{'; '.join(pairs)}."
        )
        if others:
            names = listed([each.description(self.modes) for each in others])
            sentence += f" They also changed among {names}."
        return [("structure", sentence)]

    def _spread(self) -> list[_Words]:
        if (move := spread_move(self.found.candidates[1:], self.period)) is None:
            return []
        name = self._name(move)
        before, after = distinct_texts(move.levels)
        sentence = f"the standard deviation of {name} went from about {before} to {after}"
        return [("spread", f"Variability changed: {sentence}.")]

    def _rate(self, value: float) -> str:
        return f"{number_text(value)} per {self.unit}"

    def _level(self, move: Move, side: int) -> str:
        rate = self._rate(move.levels[side])
        span = f"{('last', 'first')[side]} {counted(move.lengths[side], self.unit)}"
        return rate if move.is_weekly else f"about {rate} in its {span}"

    def _movement(self, move: Move) -> str:
        """Only what the weeks on either side show, or a gradual change, "rose" or "fell"."""
        if not move.is_weekly and not self.is_gradual:
            before, after = distinct_texts(move.levels)
            first, second = (counted(length, self.unit) for length in move.lengths)
            return (
                f"averaged about {before} per {self.unit} in the {first} before, and {after} in "
                f"the {second} after"
            )
        verb = "rose" if move.half_shift > 0 else "fell"
        before, after = map(number_text, move.levels)
        if before == after or not shows_differences(move.levels, [before, after]):
            return f"{verb} by {self._rate(2 * abs(move.half_shift))}"
        return f"{verb} from {before} to {self._rate(move.levels[1])}"

    def _name(self, move: Move) -> str:
        if move.source > len(self.modes):
            return f"edge {cell_label(self.data, move.key)}"
        return name_of(self.data, move.source - 1, move.key if move.source else None)

    def _ranked(self, move: Move) -> Floats:
        """The series' row in its ranking, as a matrix; with no rows if it is not a leader there."""
        ranking = self.found.rankings[move.source]
        return ranking.values[ranking.keys == move.key]


def _idle_side(values: Floats) -> int | None:
    """The side on which all these rows of a ranking have a mean and a deviation of zero."""
    idle = (side for side in (0, 1) if len(values) and not values[:, [side, side + 3]].any())
    return next(idle, None)
