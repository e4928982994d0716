"""A change's kind and summary: its levels, correlations and spread, each if it changed clearly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from tenseg._base.display import counted, listed, number_text
from tenseg._base.sentences import Sentence
from tenseg._base.words import capitalised, period_name
from tenseg._result.explanation.attribution import Attribution
from tenseg._result.explanation.choice import Choice, idle_side
from tenseg._result.explanation.correlations import Correlations, leading_pairs
from tenseg._result.moves import WEEK, Move, nearest_moves
from tenseg._result.moves.spread import spread_move
from tenseg._result.shared.names import cell_label, cell_noun, entry_text, name_of
from tenseg._result.shared.precision import distinct_texts, shows_differences
from tenseg._tensor import LabelledTensor, top_caveat

_NOTHING = "No level, spread or correlation stands out: the change is spread thinly over many."
GRADUAL = "This looks like slow drift or a steady trend, not a step."


@dataclass(frozen=True)
class Claim:
    """A move that a summary tells, and what it calls the series."""

    name: Sentence
    move: Move
    #: Whether the move's levels are standard deviations.
    is_spread: bool = False


class Words(NamedTuple):
    kind: str
    draft: str
    claims: tuple[Claim, ...] = ()


@dataclass(frozen=True)
class Wording:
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

    def words(self) -> Words:
        parts = self._correlations()
        if self.moves:
            choice = Choice(self.found, self.moves, self.period, self.is_gradual)
            is_step = any(move.is_weekly for move in choice.lasting)
            parts.insert(0 if is_step else len(parts), self._levels(choice))
        # A change of correlation alters the spread of a tensor's totals, which is then no news.
        if not self.moves and (not parts or len(self.modes) == 1):
            parts += self._without_moves(only_spread=bool(parts))
        draft = " ".join(part.draft for part in parts) + top_caveat(self.data)
        claims = tuple(claim for part in parts for claim in part.claims)
        if self.is_gradual:
            return Words("trend", f"{GRADUAL} {draft}", claims)
        return Words(parts[0].kind, draft, claims)

    def _without_moves(self, only_spread: bool) -> list[Words]:
        """A change of spread; or a difference between the whole segments, which may be drift."""
        found, shorter = self.found, min(self.found.lengths)
        far = nearest_moves(found.candidates, found.has_one_scale, self.period, is_gradual=True)
        spread = spread_move(found.candidates[1:], self.period) if shorter >= WEEK else None
        if spread and found.has_one_scale:
            # The spread of counts follows their level, and is zero if they are merely sparse.
            spread = spread if all(spread.levels) and not far else None
        elif spread:
            # A ramp has a wide spread too, but its level differs by more than that.
            own = [move for move in far if (move.source, move.key) == (spread.source, spread.key)]
            spread = None if own and abs(own[0].half_shift) > max(spread.levels) / 2 else spread
        if spread:
            before, after = distinct_texts(spread.levels)
            words = f"the standard deviation of {self._name(spread)} went from about {before}"
            claim = Claim(Sentence.of(self._name(spread)), spread, is_spread=True)
            return [Words("spread", f"Variability changed: {words} to {after}.", (claim,))]
        if only_spread:
            return []
        if far:
            return [self._levels(Choice(found, far, self.period, True))]
        brief = (
            f"One segment is only {counted(shorter, self.unit)} long, too brief to have a level."
        )
        return [Words("structure", brief if 2 * shorter < WEEK else _NOTHING)]

    def _levels(self, choice: Choice) -> Words:
        first, cells = choice.lead[0], self.found.cells
        # Signed cells can add up to zero, so it is the cells that must all be idle.
        side = idle_side(cells.values) if cells.n_active > 1 else None
        for total in (move for move in choice.moves if move.source == 0):
            if side == choice.idle_side(total) == 0:
                sentence = f"Activity began from none, at {self._level(total, 1)}."
                return Words("launch", sentence, self._claims([total]))
            if side == choice.idle_side(total) == 1:
                sentence = f"All activity stopped, from {self._level(total, 0)}."
                return Words("silence", sentence, self._claims([total]))
        told = [first]
        if first.source == 0:
            kind, sentence = "volume", self._sentence(first)
        elif first.source > len(self.modes):
            kind, sentence = "edges", self._edges(choice)
        elif (side := choice.idle_side(first)) is not None:
            kind, sentence = ("launch", "silence")[side], self._on_or_off(first, side)
        elif self.modes == ("series",):
            kind, sentence = "shift", self._sentence(first)
        else:
            told = choice.lead
            clauses = (f"{self._name(move)} {self._movement(move)}" for move in told)
            kind, sentence = "shift", f"Activity shifted: {', and '.join(clauses)}."
        draft = " ".join([sentence, *map(self._sentence, choice.also)])
        return Words(kind, draft, self._claims([*told, *choice.also]))

    def _claims(self, moves: Sequence[Move]) -> tuple[Claim, ...]:
        return tuple(Claim(Sentence.of(self._name(move)), move) for move in moves)

    def _sentence(self, move: Move) -> str:
        return capitalised(f"{self._name(move)} {self._movement(move)}.")

    def _on_or_off(self, move: Move, side: int) -> str:
        """Only the two segments are compared, so it may have been active before them, or after."""
        name, rate = capitalised(self._name(move)), self._level(move, 1 - side)
        idle = f"at least {counted(self.found.lengths[side], self.unit)}"
        if side == 0:
            return f"{name} became active, at {rate}, after {idle} with none."
        return f"{name} fell silent, from {rate}, for {idle}."

    def _edges(self, choice: Choice) -> str:
        noun, first = cell_noun(self.data), choice.lead[0]
        example = f"{cell_label(self.data, first.key)} {self._movement(first)}"
        if choice.n_edges == 1:
            return f"One {noun} changed clearly: {example}."
        sentence = f"{choice.n_edges:,} {noun}s changed clearly. Among them, {example}."
        if choice.are_few(choice.n_edges) or choice.also:
            return sentence
        return f"Activity moved between {noun}s, with little change in anyone's total. {sentence}"

    def _correlations(self) -> list[Words]:
        """The mode with the clearest change of correlation, and the names of any others."""
        changed = [each for each in self.correlations if each.n_changed]
        if not changed:
            return []
        lead, *others = sorted(changed, key=lambda each: -each.scores.max())
        short = partial(entry_text, self.data, lead.mode)
        pairs = [
            f"{short(first)} and {short(second)}, from {before:z.2f} to {after:z.2f}"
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
        return [Words("structure", sentence)]

    def _level(self, move: Move, side: int) -> str:
        rate = _rate(move.levels[side], self.unit)
        span = f"{('last', 'first')[side]} {counted(move.lengths[side], self.unit)}"
        return rate if move.is_weekly else f"about {rate} in its {span}"

    def _movement(self, move: Move) -> str:
        return movement_text(move, self.unit, self.is_gradual)

    def _name(self, move: Move) -> str:
        if move.source > len(self.modes):
            return f"{cell_noun(self.data)} {cell_label(self.data, move.key)}"
        return name_of(self.data, move.source - 1, move.key if move.source else None)


def movement_text(move: Move, unit: str, is_gradual: bool = False) -> str:
    """Only what the weeks on either side show, or a gradual change, "rose" or "fell"."""
    if not move.is_weekly and not is_gradual:
        before, after = distinct_texts(move.levels)
        first, second = (counted(length, unit) for length in move.lengths)
        return (
            f"averaged about {before} per {unit} in the {first} before, and {after} in "
            f"the {second} after"
        )
    verb = "rose" if move.half_shift > 0 else "fell"
    before, after = map(number_text, move.levels)
    if before == after or not shows_differences(move.levels, [before, after]):
        return f"{verb} by {_rate(2 * abs(move.half_shift), unit)}"
    return f"{verb} from {before} to {_rate(move.levels[1], unit)}"


def _rate(value: float, unit: str) -> str:
    return f"{number_text(value)} per {unit}"
