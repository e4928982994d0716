"""Reading numbers that stand for dates: Unix times, Excel's days, and such as 20240305."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._events.values.dates import from_fields
from tenseg._events.values.zones import BAD, DAY, EARLIEST, LATEST

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

#: As Unix seconds, these are 1973 and 1985. Numbers below the first are taken to count blocks or
#: steps, and numbers between the two are read as Unix times with a warning.
SMALLEST_UNIX, DOUBTFUL_UNIX = 1e8, 5e8

_EXCEL_EPOCH = 25_569  # Days from its day 0 to 1970.


def from_numbers(numbers: Floats, kind: str) -> Ints:
    """Microseconds since 1970, or `BAD`. ``kind`` is "compact", "excel", "unix" or a unit."""
    if kind == "compact":
        return _from_compact(numbers)
    if kind == "excel":
        microseconds = ((numbers - _EXCEL_EPOCH) * DAY).round(-3)
    else:
        rates: Array = np.array(list(PER_SECOND.values()))
        # No two units overlap between 1973 and 5138, so a value's size gives its unit.
        rate = PER_SECOND.get(kind) or rates[np.digitize(np.abs(numbers), [1e11, 1e14, 1e17])]
        microseconds = (numbers * (1e6 / rate)).round()
    is_valid = (microseconds > EARLIEST) & (microseconds < LATEST)
    return np.where(is_valid, np.where(is_valid, microseconds, 0).astype(np.int64), BAD)


def are_compact(numbers: Floats) -> bool:
    """Whether nearly all the numbers are dates without their separators."""
    return bool((_from_compact(numbers) != BAD).mean() > 0.9)


def _from_compact(numbers: Floats) -> Ints:
    """YYYYMM or YYYYMMDD, with any of HH, MM and SS after it."""
    whole = numbers.astype(np.int64)
    whole = np.where((whole < 10**6) & (whole == numbers), whole * 100 + 1, whole)
    for _ in range(3):
        whole = np.where((whole > 10**7) & (whole < 10**13), whole * 100, whole)
    month, day, hour, minute, second = (whole // 100**i % 100 for i in (4, 3, 2, 1, 0))
    year = whole // 10**10
    is_valid = (year >= 1900) & (year <= 2100)
    return np.where(is_valid, from_fields(year, month, day, hour, minute, second), BAD)
