"""Finding the spikes of some series: runs of up to three slices that are far from the usual.

The *usual* level at a slice is the median of the *month* of 29 slices around it. A slice is extreme
if it is four times the usual, or further above it than normal noise would ever be. Either way it
must also be beyond Poisson noise, and stand out from its own segment and its phase of any cycle. A
series with negative values can spike downwards too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tenseg._base.runs import bounded_runs
from tenseg._base.types import Array, Floats, Ints

#: A month's slices, counted from its middle one.
_MONTH = np.arange(-14, 15)

#: A shorter series has no usual level to speak of.
FEWEST_TIMES = 10

#: Four slices can be a segment of their own.
LONGEST = 3

#: A value is extreme from this multiple of the usual level.
TIMES_USUAL = 4

#: The chance that normal or Poisson noise gives any spike.
_LEVEL = 1e-3

#: The noise is measured by this quantile of the distances from the usual, which a spike leaves
#: alone. For normal noise it is the second number of standard deviations.
_QUANTILE, _DEVIATIONS = 0.86, 1.476


@dataclass(frozen=True)
class Extreme:
    row: int
    start: int
    end: int
    #: The furthest value in the run, and the usual level there.
    peak: float
    usual: float
    is_signed: bool


def find_extremes(
    rows: Floats, n_rows: int, bounds: Sequence[Ints], period: int
) -> Iterator[Extreme]:
    """``rows`` are some of ``n_rows`` series, and ``bounds`` has each row's segments' ends."""
    from scipy.special import ndtri, stdtrit

    n, usual = rows.shape[1], monthly_medians(rows)
    tail, distances, ordered = _LEVEL / (n * n_rows), np.abs(rows - usual), np.sort(rows)
    least_z, is_signed = -stdtrit(n / 4, tail), ordered[:, :1] < 0
    noise = np.sort(distances)[:, round(_QUANTILE * (n - 1)), None] / _DEVIATIONS
    is_far = (distances > least_z * noise) & (is_signed | (rows > usual))
    # Where most slices are empty, a spike must be many times the lower quartile of the others.
    n_zeros = np.count_nonzero(ordered[:, :-LONGEST] == 0, axis=1, keepdims=True)
    small = np.take_along_axis(ordered, (3 * n_zeros + n - LONGEST - 1) // 4, 1)
    is_many = ~is_signed & (rows > usual) & (rows >= TIMES_USUAL * np.where(usual, usual, small))
    row, time = np.nonzero(is_far | is_many)
    if not len(row):
        return

    def around(series: Floats, steps: Ints, first: Array | int = 0, end: Array | int = n) -> Floats:
        """The values so many steps from each candidate, with NaN outside ``[first, end)``."""
        times = time[:, None] + steps
        taken = series[row[:, None], times.clip(0, n - 1)]
        return np.where((times >= first) & (times < end), taken, np.nan)

    # With the rows end to end, one search finds each candidate's segment.
    ends = np.concatenate([own + i * n for i, own in enumerate(bounds)])
    after = ends.searchsorted(row * n + time, "right")
    first, end = (ends[[after - 1, after]] - row * n)[..., None]
    # From here on, a downward spike is turned over.
    signs = np.sign(rows - usual)[row, time]
    others = [usual[row, time], _medians(around(rows, _MONTH, first, end))]
    if period > 1:
        others.append(_medians(around(rows, period * np.array([-3, -2, -1, 1, 2, 3]))))
    values, levels = signs * rows[row, time], np.fmax.reduce(signs * others)
    local_noise = -np.sort(-around(distances, _MONTH))[:, LONGEST] / _DEVIATIONS
    kept = is_far[row, time] & (values - levels > least_z * local_noise)
    kept |= is_many[row, time] & (values >= TIMES_USUAL / 2 * levels)
    lowest = np.where(signs > 0, ordered[row, LONGEST], -ordered[row, -1 - LONGEST])
    # Twice the square root of a Poisson count has a standard deviation of 1. A median may be one
    # below the mean.
    units = np.maximum(_units(ordered)[row], 1e-9 * np.abs(values - levels) + 1e-300)
    roots = np.sqrt(np.maximum([values - lowest, levels - lowest + units], 0) / units)
    kept &= 2 * (roots[0] - roots[1]) > -ndtri(tail)

    row, time, values, levels, signs = (each[kept] for each in (row, time, values, levels, signs))
    for run in _brief_runs(row * (n + 1) + time, excess := values - levels):
        top = run[excess[run].argmax()]
        peak, level = float(signs[top] * values[top]), float(signs[top] * levels[top])
        span = int(time[run[0]]), int(time[run[-1]]) + 1
        yield Extreme(int(row[top]), *span, peak, level, bool(is_signed[row[top], 0]))


def _units(ordered: Floats) -> Floats:
    """What each sorted row would be counting, if it were counts; or 0.

    That is the smallest gap between two values, but at most 1 for whole numbers; unless the row has
    zeros, and so may be multiples of one amount.
    """
    usual = ordered[:, :-LONGEST]
    gaps = np.diff(usual)
    is_gap = gaps > 1e-9 * np.ptp(usual, axis=1, keepdims=True)
    units = np.where(is_gap.any(axis=1), gaps.min(axis=1, where=is_gap, initial=np.inf), 0)
    counts_ones = ~(usual % 1).any(axis=1) & ((usual[:, 0] != 0) | (units == 0))
    return np.where(counts_ones, 1, units)


def monthly_medians(rows: Floats) -> Floats:
    """The month is cut short at the ends of the series.

    SciPy's `median_filter` is not used: in 1.15 it gives wrong values, and can corrupt memory.
    """
    n, half = rows.shape[1], len(_MONTH) // 2
    joined = np.concatenate([np.zeros(half), rows.ravel(), np.zeros(half + 1)])
    # Two consecutive months share all but one slice each, so one sort serves both: the median is
    # the month's own slice, clipped to the middle two of the shared ones.
    pairs = sliding_window_view(joined, len(_MONTH) + 1)[::2]
    found = np.empty((len(pairs), 2))
    for run in bounded_runs(*pairs.shape):
        part = pairs[run]
        shared = np.sort(part[:, 1:-1])
        for side, own in enumerate((part[:, 0], part[:, -1])):
            found[run, side] = own.clip(shared[:, half - 1], shared[:, half])
    medians = found.ravel()[: rows.size].reshape(rows.shape)
    # The rows were joined end to end, so those of their ends are still wrong.
    times = np.r_[: min(half, n), max(n - half, half) : n]
    months = times[:, None] + _MONTH
    inside = np.where((months >= 0) & (months < n), rows[:, months.clip(0, n - 1)], np.nan)
    medians[:, times] = _medians(inside)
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
