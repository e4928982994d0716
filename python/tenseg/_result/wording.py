"""Choosing the kind of a change, and writing its summary.

Each candidate description is a method that returns a kind and a sentence, or None if it does not
fit. `importance` defines the measure by which they compare moves.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.display import counted, listed, number_text
from tenseg._base.words import short_label
from tenseg._result.attribution import Attribution
from tenseg._result.importance import DOUBLING, Importance
from tenseg._result.precision import shows_differences

#: A change in at most so many edges is described by those edges.
_FEW_EDGES = 24

#: Use the more specific description if its importance is at least this fraction of the largest.
_NEARLY = 0.8

#: A layer's launch or silence, or a few very clear edges, lead the summary with only this fraction
#: of the largest importance. The total's move then gets a second sentence.
_LAUNCH_FRACTION = 0.2

#: If the segments do not clearly differ, a brief move next to the change needs this importance.
_LEAST_BRIEF = 0.1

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
    importance: Importance

    def kind_and_summary(self) -> tuple[str, str]:
        """The first description that fits, trying the most specific first."""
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
                self._brief_move,
            )
            for describe in descriptions:
                if words := describe():
                    return words
        return "structure", _STRUCTURE

    @property
    def _leading_mode(self) -> int:
        """The first mode, so the layers if possible, whose best entry is nearly the largest."""
        least = _NEARLY * self.importance.largest_entry
        return next(
            i for i, importances in enumerate(self.importance.entries) if importances.max() >= least
        )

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
        """An entry began or stopped, and has a large enough share of the largest importance."""
        fraction = _LAUNCH_FRACTION if is_layer else _NEARLY
        values = self.found.modes[mode].values
        was_off, is_off = ((values[:, side] == 0) & (values[:, side + 3] == 0) for side in (0, 1))
        row = int(np.argmax(importances := self.importance.entries[mode] * (was_off | is_off)))
        if not importances[row] > fraction * self.importance.largest > 0:
            return None
        name = self._name(mode, row)
        name = name[0].upper() + name[1:]
        # Only the two segments are compared, so it may have been active before them, or after.
        before, after = (f"at least {counted(n, self.unit)}" for n in self.found.lengths)
        if was_off[row]:
            rate = self._rate(values[row, 1])
            words = "launch", f"{name} became active, at {rate}, after {before} with none."
        else:
            rate = self._rate(values[row, 0])
            words = "silence", f"{name} fell silent, from {rate}, for {after}."
        return self._with_total(
            words, importances[row], math.inf if is_layer else abs(values[row, 2])
        )

    def _largest_edges(self) -> _Words:
        return self._few_edges(1 / _NEARLY)

    def _clearest_edges(self) -> _Words:
        """A few edges moved about as clearly as any total, though by less.

        Among amounts, one large payment can make a total seem to have moved more than they did.
        """
        clearest = max(r.level_scores.max(initial=0) for r in (self.found.total, *self.found.modes))
        cells = self.found.cells
        is_clearest = cells.n_moved > 1 and cells.level_scores.max() > _NEARLY * clearest
        if not is_clearest or (
            self.importance.has_one_scale and self.importance.largest > DOUBLING
        ):
            return None
        return self._few_edges(_LAUNCH_FRACTION)

    def _few_edges(self, fraction: float) -> _Words:
        """A few edges moved, and together have this fraction of the largest other importance."""
        cells = self.found.cells
        is_few = 0 < cells.n_moved <= min(_FEW_EDGES, cells.n_active / 4) and len(self.modes) > 1
        importances = self.importance.edges[: cells.n_moved]
        if not is_few or importances.sum() <= fraction * self.importance.largest:
            return None
        row = int(importances.argmax())
        edge, movement = short_label(self.tables[-1].index[row]), self._movement(cells.values[row])
        if cells.n_moved == 1:
            sentence = f"One edge changed clearly: {edge} {movement}."
        else:
            sentence = f"{cells.n_moved} edges changed clearly. The largest, {edge}, {movement}."
        shift = sum(np.abs(cells.values[: cells.n_moved, 2]).tolist())
        return self._with_total(("edges", sentence), importances.sum(), shift)

    def _volume(self) -> _Words:
        """The total moved more than any one part; or nearly as much, and most parts went along."""
        if not (self.importance.total and self.importance.largest):
            return None
        total, lead = self.found.total.values[0], self.found.modes[self._leading_mode]
        along = (self.importance.entries[self._leading_mode] > 0) & (
            np.sign(lead.values[:, 2]) == np.sign(total[2])
        )
        is_broad = 2 * np.count_nonzero(along) > max(lead.n_active, 2)
        if self.importance.total <= self.importance.largest_entry * (
            _NEARLY if is_broad else 1.001
        ):
            return None
        return "volume", f"Total activity {self._movement(total)}."

    def _shift(self) -> _Words:
        if not (self.importance.largest_entry and self.importance.largest):
            return None
        importances, values = (
            self.importance.entries[self._leading_mode],
            self.found.modes[self._leading_mode].values,
        )
        rows = [
            i
            for i in np.argsort(-importances, kind="stable")[:2]
            if importances[i] > importances.max() / 3
        ]
        moves = [f"{self._name(self._leading_mode, i)} {self._movement(values[i])}" for i in rows]
        words = "shift", f"Activity shifted: {listed(moves)}."
        return self._with_total(words, importances.max(), math.inf)

    def _with_total(
        self, words: tuple[str, str], importance: float, shift: float
    ) -> tuple[str, str]:
        """Add a sentence on the total, if it has a fair share of the ``importance`` of ``words``.

        That sentence comes first if the total moved by over a third, and by over three times the
        ``shift`` in the mean that ``words`` describe.
        """
        if len(self.modes) == 1 or not self.importance.total:
            return words
        total = self.found.total.values[0]
        sentence = f"Total activity {self._movement(total)}."
        is_large = self.importance.has_one_scale and abs(total[2]) > total[:2].max() / 3
        if is_large and abs(total[2]) / 3 * self.importance.certainty(self.found.total)[0] > shift:
            return "volume", f"{sentence} {words[1]}"
        is_fair = self.importance.total > _LAUNCH_FRACTION * importance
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

    def _brief_move(self) -> _Words:
        """A move of four times or more that has faded again within its segment."""
        if not self.importance.has_one_scale or self.importance.is_gradual:
            return None
        sides = (ranking.near.T for ranking in self.found.modes)
        importances = [
            self.importance.divergence(*near) * (near.max(0) / 4 > near.min(0)) for near in sides
        ]
        mode = int(np.argmax([each.max() for each in importances]))
        if importances[mode].max() < _LEAST_BRIEF:
            return None
        before, after = self.found.modes[mode].near[row := int(importances[mode].argmax())]
        movement = self._movement((before, after, after - before))
        return "shift", f"In the {self.unit}s just around it, {self._name(mode, row)} {movement}."

    def _rate(self, value: float) -> str:
        return f"{number_text(value)} per {self.unit}"

    def _movement(self, values: Any) -> str:
        verb = "rose" if values[1] > values[0] else "fell"
        before, after = number_text(values[0]), number_text(values[1])
        if before == after or not shows_differences(values[:2], [before, after]):
            return f"{verb} by {self._rate(abs(values[2]))}"
        return f"{verb} from {before} to {self._rate(values[1])}"

    def _name(self, mode: int, row: int = 0) -> str:
        label, name = short_label(self.tables[mode].index[row]), self.modes[mode]
        noun = {"source": "sender", "target": "receiver"}.get(name, name)
        return f"{noun} {label}" if name in self.labels else f"entry {label} of {noun}"
