"""The options of a watch."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from tenseg._base.checks import check_between, check_integer
from tenseg._events.options import RowOptions
from tenseg._events.periods import Every
from tenseg._monitor import state_file
from tenseg._monitor.state import MAX_PERIOD
from tenseg._monitor.updates import shortest_history
from tenseg._result import codec

#: These options only resolve what a file leaves ambiguous. A later run may add them, and the state
#: then keeps them.
_ADDABLE = ("dayfirst", "decimal", "encoding", "time_unit")


@dataclass(frozen=True)
class Settings:
    """What must stay the same for as long as a state file is in use."""

    every: str
    history: int
    grace: int
    false_alarm_every: float
    period: int | None
    binary: bool
    normalise: bool
    rows: RowOptions

    def __post_init__(self) -> None:
        Every.parse(self.every)
        if self.period is not None:
            check_integer("--period", self.period, 1, MAX_PERIOD)
        check_integer("--history", self.history, shortest_history(self.period), 10**6)
        check_integer("--grace", self.grace, 0, 10**6)
        check_between("--false-alarm-every", self.false_alarm_every, 1, math.inf)

    def continuing(self, saved: dict[str, Any], where: object) -> Settings:
        """Merge with the settings saved in the file ``where``, or raise if the two conflict."""
        kept: dict[str, Any] = {}
        for name, value in self.flat().items():
            if name in _ADDABLE and value is None:
                kept[name] = saved.get(name)
            elif saved.get(name) != value and not (name in _ADDABLE and saved.get(name) is None):
                raise ValueError(
                    f"{where} was made with {name.replace('_', '-')} {saved.get(name)!r:.200}, not "
                    f"{value!r:.200}. Use the same options, or a new state file."
                )
        with codec.reading(where, state_file.WHAT):
            return replace(self, rows=replace(self.rows, **kept))

    def flat(self) -> dict[str, Any]:
        """The settings as they are saved: one mapping, with the row options among the rest."""
        values = asdict(self)
        rows = {name: own for name, own in values.pop("rows").items() if name != "preferred"}
        return values | {k: list(own) if isinstance(own, tuple) else own for k, own in rows.items()}
