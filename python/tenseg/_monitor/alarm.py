"""What a monitor reports."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

from tenseg._base.text import printable
from tenseg._monitor import scan
from tenseg._monitor.snapshot import Snapshot
from tenseg._result.explanation import Explanation, explain, plain_label
from tenseg._tensor import LabelledTensor

#: An explanation compares with at least so many slices, even across an earlier change.
_LEAST_BEFORE = 10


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
    """

    raised: int
    began: int
    raised_time: Any
    began_time: Any
    explanation: Explanation

    @property
    def id(self) -> str:
        """The same whenever the same data raises this alarm again."""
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
            **{name: None if time is None else plain_label(time) for name, time in times.items()},
            **self.explanation._brief(),
        }

    def __repr__(self) -> str:
        is_timed = self.raised_time is not None
        raised, began = (
            (self.raised_time, self.began_time) if is_timed else (self.raised, self.began)
        )
        return (
            f"Alarm at {printable(raised)}, for a change from {printable(began)}. "
            f"{printable(self.explanation.summary)}"
        )


def raise_alarm(now: Snapshot, signal: scan.Signal) -> tuple[Snapshot, Alarm]:
    """Explain the signal, and take what followed it as the new normal."""
    state, ledger = now.state, now.ledger
    n, raised, began = state.cells.n_times, state.n_seen - 1, state.n_seen - signal.length
    labels = ledger.grid.labels() if ledger else now.labels
    settings = {"every": ledger.grid.periods.every.text} if ledger else {}
    recent = LabelledTensor(
        state.cells.transform(state.stabiliser.undo), now.modes, labels, settings
    )
    start = max(n - max(state.regime_length, signal.length + _LEAST_BEFORE), 0)
    explanation = explain(recent, start, n - signal.length, n, offset=state.n_seen - n)

    # A new layer that began with this change, or leads its explanation, needs no alarm of its own.
    announced = {key: at for key, at in now.announced.items() if raised - at < scan.LAUNCH_WINDOW}
    names, leading = (
        labels.get(now.modes[0], range(state.cells.shape[0])),
        explanation.top(0, 1).index,
    )
    for _, layer, age in scan.new_layers(state):
        if age == signal.length or names[layer] in leading:
            announced[now.layer_key(layer)] = raised
    raised_time, began_time = (ledger.time(time) if ledger else None for time in (raised, began))
    state = replace(state, regime_start=max(began, state.regime_start))
    return replace(now, state=state, announced=announced), Alarm(
        raised, began, raised_time, began_time, explanation
    )
