"""An alarm, and how one is made from a signal."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tenseg._api.episodes import Episode
from tenseg._base.display import printable
from tenseg._episodes import KINDS, leading_episodes, renumbered, why_not_a_ledger
from tenseg._monitor.signals import LAUNCH_WINDOW, Signal, new_layers
from tenseg._monitor.state import State
from tenseg._report.episode_text import plain_fields
from tenseg._result.explanation import Explanation, explain, plain_explanation
from tenseg._result.saved_labels import plain_values
from tenseg._search import Backend
from tenseg._tensor import LabelledTensor

#: An explanation uses at least this many slices before the change, even across an earlier one.
_MIN_BEFORE = 10

#: An alarm names an episode only if it is among this many best of its kind in the window.
_N_BEST_EPISODES = 10


@dataclass(frozen=True, eq=False, repr=False)
class Alarm:
    """A change that a `Monitor` has just noticed.

    Attributes
    ----------
    raised, began
        The slice that raised the alarm, and the first changed one. The history's first slice is 0.
    raised_time, began_time
        The starts of those periods, when the monitor follows events; otherwise None.
    explanation
        What kind of change it is, and who is behind it.
    episodes
        The best group and the best burst in the changed slices, if it is among the ten best of its
        kind in the monitor's window of recent slices. It is empty if the data is not a ledger.
    """

    raised: int
    began: int
    raised_time: Any
    began_time: Any
    explanation: Explanation
    episodes: tuple[Episode, ...] = ()

    @property
    def id(self) -> str:
        """A hash of the times and the summary. A replay of the same data gives the same one."""
        times = self.raised, self.began, str(self.raised_time), str(self.began_time)
        identity = json.dumps([*times, self.explanation.summary])
        return hashlib.sha256(identity.encode()).hexdigest()[:16]

    def top(self, mode: int | str, n: int = 10) -> Any:
        """The entries of a mode, or the edges, that moved most clearly. See `Explanation.top`."""
        return self.explanation.top(mode, n)

    def to_dict(self) -> dict[str, Any]:
        """The alarm in plain values, as ``tenseg watch`` prints it."""
        times = {"raised_time": self.raised_time, "began_time": self.began_time}
        return {
            "id": self.id,
            "raised": self.raised,
            "began": self.began,
            **plain_values(times),
            **plain_explanation(self.explanation),
            "episodes": [plain_fields(episode) for episode in self.episodes],
        }

    def __repr__(self) -> str:
        is_timed = self.raised_time is not None
        raised, began = (
            (self.raised_time, self.began_time) if is_timed else (self.raised, self.began)
        )
        sentences = [self.explanation.summary, *(episode.summary for episode in self.episodes)]
        heading = f"Alarm at {printable(raised)}, for a change from {printable(began)}."
        return " ".join([heading, *map(printable, sentences)])


def raise_alarm(state: State, signal: Signal, backend: Backend) -> tuple[State, Alarm]:
    """Explain the signal, and start a new regime at the first changed slice."""
    n, raised, began = len(state.window), state.n_seen - 1, state.n_seen - signal.length
    recent = _recent(state)
    start = max(n - max(state.regime_length, signal.length + _MIN_BEFORE), 0)
    offset = state.n_seen - n
    explanation = explain(recent, start, n - signal.length, n, offset=offset, period=state.period)

    # A new layer that began with this change, or leads its explanation, needs no alarm of its own.
    announced = {key: at for key, at in state.announced.items() if raised - at < LAUNCH_WINDOW}
    names = recent.labels.get(state.modes[0], range(recent.shape[0]))
    for _, layer, age in new_layers(state):
        if age == signal.length or names[layer] in explanation.top(0, 1).index:
            announced[state.layer_key(layer)] = raised

    times = state.time_label(raised), state.time_label(began)
    alarm = Alarm(raised, began, *times, explanation, _episodes(state, recent, began, backend))
    return replace(state, regime_start=max(began, state.regime_start), announced=announced), alarm


def _recent(state: State) -> LabelledTensor:
    """The window in the data's own units, with labels. An array's times get their numbers."""
    times = range(state.n_seen - len(state.window), state.n_seen)
    if (ledger := state.ledger) is None:
        labels = {**state.labels, state.modes[-1]: pd.Index(times)}
        return LabelledTensor(state.window.values, state.modes, labels)
    grid = ledger.grid
    given = {
        "weight": ledger.options.weight,
        "binary": grid.selection.binary,
        "normalise": grid.selection.normalise,
        "top": grid.selection.top,
        "timezone": grid.periods.zone,
    }
    settings = {"every": grid.periods.every.text, **{k: v for k, v in given.items() if v}}
    labels = {**grid.labels(), state.modes[-1]: grid.periods.labels(times)}
    return LabelledTensor(state.window.values, state.modes, labels, settings)


def _episodes(
    state: State, recent: LabelledTensor, began: int, backend: Backend
) -> tuple[Episode, ...]:
    """The best episode of each kind that lies at least half in the slices from ``began`` on."""
    if why_not_a_ledger(recent):
        return ()
    offset = state.n_seen - len(state.window)
    best: dict[str, Episode] = {}
    for lead in leading_episodes(recent, KINDS, _N_BEST_EPISODES, backend.name):
        start, end = lead.start + offset, lead.end + offset
        if lead.kind not in best and start + end >= 2 * began:
            times = {"start_time": state.time_label(start), "end_time": state.time_label(end)}
            best[lead.kind] = Episode(**vars(renumbered(lead, offset)) | times)
    return tuple(best.values())
