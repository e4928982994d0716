"""The z-score of each jump in the size test's streams. `steps` defines jumps and moves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._base.median import median
from tenseg._base.runs import numbered_runs
from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Floats
from tenseg._search.calibrated.change import INTERVAL_DROP
from tenseg._search.calibrated.kernels import Kernels
from tenseg._search.calibrated.steps import JUMP_PER_MOVE, WEIGHTS, WIDTH, Window
from tenseg._streams.activity import Group
from tenseg._streams.cycle import without_cycle
from tenseg._streams.levels import levels_of

#: The windows in which the moves' standard deviation is estimated. Trimming removes the moves that
#: come from other changes and from outliers.
WIDE: Window = 120, 0.15
_NARROW: Window = 36, 0.25

#: A positive stream is heteroscedastic if a narrow window's standard deviation is this multiple of
#: the wide one's.
_UNEVEN = 2.0

#: A jump is capped at this multiple of the shift in the median, so that outliers make no jump.
_MOST_PER_HELD = 1.5

#: A jump with a lower z-score is not tested, even as an end of an excursion or of a silence.
_LEAST_Z = 2.5

#: Values that are measured at a time. The work needs about ten copies of them.
_BATCH = 2**19


@dataclass(frozen=True)
class Step:
    """A time at which one stream jumps."""

    time: int
    #: The earliest and the latest time that fit almost as well.
    interval: tuple[int, int]
    is_rise: bool
    #: The jump's size over its standard deviation; and the same as one end of an excursion, so
    #: that the moves across the other end are not noise.
    z: float
    z_as_end: float
    #: The number of moves that the standard deviation was measured on.
    n_moves: int


@dataclass(frozen=True, eq=False)
class Stream:
    """One stream of the size test, with its steps."""

    #: The values on the scale of `levels_of`, with any cycle and without it.
    raw_levels: Floats
    levels: Floats
    steps: list[Step]
    #: Its group, and its row there.
    group: Group
    row: int
    #: The log of its Bonferroni factor.
    cost: float

    @property
    def values(self) -> Floats:
        return self.group.values[self.row]

    def moved(self, time: int) -> float:
        """The shift in the mean value at ``time``, over the next few slices or twice as many."""
        before, after = self.values[max(time - 2 * WIDTH, 0) : time], self.values[time:]
        return float(max(abs(after[:k].mean() - before[-k:].mean()) for k in (WIDTH, 2 * WIDTH)))

    def is_material(self, time: int, is_temporary: bool = False) -> bool:
        """Whether the mean shifts by the group's `least_shift`, or a fifth of it if temporary."""
        if (least := self.group.least_shift) is None:
            return True
        sides = least[time - WIDTH : time], least[time : time + WIDTH]
        return self.moved(time) >= min(map(median, sides)) / (5 if is_temporary else 1)


def measure(
    groups: Sequence[Group], shortest: int, period: int, backend: Kernels, only_newest: bool = False
) -> list[Stream]:
    """The streams that have a step worth testing; with ``only_newest``, at their very end."""
    streams = []
    for group in groups:
        cost = math.log(len(groups) * len(group.values))
        for rows in numbered_runs(len(group.values), group.values.shape[1], _BATCH):
            raw, variances = levels_of(group.values[rows])
            levels = without_cycle(raw, period, WIDTH)
            if only_newest:
                kept = _may_have_just_jumped(levels)
                rows, raw, levels, variances = rows[kept], raw[kept], levels[kept], variances[kept]
            if len(rows):
                found = _steps(group.values[rows], levels, variances, shortest, backend)
                streams += [
                    Stream(raw[i], levels[i], steps, group, int(rows[i]), cost)
                    for i, steps in found.items()
                ]
    return streams


