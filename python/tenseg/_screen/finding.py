"""One row of the table: a change or a spike in one layer."""

from __future__ import annotations

import math
from dataclasses import dataclass

from tenseg._result.headline.extremes import Extreme
from tenseg._result.moves import Move, fold_of


@dataclass(frozen=True, eq=False)
class Finding:
    layer: int
    #: "launch", "rise", "fall", "silence", "trend" or "spike".
    kind: str
    start: int
    #: The measure that describes it, and what that measure did.
    measure: int
    shown: Move | Extreme
    #: The periods that it is compared with, and those that it affects.
    sides: tuple[range, range]
    #: The layer's transfers in each period, and in all, in the week on its busier side.
    rate: float
    transfers: float
    p_value: float = math.nan
    #: The other measures that went the same way.
    also: tuple[int, ...] = ()

    @property
    def levels(self) -> tuple[float, float]:
        shown = self.shown
        return shown.levels if isinstance(shown, Move) else (shown.usual, shown.peak)

    @property
    def is_up(self) -> bool:
        return self.levels[1] > self.levels[0]

    @property
    def size(self) -> float:
        low, high = sorted(self.levels)
        return (high - low) / high if high else 0.0

    @property
    def fold(self) -> float:
        """The log of the ratio of the higher level to the lower."""
        return fold_of(self.levels)
