"""Naming the kind of a change, and saying it in a sentence."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tenseg._base.text import counted, label_text, listed, number_text, printable
from tenseg._result.attribution import Attribution, Ranking, chance_score

#: A change in no more edges than this is local.
_FEW_EDGES = 24

#: An account of a change serves if it scores at least this share of the best one.
_NEARLY = 0.85

_STRUCTURE = "No one's level or spread stands out: what changed is how they move together."

_Words = tuple[str, str] | None


@dataclass(frozen=True)
class Wording:
    """``tables`` are the labelled rankings: one for each mode, then the edges."""

    found: Attribution
    tables: list[Any]
    modes: tuple[str, ...]
    labels: Mapping[str, Any]
    unit: str

    def kind_and_summary(self) -> tuple[str, str]:
        """The first account that fits, from the most specific."""
        if all(ranking.n_active for ranking in self.found.modes):
            accounts = self._on_or_off, self._few_edges, self._volume, self._shift
            for account in (*accounts, self._many_edges, self._spread):
                if words := account():
                    return words
        return "structure", _STRUCTURE

    @property
    def _best_score(self) -> float:
        return max(ranking.level_score for ranking in self.found.modes)

    @property
    def _lead(self) -> int:
        """The first mode, and so the layers if possible, whose level tells the story."""
        scores = (ranking.level_score for ranking in self.found.modes)
        return next(i for i, score in enumerate(scores) if score >= _NEARLY * self._best_score)

    def _on_or_off(self) -> _Words:
        # Signed cells can add up to zero, so it is the cells themselves that must be silent.
        if (cells := self.found.cells).n_active > 1 and self.found.total.n_active:
            was_on, is_on = (cells.values[:, [side, side + 3]].any() for side in (0, 1))
            before, after = self.found.total.values[0, :2]
            if not is_on and not after:
                return (
                    "silence",
                    f"All activity stopped, from {number_text(before)} per {self.unit}.",
                )
            if not was_on and not before:
                return (
                    "launch",
                    f"Activity began from none, at {number_text(after)} per {self.unit}.",
                )
        before, after, _, sd_before, sd_after, _ = self.found.modes[self._lead].values[0]
        name = self._name(self._lead)
        name = name[0].upper() + name[1:]
        if before == sd_before == 0:
            return "launch", f"{name} became active, at {number_text(after)} per {self.unit}."
        if after == sd_after == 0:
            return "silence", f"{name} fell silent, from {number_text(before)} per {self.unit}."
        return None

    def _few_edges(self) -> _Words:
        cells = self.found.cells
        is_few = cells.n_moved <= min(_FEW_EDGES, cells.n_active / 4) and len(self.modes) > 1
        if not (is_few and _stands_out(cells) and cells.level_score >= 0.97 * self._best_score):
            return None
        edge = _short(self.tables[-1].index[0])
        return "edges", (
            f"The change is in {counted(cells.n_moved, 'edge')}. The clearest, {edge}, "
            f"{self._movement(cells.values[0])}."
        )

    def _volume(self) -> _Words:
        total, lead = self.found.total, self.found.modes[self._lead]
        if not _stands_out(total) or total.level_score < _NEARLY * self._best_score:
            return None
        changes = lead.values[: lead.n_moved, 2] * (1 if total.values[0, 2] > 0 else -1)
        if 2 * (changes > 0).sum() <= max(len(lead.values), 2):
            return None
        return "volume", f"Total activity {self._movement(total.values[0])}."

    def _shift(self) -> _Words:
        lead = self.found.modes[self._lead]
        if not _stands_out(lead):
            return None
        rows = [
            i for i, row in enumerate(lead.values[:2]) if row[-1] >= _NEARLY * lead.values[0, -1]
        ]
        moves = [f"{self._name(self._lead, i)} {self._movement(lead.values[i])}" for i in rows]
        return "shift", f"Activity shifted: {listed(moves)}."

    def _many_edges(self) -> _Words:
        if not _stands_out(self.found.cells):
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

    def _movement(self, values: Any) -> str:
        verb = "rose" if values[1] > values[0] else "fell"
        if number_text(values[0]) == number_text(values[1]):
            return f"{verb} by {number_text(abs(values[2]))} per {self.unit}"
        return f"{verb} from {number_text(values[0])} to {number_text(values[1])} per {self.unit}"

    def _name(self, mode: int, row: int = 0) -> str:
        label, name = _short(self.tables[mode].index[row]), self.modes[mode]
        noun = {"source": "sender", "target": "receiver"}.get(name, name)
        return f"{noun} {label}" if name in self.labels else f"entry {label} of {noun}"


def _short(label: Any) -> str:
    """A sentence abbreviates addresses. The tables have them whole."""
    return printable(
        re.sub(r"\b(0x[0-9a-f]{6})[0-9a-f]{20,}([0-9a-f]{6})\b", r"\1…\2", label_text(label)), 140
    )


def _stands_out(ranking: Ranking) -> bool:
    return ranking.level_score > chance_score(ranking.n_active)


def period_name(settings: Mapping[str, Any]) -> str:
    """What one slice is called."""
    names = {"1h": "hour", "1d": "day", "1w": "week", "1month": "month"}
    return names.get(str(settings.get("every")).lower(), "period")
