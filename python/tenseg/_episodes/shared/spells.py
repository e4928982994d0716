"""The scan for *spells*: windows in which a series is far above its own average.

`find_spells` is the NumPy twin of ``rust/src/episodes/shared/spells.rs``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.extension import core_for, for_kernel
from tenseg._base.runs import run_starts
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.shared.parts import Table
from tenseg._episodes.shared.sums import Sums, ranges, running_total

#: How many times the parts of a series before and after a spell are searched again.
_DEPTH = 8

#: A spell's sum is at least this many times its expected share of the series' total.
_RATIO = 2.0


@dataclass(frozen=True, eq=False)
class Spells(Table):
    """The spells of some series, as a table."""

    #: The series that each belongs to, counting only those that have any values.
    series: Ints
    #: Its half-open range among the stored values.
    first: Ints
    stop: Ints
    #: Its half-open range of periods.
    start: Ints
    end: Ints
    #: The series' sum within the window, and over all periods.
    inside: Floats
    total: Floats

    @classmethod
    def of(cls, sums: Sums, clock: Floats, longest: int, least: int, backend: str) -> Spells:
        """Those of each row that last at most ``longest`` periods, and sum to ``least`` or more."""
        offsets = sums.offsets()
        times, values = sums.columns.astype(np.int32), sums.values.astype(np.int64)
        find = core.find_spells if (core := core_for(backend)) else find_spells
        first, last = find(
            offsets, times, values, for_kernel(clock, float), (longest, least, _RATIO)
        )
        series = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))[first]
        start, end = times[first].astype(np.int64), times[last].astype(np.int64) + 1
        before = running_total(values)
        inside, total = before[last + 1] - before[first], np.diff(before[offsets])[series]
        return cls(series, first, last + 1, start, end, inside.astype(float), total.astype(float))


def find_spells(
    offsets: Ints, times: Array, values: Ints, clock: Floats, rule: tuple[int, int, float]
) -> tuple[Ints, Ints]:
    """The positions of the first and last stored value of every series' spells, ascending.

    Series i has the positive ``values[offsets[i]:offsets[i + 1]]`` at the same part of ``times``.
    ``clock`` has the share of a series' total that is expected before each period. A window with
    the sum y, where e is expected, has the Poisson deviance y log(y / e) − y + e. The window with
    the greatest is a spell, and the parts before and after it are searched in turn. ``rule`` has a
    spell's greatest length in periods, its least y and its least y / e.
    """
    longest, least, ratio = rule
    sums = running_total(values)
    totals = np.repeat(np.diff(sums[offsets]), np.diff(offsets)).astype(float)

    def deviance(first: Ints, last: Ints) -> Array:
        held = sums[last + 1] - sums[first]
        expected = totals[first] * (clock[times[last] + 1] - clock[times[first]])
        obeys = (
            (times[last] - times[first] < longest) & (held >= least) & (held >= ratio * expected)
        )
        # Rounded, so that the last bit of a logarithm does not settle a tie.
        return np.where(obeys, held * np.log(held / expected) - held + expected, 0).astype("f4")

    found = [np.empty((2, 0), np.int64)]
    low, high = offsets[:-1], offsets[1:]
    for _ in range(_DEPTH):
        low, high = low[low < high], high[low < high]
        # From each position, try windows of 1, 2, 3… values, in steps that grow by a quarter.
        part, firsts = _numbered_ranges(low, high)
        best, step = np.zeros(len(firsts), np.float32), 0
        alive = np.arange(len(firsts))
        while len(alive := alive[firsts[alive] + step < high[part[alive]]]):
            best[alive] = np.maximum(best[alive], deviance(firsts[alive], firsts[alive] + step))
            alive = alive[times[firsts[alive] + step] - times[firsts[alive]] < longest]
            step += 1 + step // 4
        chosen = _first_best(part, best)
        chosen = chosen[best[chosen] > 0]
        low, high, first = low[part[chosen]], high[part[chosen]], firsts[chosen]
        # The steps skip some lengths, so move each end in turn to its best place.
        part, lasts = _numbered_ranges(first, high)
        last = lasts[_first_best(part, deviance(first[part], lasts))]
        part, firsts = _numbered_ranges(low, last + 1)
        first = firsts[_first_best(part, deviance(firsts, last[part]))]
        found.append(np.array([first, last]))
        low, high = np.r_[low, last + 1], np.r_[first, high]
    first, last = np.sort(np.hstack(found))
    return first, last


def _numbered_ranges(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """For each member of some half-open ranges: the number of its range, and the member."""
    return np.repeat(np.arange(len(low)), high - low), ranges(low, high)


def _first_best(part: Ints, scores: Array) -> Ints:
    """The position of the first greatest score in each part."""
    highest = np.maximum.reduceat(scores, run_starts(part))
    positions = np.flatnonzero(scores == highest[part])
    return positions[run_starts(part[positions])]
