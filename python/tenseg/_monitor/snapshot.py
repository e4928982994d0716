"""The whole of a monitor at one moment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tenseg._monitor.ledger import Ledger
from tenseg._monitor.state import State


@dataclass(frozen=True, eq=False)
class Snapshot:
    false_alarm_every: float
    period: int
    modes: tuple[str, ...]
    #: The fixed labels of an array's modes. Events have a ledger, whose labels grow.
    labels: Mapping[str, Any]
    ledger: Ledger | None
    state: State
    #: When each layer that is still new was named in an alarm.
    announced: Mapping[str, int]

    def layer_key(self, layer: int) -> str:
        """A name for a layer that outlasts renumbering."""
        return list(self.ledger.grid.positions["layer"])[layer] if self.ledger else str(layer)
