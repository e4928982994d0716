"""What each of the calibrated method's tests reports."""

from __future__ import annotations

import math
from dataclasses import dataclass

#: The 95% confidence interval of a change holds the splits whose log-likelihood is within this of
#: the maximum. The true split is within x with probability (1 − exp(−x))² (Siegmund, 1988).
INTERVAL_DROP = -math.log(1 - math.sqrt(0.95))


@dataclass(frozen=True, order=True)
class Change:
    #: The first time of the later segment.
    split: int
    #: The first and the last split of the confidence interval.
    interval: tuple[int, int]
    #: Minus the log of the p-value.
    score: float
    #: Whether slow drift explains it as well as a step does.
    is_gradual: bool = False

    @property
    def p_value(self) -> float:
        """At least 1e-300, so that it is never shown as exactly zero."""
        return max(math.exp(-self.score), 1e-300)

    @property
    def width(self) -> int:
        return self.interval[1] - self.interval[0] + 1
