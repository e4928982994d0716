"""Naming the kind of a change, and saying it in a sentence."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.display import counted, listed, number_text
from tenseg._base.words import short_label
from tenseg._result.attribution import Attribution
from tenseg._result.weights import DOUBLING, Weights

#: A change in no more edges than this is local.
_FEW_EDGES = 24

#: Weights within this fraction of each other are alike, and the more specific description is used.
_NEARLY = 0.8

#: A layer's launch or silence, or a few very clear edges, are told first if they have this fraction
#: of the largest weight. The total's move then gets a second sentence.
_LAUNCH_FRACTION = 0.2

#: With no clear move between the segments, one just around the change needs this weight.
_LEAST_PASSING = 0.1

_STRUCTURE = (
    "No one's level or spread stands out: the change is spread thinly over many, or is in how they "
    "move together."
)

_Words = tuple[str, str] | None


@dataclass(frozen=True)
class Wording:
    """``tables`` are the labelled rankings: one for each mode, then the edges."""

    found: Attribution
    tables: list[Any]
    modes: tuple[str, ...]
    labels: Mapping[str, Any]
    unit: str
    weights: Weights

    def kind_and_summary(self) -> tuple[str, str]:
        """The first description that fits, from the most specific."""
        if all(ranking.n_active for ranking in self.found.modes):
            descriptions = (
                self._all_on_or_off,
                self._layer_on_or_off,
                self._largest_edges,
                self._entry_on_or_off,
                self._clearest_edges,
                self._volume,
                self._shift,
                self._many_edges,
                self._spread,
                self._passing,
            )
            for describe in descriptions:
                if words := describe():
                    return words
        return "structure", _STRUCTURE

    @property
    def _lead(self) -> int:
        """The first mode, and so the layers if possible, with nearly the largest entry."""
        least = _NEARLY * self.weights.largest_entry
        return next(i for i, weights in enumerate(self.weights.entries) if weights.max() >= least)

    def _all_on_or_off(self) -> _Words:
        # Signed cells can add up to zero, so it is the cells themselves that must be silent.
        if (cells := self.found.cells).n_active > 1 and self.found.total.n_active:
            was_on, is_on = (cells.values[:, [side, side + 3]].any() for side in (0, 1))
            before, after = self.found.total.values[0, :2]
            if not is_on and not after:
                return "silence", f"All activity stopped, from {self._rate(before)}."
            if not was_on and not before:
                return "launch", f"Activity began from none, at {self._rate(after)}."
        return None

    def _layer_on_or_off(self) -> _Words:
        return self._on_or_off(0, is_layer=True) if len(self.modes) > 2 else None

    def _entry_on_or_off(self) -> _Words:
        return next(filter(None, (self._on_or_off(m) for m in range(len(self.modes)))), None)

    def _on_or_off(self, mode: int, is_layer: bool = False) -> _Words:
        """If an entry began or stopped, with enough of the largest weight."""
        fraction = _LAUNCH_FRACTION if is_layer else _NEARLY
        values = self.found.modes[mode].values
        was_off, is_off = ((values[:, side] == 0) & (values[:, side + 3] == 0) for side in (0, 1))
        row = int(np.argmax(weights := self.weights.entries[mode] * (was_off | is_off)))
        if not weights[row] > fraction * self.weights.largest > 0:
            return None
        name = self._name(mode, row)
        name = name[0].upper() + name[1:]
        if was_off[row]:
            words = "launch", f"{name} became active, at {self._rate(values[row, 1])}."
        else:
            words = "silence", f"{name} fell silent, from {self._rate(values[row, 0])}."
        return self._with_total(words, weights[row], math.inf if is_layer else abs(values[row, 2]))

    def _largest_edges(self) -> _Words:
        return self._few_edges(1 / _NEARLY)

    def _clearest_edges(self) -> _Words:
        """Among amounts, one large payment can make a total seem to have moved more than they."""
        clearest = max(r.level_scores.max(initial=0) for r in (self.found.total, *self.found.modes))
        cells = self.found.cells
        is_clearest = cells.n_moved > 1 and cells.level_scores.max() > _NEARLY * clearest
        if not is_clearest or (self.weights.has_one_scale and self.weights.largest > DOUBLING):
            return None
        return self._few_edges(_LAUNCH_FRACTION)

    def _few_edges(self, fraction: float) -> _Words:
        """If a few edges moved, with this fraction of the largest other weight between them."""
        cells = self.found.cells
        is_few = 0 < cells.n_moved <= min(_FEW_EDGES, cells.n_active / 4) and len(self.modes) > 1
        weights = self.weights.edges[: cells.n_moved]
        if not is_few or weights.sum() <= fraction * self.weights.largest:
            return None
        row = int(weights.argmax())
        edge, movement = short_label(self.tables[-1].index[row]), self._movement(cells.values[row])
        if cells.n_moved == 1:
            sentence = f"One edge changed clearly: {edge} {movement}."
        else:
            sentence = f"{cells.n_moved} edges changed clearly. The largest, {edge}, {movement}."
        shift = sum(np.abs(cells.values[: cells.n_moved, 2]).tolist())
        return self._with_total(("edges", sentence), weights.sum(), shift)

    def _volume(self) -> _Words:
        """The total moved more than any one part; or nearly as much, and most parts went along."""
        if not (self.weights.total and self.weights.largest):
            return None
        total, lead = self.found.total.values[0], self.found.modes[self._lead]
        along = (self.weights.entries[self._lead] > 0) & (
            np.sign(lead.values[:, 2]) == np.sign(total[2])
        )
        is_broad = 2 * np.count_nonzero(along) > max(lead.n_active, 2)
        if self.weights.total <= self.weights.largest_entry * (_NEARLY if is_broad else 1.001):
            return None
        return "volume", f"Total activity {self._movement(total)}."

    def _shift(self) -> _Words:
        if not (self.weights.largest_entry and self.weights.largest):
            return None
        weights, values = self.weights.entries[self._lead], self.found.modes[self._lead].values
        rows = [
            i for i in np.argsort(-weights, kind="stable")[:2] if weights[i] > weights.max() / 3
        ]
        moves = [f"{self._name(self._lead, i)} {self._movement(values[i])}" for i in rows]
        words = "shift", f"Activity shifted: {listed(moves)}."
        return self._with_total(words, weights.max(), math.inf)

    def _with_total(self, words: tuple[str, str], weight: float, shift: float) -> tuple[str, str]:
        """Add the total's move, if it is a fair part of that of ``words``.

        It comes first if it is large, and three times the ``shift`` in a mean that they describe.
        """
        if len(self.modes) == 1 or not self.weights.total:
            return words
        total = self.found.total.values[0]
        sentence = f"Total activity {self._movement(total)}."
        is_large = self.weights.has_one_scale and abs(total[2]) > total[:2].max() / 3
        if is_large and abs(total[2]) / 3 * self.weights.certainty(self.found.total)[0] > shift:
            return "volume", f"{sentence} {words[1]}"
        is_fair = self.weights.total > _LAUNCH_FRACTION * weight
        return (words[0], f"{words[1]} {sentence}") if is_fair else words

    def _many_edges(self) -> _Words:
        if not (self.found.cells.level_scores > self.found.cells.chance).any():
            return None
        return "edges", (
            "Activity moved between edges, with little change in anyone's total: "
            f"{counted(self.found.cells.n_moved, 'edge')} changed clearly."
        )

    def _spread(self) -> _Words:
        mode = max(range(len(self.modes)), key=lambda mode: self.found.modes[mode].values[0, -1])
        if not self.found.modes[mode].n_moved:
            return None
        *_, before, after, _ = self.found.modes[mode].values[0]
        return "spread", (
            f"Levels held, but variability changed: the standard deviation of {self._name(mode)} "
            f"went from {number_text(before)} to {number_text(after)}."
        )

    def _passing(self) -> _Words:
        """A move of four times or more that has faded again within its segment."""
        if not self.weights.has_one_scale or self.weights.is_gradual:
            return None
        sides = (ranking.near.T for ranking in self.found.modes)
        weights = [
            self.weights.divergence(*near) * (near.max(0) / 4 > near.min(0)) for near in sides
        ]
        mode = int(np.argmax([each.max() for each in weights]))
        if weights[mode].max() < _LEAST_PASSING:
            return None
        before, after = self.found.modes[mode].near[row := int(weights[mode].argmax())]
        movement = self._movement((before, after, after - before))
        return "shift", f"In the {self.unit}s just around it, {self._name(mode, row)} {movement}."

    def _rate(self, value: float) -> str:
        return f"{number_text(value)} per {self.unit}"

    def _movement(self, values: Any) -> str:
        verb = "rose" if values[1] > values[0] else "fell"
        if number_text(values[0]) == number_text(values[1]):
            return f"{verb} by {self._rate(abs(values[2]))}"
        return f"{verb} from {number_text(values[0])} to {self._rate(values[1])}"

    def _name(self, mode: int, row: int = 0) -> str:
        label, name = short_label(self.tables[mode].index[row]), self.modes[mode]
        noun = {"source": "sender", "target": "receiver"}.get(name, name)
        return f"{noun} {label}" if name in self.labels else f"entry {label} of {noun}"
