"""The two scans, in Rust or in NumPy. The reference modules say what each means."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.threads import n_threads
from tenseg._base.types import Floats, Ints
from tenseg._episodes import reference_groups, reference_spells
from tenseg._episodes.rhythm import Rhythm

#: A spell holds at least this many times its share of the series' total.
_RATIO = 2.0


@dataclass(frozen=True, eq=False)
class Spells:
    """Windows in which series are far above their own averages."""

    #: The series that each belongs to.
    row: Ints
    #: Its half-open range among the stored values.
    first: Ints
    stop: Ints
    #: Its half-open range of periods.
    start: Ints
    end: Ints
    #: The series' sum within the window, and over all periods.
    inside: Floats
    total: Floats


@dataclass(frozen=True)
class Kernels:
    find_spells: Callable[..., tuple[Ints, Ints]]
    find_groups: Callable[..., tuple[Floats, Ints, Ints]]

    @classmethod
    def of(cls, backend: str) -> Kernels:
        if backend == "python":
            return cls(reference_spells.find_spells, reference_groups.find_groups)
        core = importlib.import_module("tenseg._core")
        return cls(core.find_spells, core.find_groups)

    def spells(self, series: Any, rhythm: Rhythm, longest: int, least: int) -> Spells:
        """The spells of each row of a CSR array of positive integers."""
        offsets, times = series.indptr.astype(np.int64), np.asarray(series.indices, np.int32)
        rule = longest, least, _RATIO
        first, last = self.find_spells(offsets, times, series.data, rhythm.clock, rule, n_threads())
        row, sums = np.searchsorted(offsets, first, "right") - 1, running_total(series.data)
        start, end = times[first].astype(np.int64), times[last].astype(np.int64) + 1
        inside, total = sums[last + 1] - sums[first], np.diff(sums[offsets])[row]
        return Spells(row, first, last + 1, start, end, inside.astype(float), total.astype(float))


class WindowSums:
    """Sums of the rows of a CSR array over half-open windows."""

    def __init__(self, series: Any) -> None:
        self._width = series.shape[1] + 1
        rows = np.repeat(np.arange(series.shape[0]), np.diff(series.indptr))
        self._keys, self._sums = rows * self._width + series.indices, running_total(series.data)

    def __call__(self, rows: Ints, start: Ints, end: Ints) -> Ints:
        first, stop = (self._keys.searchsorted(rows * self._width + time) for time in (start, end))
        return self._sums[stop] - self._sums[first]


def running_total(values: Any) -> Any:
    """Sums of the first 0, 1, 2… values."""
    return np.concatenate([np.zeros(1, values.dtype), np.cumsum(values)])
