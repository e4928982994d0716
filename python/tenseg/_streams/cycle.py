"""Daily and weekly cycles: finding one, and taking it out of a stream."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.runs import numbered_runs
from tenseg._base.types import Floats

#: The cycles that are tried when the times are not dates: a week of days, and a day or a week of
#: hours.
_UNLABELLED = (7, 24, 168)

#: A cycle must repeat this many times to be found.
_FEWEST_CYCLES = 3

#: The probability of finding a cycle in data that has none.
_LEVEL = 1e-3

#: The number of a cycle's harmonics that are tested.
_HARMONICS = 3

#: The seasonal effect at a time is the median at the same phase of this many nearby cycles.
_NEIGHBOURS = 6


@dataclass(frozen=True)
class Cycle:
    period: int
    #: "daily", "weekly" or "yearly"; None if the times are not dates.
    name: str | None
    #: The share of the variation within a cycle that repeats from one cycle to the next.
    strength: float


def candidate_periods(times: Any) -> dict[int, str | None]:
    """The number of slices in a day and in a week, or in a year of months or quarters."""
    if hasattr(times, "to_timestamp"):
        times = times.to_timestamp()
    if getattr(getattr(times, "dtype", None), "kind", "") not in ("M", "m"):
        return dict.fromkeys(_UNLABELLED)
    days = np.asarray((times - times[0]).total_seconds(), float) / 86_400
    step, found = float(np.nanmedian(np.diff(days))), {}
    for name, length in [("yearly", 365.25)] if step > 27 else [("daily", 1), ("weekly", 7)]:
        # Counted, not divided, so that business days and trading hours come out right.
        counts = np.searchsorted(days, days + length - step / 2) - np.arange(len(days))
        period = int(np.median(counts))
        if period > 1 and period not in found:
            found[period] = name
    return dict(found)


def find_cycle(levels: Floats, candidates: dict[int, str | None]) -> Cycle | None:
    """The longest candidate that shows in a row of ``levels``.

    The periodogram at the cycle's first harmonics is compared with its mean at the frequencies
    around each, by an F test. That holds for any smooth spectrum, so for autocorrelated data too.
    """
    from scipy.special import chdtrc

    found = None
    for period in sorted(candidates):
        if (n_cycles := levels.shape[1] // period) < _FEWEST_CYCLES:
            break
        recent = levels[:, -n_cycles * period :]
        power = np.abs(np.fft.rfft(recent - recent.mean(axis=1, keepdims=True))) ** 2
        harmonics = range(1, (period + 1) // 2)[:_HARMONICS]
        reach = min((n_cycles - 1) // 2, 10)
        around = np.r_[-reach:0, 1 : reach + 1]
        centres = n_cycles * np.array(harmonics, int)
        nearby = power[:, centres[:, None] + around].sum(axis=2) + 1e-12
        # Each term is minus the log of an F test's p-value. Fisher's method adds them up.
        evidence = len(around) * np.log1p(power[:, centres] / nearby).sum(axis=1)
        p_value = chdtrc(2 * len(harmonics), 2 * evidence.max()) if harmonics else 1.0
        if p_value * len(levels) * len(candidates) < _LEVEL:
            found = Cycle(period, candidates[period], _strength(recent[evidence.argmax()], period))
    return found


def without_cycle(levels: Floats, period: int, lag: int) -> Floats:
    """Each row less its cycle, if that makes its differences at ``lag`` smaller.

    The cycle is measured afresh near each time, since its depth changes with the level.
    """
    n = levels.shape[1]
    count = min(_NEIGHBOURS, n // period - 1)
    if period == 1 or count < 2 or n <= lag:
        return levels
    # For each time, the same phase of the nearest `count` other cycles.
    cycles, phases = np.divmod(np.arange(n), period)
    n_cycles = (n - 1 - phases) // period + 1
    others = (cycles - count // 2).clip(0, n_cycles - count - 1)[:, None] + np.arange(count)
    others = (others + (others >= cycles[:, None])) * period + phases[:, None]
    result = np.empty(levels.shape)
    for batch in numbered_runs(*levels.shape):
        rows = levels[batch]
        adjusted = rows - np.median(_within_cycles(rows, period)[:, others], axis=2)
        moves = [np.square(each[:, lag:] - each[:, :-lag]).sum(axis=1) for each in (rows, adjusted)]
        result[batch] = np.where((moves[1] < moves[0])[:, None], adjusted.round(10), rows)
    return result


def _within_cycles(values: Floats, period: int) -> Floats:
    """The values less their mean over the whole cycle around each, along the last axis."""
    n, centred = values.shape[-1], values - values.mean(axis=-1, keepdims=True)
    sums = np.cumsum(np.insert(centred, 0, 0, axis=-1), axis=-1)
    first = (np.arange(n) - period // 2).clip(0, n - period)
    return centred - (sums[..., first + period] - sums[..., first]) / period


def _strength(values: Floats, period: int) -> float:
    """The `Cycle.strength` of values that fill whole cycles."""
    table = _within_cycles(values, period).reshape(-1, period)
    unexplained = table.var(axis=0, ddof=1).mean() / (table.var() or math.inf)
    return max(1 - float(unexplained), 0.0)