def _steps(
    values: Floats, levels: Floats, variances: Floats, shortest: int, backend: Kernels
) -> dict[int, list[Step]]:
    """The steps of each row that has any. ``variances`` are the least that the levels can have."""
    levels, active = np.ascontiguousarray(levels), np.ascontiguousarray(values != 0)
    table = backend.find_steps(levels, active, shortest, (WIDE, _NARROW), n_threads())
    table = table[table[:, 5] >= WIDTH]  # Student's t needs some degrees of freedom.
    (owners, times), (jumps, held) = table[:, :2].T.astype(int), table[:, 2:4].T
    wide_moves, narrow_moves = table[:, 4:6].T, table[:, 6:8].T

    # A signed stream's variance may change freely, so the noisiest nearby window is used.
    # Where a stream has empty slices, a narrow window mostly measures the edges of its gaps.
    wide, narrow = _deviation(wide_moves, WIDE), _deviation(narrow_moves, _NARROW)
    lowest = values.min(axis=1)[owners]
    is_uneven = (narrow_moves[1] > 0) & ((lowest < 0) | (lowest > 0) & (narrow > _UNEVEN * wide))
    n_moves = np.where(is_uneven, narrow_moves[1], wide_moves[1])
    # Two rows: for a step on its own, and for one end of an excursion.
    measured = np.maximum([wide, _deviation(wide_moves, WIDE, WIDTH)], narrow * is_uneven)
    # The moves nearby understate the noise where a step takes a stream down to a few counts.
    around = owners[:, None], times[:, None] + np.arange(-WIDTH, WIDTH)
    usual = np.sqrt(measured**2 + 2 * variances[around].mean(axis=1))

    sizes = np.minimum(np.abs(jumps), _MOST_PER_HELD * held * np.sign(jumps))
    z, z_as_end = (sizes / (JUMP_PER_MOVE * usual)).round(6)
    steps: dict[int, list[Step]] = {}
    for i in np.flatnonzero(z > _LEAST_Z):
        place = _place(levels[owners[i]], times[i], usual[0, i], shortest)
        step = Step(*place, jumps[i] > 0, z[i], z_as_end[i], int(n_moves[i]))
        steps.setdefault(owners[i], []).append(step)
    return steps


def _may_have_just_jumped(levels: Floats) -> Array:
    """A quick screen, which spares a monitor from measuring every stream at every slice."""
    jumps = levels[:, -WIDTH:] @ WEIGHTS - levels[:, -2 * WIDTH : -WIDTH] @ WEIGHTS[::-1]
    recent = levels[:, -WIDE[0] : -WIDTH]
    moves = np.median(np.abs(recent[:, WIDTH:] - recent[:, :-WIDTH]), axis=1)
    return np.abs(jumps) > _LEAST_Z * moves


def _place(
    levels: Floats, peak: int, usual_move: float, shortest: int
) -> tuple[int, tuple[int, int]]:
    """The maximum-likelihood split near the jump's peak, and its confidence interval.

    An outlier can shift the peak. So each level is first clipped to the range between the two
    sides' medians.
    """
    first, span = max(peak - 2 * WIDTH + 1, 0), 2 * WIDTH - 1
    before, after = median(levels[first:peak]), median(levels[peak : peak + span])
    near = levels[first : peak + span].clip(min(before, after), max(before, after))
    odds = (near - (before + after) / 2) * (after - before) / (usual_move**2 / 2)
    splits = np.arange(max(peak - WIDTH, shortest), min(peak + WIDTH, len(levels) - shortest) + 1)
    likelihood = -np.cumsum(odds)[splits - first - 1].round(6)
    tied = splits[likelihood == likelihood.max()]
    allowed = splits[likelihood >= likelihood.max() - INTERVAL_DROP]
    return int(tied[np.abs(tied - peak).argmin()]), (int(allowed[0]), int(allowed[-1]))


def _deviation(moves: Floats, window: Window, n_foreign: int = 0) -> Floats:
    """The standard deviation of normal moves that have these trimmed mean squares and counts.

    ``n_foreign`` of the trimmed moves are known to belong to another change.
    """
    from scipy.special import ndtri

    mean_square, count = moves[0], moves[1].clip(WIDTH)
    n_kept = count - np.ceil(window[1] * count)
    kept = n_kept / (np.maximum(count - n_foreign, n_kept) + 0.5)
    limit = ndtri((1 + kept) / 2)
    share_left = 1 - limit * np.exp(-(limit**2) / 2) * math.sqrt(2 / math.pi) / kept
    return np.sqrt(mean_square / share_left)
