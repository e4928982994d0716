"""The vertical scale of one series, which the page and matplotlib's timeline choose alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.types import Floats
from tenseg._result.shared.precision import distinct_texts

#: A scale is logarithmic if the peak is more than this multiple of the median positive value.
_LOG_RATIO = 20


def log_threshold(values: Floats) -> float | None:
    """If a few peaks dwarf the rest, the power of ten above which the scale is logarithmic."""
    positive = values[values > 0]
    if values.min() < 0 or not len(positive):
        return None
    if positive.max() / _LOG_RATIO <= np.quantile(positive, 0.5):
        return None
    return 10 ** np.floor(np.log10(max(np.quantile(positive, 0.1), positive.max() * 1e-12)))


@dataclass(frozen=True)
class Scale:
    """From ``low`` at the bottom to ``high`` at the top.

    With a ``threshold`` it is asinh(value / threshold): linear near zero, and logarithmic above.
    """

    low: float
    high: float
    threshold: float | None

    @classmethod
    def of(cls, values: Any, may_be_log: bool = True) -> Scale:
        """It starts from zero, unless that would hide how the values vary."""
        values = np.asarray(values, float)
        low, high = float(values.min()), float(values.max())
        low = 0.0 if 0 <= low <= high / 2 or 0 < low == high else low
        return cls(low, high, (log_threshold(values) or None) if may_be_log and not low else None)

    def place(self, values: Any) -> Any:
        """The distance from the top, as a percentage of the height."""
        # The difference of two halves cannot overflow.
        own, low, high = (np.asarray(x, float) / 2 for x in (values, self.low, self.high))
        if self.threshold:
            own, high = (np.arcsinh(2 * (x / self.threshold)) for x in (own, high))
        shares = (own - low) / (high - low) if high > low else 0 * own
        return np.round(100 - 100 * shares, 1)

    def ticks(self) -> list[tuple[float, str]]:
        """Values with their labels: both ends, and on a log scale the power of ten midway."""
        values = list(dict.fromkeys([self.low, self.high]))
        if self.threshold:
            powers = self.threshold * 10.0 ** np.arange(np.log10(self.high / self.threshold))
            values.insert(1, float(powers[np.abs(self.place(powers) - 50).argmin()]))
        return list(zip(values, distinct_texts(values), strict=True))
