"""The scan for spells in NumPy: the reference for ``rust/src/episodes/spells.rs``."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Array, Floats, Ints

#: How many times the parts of a series before and after a spell are searched again.
_DEPTH = 8


def find_spells(
    offsets: Ints,
    times: Array,
    values: Ints,
    clock: Floats,
    rule: tuple[int, int, float],
    n_threads: int,
) -> tuple[Ints, Ints]:
    """The positions of the first and last stored value of every series' spells, ascending.

    Series i has the positive ``values[offsets[i]:offsets[i + 1]]`` at the same part of ``times``.
    A window that holds y, where ``clock`` expects e of the series' total, has the Poisson deviance
    y log(y / e) − y + e. The window with the greatest is a spell, and the parts before and after it
    are searched in turn. ``rule`` has a spell's most periods, its least y and its least y / e.
    """
    longest, least, ratio = rule
    sums = np.r_[0, np.cumsum(values)]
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
        part, firsts = _ranges(low, high)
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
        part, lasts = _ranges(first, high)
        last = lasts[_first_best(part, deviance(first[part], lasts))]
        part, firsts = _ranges(low, last + 1)
        first = firsts[_first_best(part, deviance(firsts, last[part]))]
        found.append(np.array([first, last]))
        low, high = np.r_[low, last + 1], np.r_[first, high]
    first, last = np.sort(np.hstack(found))
    return first, last


def _ranges(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """The members of each half-open range, each after the number of its range."""
    sizes = high - low
    part = np.repeat(np.arange(len(low)), sizes)
    return part, np.arange(len(part)) + (high - np.cumsum(sizes))[part]


def _first_best(part: Ints, scores: Array) -> Ints:
    """The position of the first greatest score in each part."""
    highest = np.maximum.reduceat(scores, np.flatnonzero(np.diff(part, prepend=-1)))
    positions = np.flatnonzero(scores == highest[part])
    return positions[np.diff(part[positions], prepend=-1) > 0]
