"""Choosing the kind of a change, and writing its summary.

A summary tells of levels, of correlations and of spread, each only if it changed clearly. Among the
`moves` of level it names the most important, and the total if that moved too. For counts and
amounts, a move from a to b has the *importance* (b − a)·log(b / a), the symmetric Kullback-Leibler
divergence of two Poisson rates. Other data has no common scale, so there it is the squared score.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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

#: The order of preference is layers, accounts and the total. The first with this fraction of
#: the largest importance leads.
_NEARLY = 0.8

#: A layer's launch or silence leads with only this fraction of the largest importance.
_LAUNCH_FRACTION = 0.2

#: A change in at most so many edges is described by those edges.
_FEW_EDGES = 24

_NOTHING = "No level, spread or correlation stands out: the change is spread thinly over many."
_FAR = "Nothing stands out close to the change, but the whole segments differ."
_MANY_EDGES = "Activity moved between edges, with little change in anyone's total. "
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
        levels, links = self._levels(), self._links()
        is_step = any(move.is_weekly for move in self._lasting)
        parts = [*levels, *links] if is_step else [*links, *levels]
        if not parts and self.found.has_one_scale:
            # The spread of counts follows their level, so even a vague shift in that comes first.
            parts = self._far_levels()
        # A change of correlation alters the spread of a tensor's totals, which is then no news.
        if not self.moves and (not parts or len(self.modes) == 1):
            parts += self._spread()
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
        if total and (words := self._all_on_or_off(total[0])):
            return [words]
        options = [each for each in (*entries, total) if each]
        largest = max((self._importance(each[0]) for each in options), default=0)
        lead = next((o for o in options if self._importance(o[0]) >= _NEARLY * largest), edges)
        launches = [
            move
            for move in (entries[0] if len(entries) > 2 else [])
            if self._idle_side(move) is not None
            and self._importance(move) >= _LAUNCH_FRACTION * largest
        ]
        told = launches[:1] or self._ring(lead[0], edges)[:1] or lead[:2]
        if told[0].source == 0:
            return [("volume", self._sentence(told[0]))]
        kind, sentence = (
            self._edges(told[0]) if told[0].source > len(entries) else self._entries(told)
        )
        return [(kind, " ".join([sentence, *map(self._sentence, self._also(told))]))]

    def _ring(self, lead: Move, edges: list[Move]) -> list[Move]:
        """The edges' moves, if the change is better told by them than by ``lead``.

        It is if only a few edges differ between the segments, no one account has most of them, and
        together they shift at least half as much as ``lead`` does; unless the total doubles.
        """
        cells, n = self.found.cells, self.found.cells.n_moved
        if len(self.modes) == 1 or not 0 < n <= self._most_edges:
            return []
        if any(map(self._doubles, self._by_source[0])):
            return []
        is_of_one = any(2 * max(Counter(index[:n]).values()) > n for index in cells.coords[-2:])
        shift = sum(abs(cells.values[:n, 2] / n))
        if lead in self._lasting and (is_of_one or shift < abs(self._ranked(lead)[0, 2]) / 2 / n):
            return []
        # They may be too sparse to show in the window that the totals did.
        few = replace(self.found.candidates[-1], rows=cells.rows.split(n)[0], count=n)
        moves = edges or nearest_moves([few], False, self.period, self.is_gradual)
        return sorted(moves, key=self._importance, reverse=True)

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
    def _lasting(self) -> list[Move]:
        """The moves of series that also differ clearly between the whole segments.

        Only these can have caused the detection, as chance alone makes some weeks differ.
        """
        clear = [set(each.keys[: each.n_moved].tolist()) for each in self.found.rankings]
        return [
            move for move in self.moves if move.key in clear[move.source] or self._doubles(move)
        ]

    def _doubles(self, move: Move) -> bool:
        """Whether a total's mean doubles or halves. A score can miss that in a surge that fades."""
        means, is_total = self._ranked(move)[:, :2], move.source <= len(self.modes)
        is_sure = self.found.has_one_scale and is_total and (move.is_clear or move.source == 0)
        return bool(is_sure and len(means) and means.max() / 2 >= means.min())

    @cached_property
    def _by_source(self) -> list[list[Move]]:
        """The moves that may lead, by source, with the most important first."""
        moves = sorted(self._lasting or self.moves, key=self._importance, reverse=True)
        found = [[m for m in moves if m.source == source] for source in range(len(self.modes) + 2)]
        if total := found[0]:
            if len(self.modes) > 1:
                # A lone active entry only repeats the total.
                for source, ranking in enumerate(self.found.rankings[1:], 1):
                    found[source] *= ranking.n_active > 1
            elif any(2 * abs(m.half_shift) > abs(total[0].half_shift) for m in found[1]):
                # A matrix's total may only repeat the column with the largest numbers.
                found[0] = []
        return found

    def _importance(self, move: Move) -> float:
        if not self.found.has_one_scale:
            return move.score**2
        low, high = sorted(move.levels)
        largest = max(max(each.levels) for each in self.moves)
        return (high - low) / largest * -math.log(max(low / high, 1 / _LARGEST_RATIO))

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

    @property
    def _most_edges(self) -> float:
        return min(_FEW_EDGES, self.found.cells.n_active / 4)

    def _edges(self, largest: Move) -> _Words:
        """They are counted over the whole segments, where those show any."""
        count = self.found.cells.n_moved or len(self._by_source[-1])
        edge, movement = cell_label(self.data, largest.key), self._movement(largest)
        if count == 1:
            return "edges", f"One edge changed clearly: {edge} {movement}."
        many = _MANY_EDGES * (count > self._most_edges and not any(self._by_source[:-1]))
        return "edges", f"{many}{count:,} edges changed clearly. The largest, {edge}, {movement}."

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
        if self.found.has_one_scale and not all(move.levels):
            return []  # The series is only too sparse to have a level.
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
