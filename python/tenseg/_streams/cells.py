"""Streams of single cells, for small rings, and of each mode's totals, for launches."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from tenseg._base.types import Floats, Ints
from tenseg._streams.family import Family
from tenseg._tensor import CellTable, Series, Tensor

#: A cell is *active* at a time when it is not zero. It is *busy* if it is active at most times, and
#: otherwise *quiet*. One that is active less often than this could never be significant.
LEAST_ACTIVE = 4

#: An entry needs this many active times for a presence stream. Fewer could be a single burst.
_LEAST_PRESENT = 20

#: Limits on a family's non-zeros, which bound the time of a scan. A change in busy cells also shows
#: in the components, so the busiest few are enough. A change in quiet cells shows nowhere else.
_BUSY_VALUES = 2**17
_QUIET_VALUES = 2**22

#: At least this many busy cells are tested, however long the series.
_BUSY_CELLS = 128


def choose_cells(tensor: Tensor, has_own_units: bool = False) -> tuple[Ints, Ints]:
    """The keys of the busy cells, and of the quiet cells, that are to be tested one by one."""
    n_times = tensor.n_times
    # Columns in units of their own are separate measurements, and none stands in for another.
    n_busy = max(_BUSY_CELLS, (_QUIET_VALUES if has_own_units else _BUSY_VALUES) // n_times)
    activity = tensor.collapse(np.ones((n_times, 1)), partial(busyness, n_times=n_times))
    return activity.apply(partial(_choose, n_times=n_times, limit=n_busy))


def cell_families(name: str, tensor: Tensor, keys: tuple[Ints, Ints] | None = None) -> list[Family]:
    """The busy and the quiet cells of a stabilised tensor. ``keys`` are from `choose_cells`."""
    busy, quiet = keys or choose_cells(tensor)
    series = tensor.series(np.concatenate([busy, quiet])).without_zeros()
    busy_series, quiet_series = series.split(len(busy))
    return [Family(name, busy_series), Family(name, quiet_series, is_intermittent=True)]


def mode_totals(tensor: Tensor) -> list[Tensor]:
    """The tensor summed to each mode in turn. A matrix has none but itself."""
    return tensor.sums_to_modes() if len(tensor.shape) > 2 else []


def total_families(sums: Sequence[Tensor]) -> list[Family]:
    """The streams of each mode's entries, which are the cells of its `mode_totals`."""
    families = []
    for mode, summed in enumerate(sums):
        totals = cell_families(f"totals {mode}", summed)
        families += [*totals, presence_family(totals)]
    return families


def presence_family(totals: list[Family]) -> Family:
    """Whether each entry was active at all.

    How much a token trades drifts from week to week, and the correction for that autocorrelation
    takes most of its total's evidence. Whether it trades at all does not drift, so a launch or an
    outage shows best here.
    """
    series = Series.stack([family.streams for family in totals])
    chosen = (series.counts >= _LEAST_PRESENT) & (series.counts <= series.n_times - LEAST_ACTIVE)
    series = series.take(np.flatnonzero(chosen))
    presence = series.with_values(np.ones(len(series.values)))
    return Family("presence", presence, is_intermittent=True, has_common_floor=False)


def busyness(values: Floats, n_times: int) -> Floats:
    """Sums to the number of active times, plus a fraction that breaks ties by magnitude."""
    result = np.abs(values)
    np.minimum(result, 1e3, out=result)
    result /= 2e3 * n_times
    result += values != 0
    return result


def _choose(table: CellTable, n_times: int, limit: int) -> tuple[Ints, Ints]:
    """Cells that tie at a limit are all left out, so that their numbering decides nothing."""
    activity = table.values[0].round(10)
    counts = activity.astype(np.int32)
    busy = 2 * counts > n_times
    if np.count_nonzero(busy) > limit:
        busy &= activity > np.partition(activity[busy], -limit - 1)[-limit - 1]
    quiet = (counts >= LEAST_ACTIVE) & (2 * counts <= n_times)
    values_up_to = np.cumsum(np.bincount(counts[quiet], counts[quiet]))
    quiet &= counts < np.searchsorted(values_up_to, _QUIET_VALUES, "right")
    del activity, counts
    keys = table.keys
    return keys[busy], keys[quiet]
