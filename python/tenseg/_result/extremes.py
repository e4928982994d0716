"""Finding the spikes of some series: runs of up to three slices that are far above the usual.

The *usual* level at a slice is the median of the *month* of 29 slices around it. A slice is extreme
if it is four times the usual, or further above it than normal noise would ever be. Either way it
must also be beyond Poisson noise, and stand out from its own segment and its phase of any cycle.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Array, Floats, Ints

#: A month reaches so many slices to each side.
_REACH = 14

#: Four slices can be a segment of their own.
LONGEST = 3

_TIMES_USUAL = 4

#: The chance that normal or Poisson noise gives any spike, by each of the two rules.
_LEVEL = 1e-3

#: The noise is measured by this quantile of the distances from the usual, which a spike leaves
#: alone. For normal noise it is the second number of standard deviations.
_QUANTILE, _DEVIATIONS = 0.86, 1.476


@dataclass(frozen=True)
class Extreme:
    row: int
    start: int
    end: int
    #: The highest value in the run, and the usual level there.
    peak: float
    usual: float
    is_signed: bool


def find_extremes(rows: Floats, n_rows: int, bounds: Ints, period: int) -> Iterator[Extreme]:
    """``rows`` are some of ``n_rows`` series, and ``bounds`` the ends of the segments."""
    from scipy.special import ndtri, stdtrit

    n = rows.shape[1]
    tail = _LEVEL / (n * n_rows)
    usual = monthly_medians(rows)
    excess, ordered = rows - usual, np.sort(rows, axis=1)[:, :-LONGEST]
    distances, least_z = np.abs(excess), -stdtrit(n / 4, tail)
    is_far = excess > least_z / _DEVIATIONS * np.quantile(distances, _QUANTILE, 1, keepdims=True)
    # Where most slices are empty, a spike must also be many times a small active one.
    n_zeros = np.count_nonzero(ordered <= 0, axis=1, keepdims=True)
    small = np.take_along_axis(ordered, (3 * n_zeros + ordered.shape[1] - 1) // 4, 1)
    is_unsigned = rows.min(axis=1, keepdims=True) >= 0
    is_many = is_unsigned & (rows >= _TIMES_USUAL * np.where(usual > 0, usual, small))
    row, time = np.nonzero((is_far | is_many) & (excess > 0))
    values, month = rows[row, time], time[:, None] + np.arange(-_REACH, _REACH + 1)

    def around(series: Floats, times: Ints, first: Array | int, last: Array | int) -> Floats:
        """Each candidate's values at some times, with NaN outside ``[first, last)``."""
        taken = series[row[:, None], times.clip(0, n - 1)]
        return np.where((times >= first) & (times < last), taken, np.nan)

    segment = np.searchsorted(bounds, time, "right")[:, None]
    level = np.fmax(
        usual[row, time], _medians(around(rows, month, *bounds[[segment - 1, segment]]))
    )
    if period > 1:
        phases = time[:, None] + period * np.array([-3, -2, -1, 1, 2, 3])
        level = np.fmax(level, _medians(around(rows, phases, 0, n)))
    noise = -np.sort(-around(distances, month, 0, n))[:, LONGEST] / _DEVIATIONS
    is_far = (values - level > least_z * noise) & is_far[row, time]
    is_many = (values >= _TIMES_USUAL / 2 * level) & is_many[row, time]

    kept = (is_far | is_many) & (_poisson_z(ordered, row, values, level) > -ndtri(tail))

    row, time, values, level = (each[kept] for each in (row, time, values, level))
    for run in _brief_runs(row * (n + 1) + time, values - level):
        top = run[values[run].argmax()]
        span = int(time[run[0]]), int(time[run[-1]]) + 1
        levels = float(values[top]), float(level[top])
        yield Extreme(int(row[top]), *span, *levels, not is_unsigned[row[top], 0])


def _poisson_z(ordered: Floats, row: Ints, values: Floats, levels: Floats) -> Floats:
    """How far some rows' values are above their levels, if the rows were Poisson counts.

    They count *units*, the smallest gap between two of a row's ``ordered`` values, from nearly its
    lowest. Twice the square root of such a count has a standard deviation of 1. A median may be a
    unit below the mean.
    """
    gaps = np.diff(ordered, axis=1)
    is_gap = gaps > 1e-9 * np.ptp(ordered, axis=1, keepdims=True)
    units = gaps.min(axis=1, where=is_gap, initial=np.inf)
    # Zeros and multiples of one amount are counts of that. Other whole numbers count ones.
    is_multiple = np.isfinite(units) & (ordered[:, 0] == 0)
    units = np.where((ordered % 1).any(axis=1) | is_multiple, units, np.minimum(units, 1))[row]
    lowest, units = (
        ordered[row, LONGEST],
        np.where(np.isfinite(units), units, 1e-9 * abs(values) + 1e-300),
    )
    roots = np.sqrt(np.maximum([values - lowest, levels - lowest + units], 0) / units)
    return 2 * (roots[0] - roots[1])


def monthly_medians(rows: Floats) -> Floats:
    """The month is cut short at the ends of the series."""
    from scipy.ndimage import median_filter

    # SciPy's filter is far quicker on one long series than along an axis.
    medians = median_filter(rows.ravel(), 2 * _REACH + 1).reshape(rows.shape)
    n = rows.shape[1]
    edges = np.flatnonzero(np.minimum(np.arange(n), np.arange(n)[::-1]) < _REACH)
    months = edges[:, None] + np.arange(-_REACH, _REACH + 1)
    inside = np.where((months >= 0) & (months < n), rows[:, months.clip(0, n - 1)], math.nan)
    medians[:, edges] = _medians(inside)
    return medians


def _medians(values: Floats) -> Floats:
    """Along the last axis, without NaN. It is far quicker than `numpy.nanmedian`, and silent."""
    counts = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    middle = np.concatenate([(counts - 1) // 2, counts // 2], axis=-1)
    return np.take_along_axis(np.sort(values), middle, -1).mean(axis=-1)


def _brief_runs(places: Ints, excess: Floats) -> Iterator[Ints]:
    """The indices of each run of consecutive places.

    Of a run that is too long, only the parts above half of its peak count, and only if brief.
    """

    def runs(indices: Ints) -> list[Ints]:
        return np.split(indices, np.flatnonzero(np.diff(places[indices]) > 1) + 1)

    for run in runs(np.arange(len(places))):
        parts = [run] if len(run) <= LONGEST else runs(run[excess[run] > excess[run].max() / 2])
        yield from (part for part in parts if 0 < len(part) <= LONGEST)
