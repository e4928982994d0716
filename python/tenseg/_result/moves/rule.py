"""The one rule behind every summary and size: what moved, as close to the change as it shows.

1. `weekly_moves` compares the medians of the *week* of 7 slices on each side. It depends on nothing
   but the date and the slices near it.
2. `nearest_moves` finds fainter ones. It compares a *window* of two weeks on each side, within the
   segments, and doubles that until some series differs by more than autocorrelated noise would.

Either gives *moves* only if one of them is *clear*. Both ignore outliers, so a spike is not a move.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._base.median import median
from tenseg._base.types import Array, Floats
from tenseg._result.moves.candidates import Candidates, Sample, parts_of, total_of
from tenseg._result.moves.noise import compare_means, compare_medians, compare_presence, winsorised
from tenseg._tensor import Tensor

WEEK = 7

#: The significance levels, in one set of candidates, of a clear move and of any move.
_CLEAR, _ANY = 0.002, 0.01

#: A weaker level. It is used beside a segment of under a week, where a test has little power; and
#: for a series with other evidence: it doubles or halves, or differs between the whole segments.
_WEAK = 0.05

#: A jump between the weeks with this t statistic is clear, even if it is followed by a fading that
#: makes the series look autocorrelated.
_OVERWHELMING = 12

#: A ratio of levels counts for at most this, so that one from zero is finite.
_LARGEST_RATIO = 50


@dataclass(frozen=True)
class Move:
    #: As in `Candidates`.
    source: int
    key: int
    #: The typical level on each side, and the numbers of slices that those are of.
    levels: tuple[float, float]
    lengths: tuple[int, int]
    #: Whether the levels are the medians of the weeks, and not the winsorised means of a window.
    is_weekly: bool
    #: The magnitude of its t statistic.
    score: float
    is_clear: bool

    @property
    def half_shift(self) -> float:
        """Half the change in level, which unlike the whole cannot overflow."""
        return self.levels[1] / 2 - self.levels[0] / 2


def fold_of(levels: tuple[float, float]) -> float:
    """The log of the higher level over the lower. Neither may be negative."""
    low, high = sorted(levels)
    return -math.log(max(low / high, 1 / _LARGEST_RATIO)) if high else 0.0


def week_of(period: int) -> int:
    """The slices in a *week*: 7, rounded up to whole cycles so that like is compared with like."""
    return period * math.ceil(WEEK / period)


def typical_level(values: Floats, is_weekly: bool) -> Floats:
    """A short week's median, or else the winsorised mean, along the last axis.

    The median of a long cycle, such as a day of hours, might be that of its nights alone.
    """
    if is_weekly and values.shape[-1] < 2 * WEEK:
        return median(values)
    return winsorised(values, at_least=1).mean(axis=-1)


def closest(
    weekly: Callable[[], list[Move]],
    nearest: Callable[[], list[Move]],
    has_one_scale: bool,
    shorter_segment: int,
) -> list[Move]:
    """The weekly moves if there are any, and otherwise the nearest.

    One week's activity on a ledger is worth telling as it is. Other data is often autocorrelated
    noise, whose weeks differ all the time, so there the second test comes first.
    """
    if 2 * shorter_segment < WEEK:
        return nearest()  # The week's median would be that of the next segment.
    if has_one_scale:
        return weekly() or nearest()
    moves = nearest()
    needs_weeks = moves and not any(move.is_weekly for move in moves)
    return (weekly() or moves) if needs_weeks else moves


def nearest_moves(
    sources: Sequence[Candidates],
    has_one_scale: bool,
    period: int,
    is_gradual: bool = False,
    known: Collection[tuple[int, int]] = (),
    more: Callable[[int], Sequence[Candidates]] = lambda reach: (),
) -> list[Move]:
    """The moves in the narrowest window that has a clear one; or none.

    ``has_one_scale`` says that the first source is the total, and the others are parts of it.
    ``known`` has the source and key of series that are known to differ between the segments.
    ``more`` reads further sources, as far as some reach on each side. A gradual change has no one
    time, so its whole segments are compared, and drift counts.
    """
    longest = max(sources[0].split, sources[0].n_times - sources[0].split)
    width = longest if is_gradual else 2 * week_of(period)
    while True:
        # The last window takes in the rest of the segments, rather than leave a little over.
        width = longest if 1.5 * width > longest else width
        sample = Sample.of([*sources, *more(width)], width, has_one_scale, period, known)
        if (moves := _in_window(sample, week_of(period), is_gradual)) or width == longest:
            return moves
        width *= 2


def weekly_moves(
    tensor: Tensor,
    split: int,
    has_one_scale: bool,
    period: int,
    known: Collection[tuple[int, int]] = (),
) -> list[Move]:
    """The moves between the weeks on each side of ``split``, even past other changes."""
    week = week_of(period)
    start = max(split - 2 * week, 0)
    near = tensor.between(start, min(split + 2 * week, tensor.n_times)).gathered()
    scale, near = near.safe_scale(), near.rescaled()
    total = total_of(near.slice_sums(np.asarray)[0], split - start)
    sources = [total, *parts_of(near, split - start, week)]
    return moves_between_weeks(
        Sample.of(sources, 2 * week, has_one_scale, period, known), week, scale
    )


def moves_between_weeks(sample: Sample, week: int, scale: float = 1.0) -> list[Move]:
    """The sample has two weeks on each side, by which the noise is measured."""
    if not len(sample.keys):
        return []
    t, p_values = compare_medians(sample.levels, sample.least_variances, sample.split, week)
    # A launch in bursts is too noisy for its median to be clear, but not too sparse to be certain.
    p_values = np.minimum(p_values, compare_presence(sample.values, sample.split))
    is_clear = p_values < _CLEAR * sample.shares
    return _moves(sample, sample.sides(week), t, p_values, is_clear, scale, is_weekly=True)


def _in_window(sample: Sample, week: int, is_gradual: bool) -> list[Move]:
    """A move's levels are the weeks' medians if the weeks too show it, however weakly."""
    if not len(sample.keys):
        return []
    tested = sample.levels, sample.least_variances, sample.split
    t, p_values, if_drifting = compare_means(*tested)
    shorter = min(sample.split, sample.values.shape[1] - sample.split)
    if shorter < WEEK:
        is_clear = p_values < _WEAK * sample.shares
    else:
        is_clear = (p_values if is_gradual else if_drifting) < _CLEAR * sample.shares
    if shorter < week or is_gradual:
        return _moves(sample, sample.sides(None), t, p_values, is_clear)
    weekly_t, weekly_p = compare_medians(*tested, week)
    is_clear |= np.abs(weekly_t) > _OVERWHELMING
    wide = _moves(sample, sample.sides(None), t, p_values, is_clear)
    shown = t * (weekly_p < _WEAK)
    weekly = _moves(sample, sample.sides(week), shown, p_values, is_clear, is_weekly=True)
    return list({(move.source, move.key): move for move in (*wide, *weekly)}.values())


def _moves(
    sample: Sample,
    sides: tuple[Floats, Floats],
    t: Floats,
    p_values: Floats,
    is_clear: Array,
    scale: float = 1.0,
    is_weekly: bool = False,
) -> list[Move]:
    """The rows that differ, with levels that differ as ``t`` does; or none if none is clear."""
    if not is_clear.any():
        return []
    typical = np.array([typical_level(side, is_weekly) for side in sides])
    is_doubled = (typical.min(axis=0) >= 0) & (typical.max(axis=0) >= 2 * typical.min(axis=0))
    limits = np.where(sample.is_known, _WEAK, np.where(is_doubled, _WEAK, _ANY) * sample.shares)
    is_move = (is_clear | (p_values < limits)) & ((typical[1] - typical[0]) * t > 0)
    with np.errstate(over="ignore"):
        before, after = np.nan_to_num(typical * sample.units * scale).tolist()
    moves = [
        Move(
            source=int(sample.sources[row]),
            key=int(sample.keys[row]),
            levels=(before[row], after[row]),
            lengths=(sides[0].shape[1], sides[1].shape[1]),
            is_weekly=is_weekly,
            score=float(abs(t[row])),
            is_clear=bool(is_clear[row]),
        )
        for row in np.flatnonzero(is_move)
        if before[row] != after[row]
    ]
    return moves if any(move.is_clear for move in moves) else []
