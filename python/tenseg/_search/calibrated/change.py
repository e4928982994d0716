"""What each of the calibrated method's tests reports."""

from __future__ import annotations

import math
from dataclasses import dataclass

#: The true split's log-likelihood is within this of the best with chance 0.95: the excess on each
#: side is at most exponential, so the chance is (1 − exp(−x))² (Siegmund, 1988).
INTERVAL_DROP = -math.log(1 - math.sqrt(0.95))


@dataclass(frozen=True, order=True)
class Change:
    split: int
    #: The earliest and the latest split that the data allow.
    interval: tuple[int, int]
    #: Minus the log of the p-value.
    score: float
    #: Whether slow drift accounts for it as well as a step does.
    is_gradual: bool = False

    @property
    def p_value(self) -> float:
        """The floor keeps it from reading as exactly zero."""
        return max(math.exp(-self.score), 1e-300)

    @property
    def width(self) -> int:
        return self.interval[1] - self.interval[0] + 1
