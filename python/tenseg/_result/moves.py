"""The one rule behind every summary and size: what moved, in the nearest window that shows it.

The *window* is first a *week* of 7 slices on each side of the change. It is doubled, up to the
whole segments, until some series differs *clearly* between the sides: by more than autocorrelated
noise would. The *moves* are then all the series that differ in that window. The tests ignore
outliers, so a spike is not a move, and nothing much further away than the window plays any part.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tenseg._base.types import Array, Floats
from tenseg._result.column_units import unit_rows
from tenseg._result.noise import compare, winsorised
from tenseg._streams.activity import rounded
from tenseg._streams.cycle import without_cycle
from tenseg._tensor import Series

WEEK = 7

#: The significance levels, in one set of candidates, of a clear move and of any move.
_CLEAR, _ANY = 0.002, 0.01

#: The level where more cannot be asked, beside a segment of under a week; and where it need not be,
#: for a series that is known to differ between the whole segments.
_WEAK = 0.05

#: A series that is active in fewer slices near the change cannot have moved.
_LEAST_ACTIVE = 3

#: A wide window takes only as many of the first candidates as have so many values in it.
MOST_VALUES = 2**20


@dataclass(frozen=True, eq=False)
class Candidates:
    """Series of one kind, such as a mode's totals, in the data's own units."""

    rows: Series
    #: The change's index in these rows.
    split: int
    #: How many series they were chosen from, for the Bonferroni correction.
    count: int
    #: How many of the first rows are known to differ between the whole segments.
    n_known: int = 0

    def within(self, reach: int) -> Candidates:
        """Only so many slices on each side."""
        start, end = max(self.split - reach, 0), min(self.split + reach, self.rows.n_times)
        return replace(self, rows=self.rows.between(start, end), split=self.split - start)


@dataclass(frozen=True)
class Move:
    #: Which set of candidates, and which of its rows.
    source: int
    row: int
    #: The typical level on each side, and the numbers of slices that those are of.
    levels: tuple[float, float]
    lengths: tuple[int, int]
    #: Whether the weeks on either side show it plainly. The levels are then their medians, and
    #: otherwise the winsorised means of the window.
    is_plain: bool
    #: The t statistic's magnitude, and whether that is enough to settle the window.
    score: float
    is_clear: bool

    @property
    def half_shift(self) -> float:
        """A half cannot overflow."""
        return self.levels[1] / 2 - self.levels[0] / 2


def week_of(period: int) -> int:
    """The first window. It holds whole cycles, so that it compares like with like."""
    return period * math.ceil(WEEK / period)


def nearest_moves(
    sources: Sequence[Candidates],
    has_one_scale: bool,
    period: int = 1,
    is_gradual: bool = False,
    more: Callable[[int], Sequence[Candidates]] = lambda reach: (),
) -> list[Move]:
    """The moves in the narrowest window that has a clear one; or none.

    The significance level is divided equally among a set's series. With ``has_one_scale``, the
    first set is the total, and each series instead gets its share of that: one that carries half of
    the activity needs less evidence than one of thousands of small ones. ``more`` reads further
    sets, as far as some reach on each side.

    A gradual change has no one time, so its whole segments are compared, and drift counts.
    """
    longest = max(sources[0].split, sources[0].rows.n_times - sources[0].split)
    width = longest if is_gradual else week_of(period)
    read = cache(lambda reach: [*(each.within(reach) for each in sources), *more(reach)])
    while True:
        # The noise is measured over at least two weeks on each side.
        near = read(max(width, 2 * week_of(period)))
        total = float((near[0].rows.values / near[0].rows.n_times).sum()) * has_one_scale
        moves = [
            move
            for number, source in enumerate(near)
            for move in _moves(number, source, total, width, period, is_gradual)
        ]
        if any(move.is_clear for move in moves):
            return moves
        if width >= longest:
            return []
        width *= 2


def _moves(
    number: int, source: Candidates, total: float, width: int, period: int, is_gradual: bool
) -> Iterator[Move]:
    """``total`` is the mean of the total, or 0 if the series are not parts of it."""
    n, split, week = source.rows.n_times, source.split, week_of(period)
    rows = np.flatnonzero(source.rows.counts >= _LEAST_ACTIVE)[: max(MOST_VALUES // n, 1)]
    if not len(rows):
        return
    scaled, units = unit_rows(source.rows.take(rows))
    values = rounded(scaled.to_dense())
    levels = without_cycle(_stabilised(values), period, WEEK)
    t, p_values, p_if_drifting = compare(levels[:, :split], levels[:, split:], width)
    shares = (values.mean(axis=1) * units / total).clip(1e-300, 1) if total else 1 / source.count
    if min(split, n - split) < WEEK:
        is_clear = p_values < _WEAK * shares
    else:
        is_clear = (p_values if is_gradual else p_if_drifting) < _CLEAR * shares
    is_move = is_clear | (p_values < np.where(rows < source.n_known, _WEAK, _ANY * shares))
    if not len(chosen := np.flatnonzero(is_move)):
        return

    before, after = np.hsplit(values[chosen], [split])
    weeks = before[:, -week:], after[:, :week]
    windows = winsorised(before, at_least=1)[:, -width:], winsorised(after, at_least=1)[:, :width]
    medians = np.array([np.median(side, axis=1) for side in weeks])
    means = np.array([side.mean(axis=1) for side in windows])
    shifts = means[1] - means[0]
    is_plain = _is_plain(*weeks, shifts, week) & (not is_gradual)
    typical = np.where(is_plain, medians, means) * units[chosen]
    for i in np.flatnonzero(shifts * t[chosen] > 0):
        first, second = (side.shape[1] for side in (weeks if is_plain[i] else windows))
        yield Move(
            source=number,
            row=int(rows[chosen[i]]),
            levels=(float(typical[0, i]), float(typical[1, i])),
            lengths=(first, second),
            is_plain=bool(is_plain[i]),
            score=float(abs(t[chosen[i]])),
            is_clear=bool(is_clear[chosen[i]]),
        )


def _is_plain(before: Floats, after: Floats, shifts: Floats, week: int) -> Array:
    """Whether the weeks' middle halves are apart, and their medians show a third of the shift.

    A segment may be shorter than a week. The rest of that week is then taken to be as unfavourable
    as the segment's own worst slice, which bounds its median if the segment is most of the week.
    """
    signs = np.sign(shifts)[:, None]
    low, high = np.sort(signs * before), np.sort(signs * after)
    is_apart = np.quantile(low, 0.75, axis=1) <= np.quantile(high, 0.25, axis=1)
    low = np.pad(low, [(0, 0), (0, week - low.shape[1])], "edge")
    high = np.pad(high, [(0, 0), (week - high.shape[1], 0)], "edge")
    return is_apart & (3 * (np.median(high, axis=1) - np.median(low, axis=1)) >= np.abs(shifts))


def _stabilised(values: Floats) -> Floats:
    """Each row's asinh, standardised. It is nearly linear if signed, and otherwise a logarithm."""
    scales = winsorised(np.abs(values)).mean(axis=1) * np.where(values.min(axis=1) < 0, 3, 0.1)
    levels = np.arcsinh(values / np.maximum(scales, 1e-100)[:, None])
    levels -= levels[:, :1]
    return levels / np.maximum(levels.std(axis=1, keepdims=True), 1e-100)
