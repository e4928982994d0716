"""Which amounts can be followed, and the scale of each layer's, so that no unit matters."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.flows.intake import Rows
from tenseg._episodes.shared.parts import Arrays
from tenseg._events.ledger.summary import ALWAYS_HUGE, HUGE

#: Why an amount is not followed, in the order of `Layers.n_unfollowed`.
UNFOLLOWED = ("missing", "zero", "dust", "impossibly large")

#: No amount is so many times the median of the senders' largest. Among ten or fewer, the upper
#: decile is the greatest, and cannot show that.
_WIDEST = 1e24


@dataclass(frozen=True, eq=False)
class Layers(Arrays):
    """Some whole layers. Their layer i has the rows from ``offsets[i]`` to ``offsets[i + 1]``."""

    rows: Rows
    offsets: Ints
    #: Each row's amount without its sign; or 0 if it is one of `UNFOLLOWED`.
    sizes: Floats
    #: Each layer's median of its distinct sizes other than 0; or 0 if it has none.
    medians: Floats
    #: The number of amounts of each kind that is not followed, but for items with no price.
    n_unfollowed: Ints

    @classmethod
    def of(cls, rows: Rows) -> Layers:
        offsets, sizes = np.r_[run_starts(rows.layers), len(rows)], np.abs(rows.amounts)
        largest = np.zeros(rows.sources.max(initial=0) + 1)
        spans = (slice(*ends) for ends in pairwise(offsets.tolist()))
        scales = [_scale(sizes[span], rows.sources[span], largest) for span in spans]
        dust, medians, huge = np.reshape(scales, (-1, 3)).T
        is_huge = sizes >= huge.repeat(np.diff(offsets))
        is_followed = (sizes > dust.repeat(np.diff(offsets))) & ~is_huge
        others = np.flatnonzero(~is_followed)
        own = sizes[others]
        reasons = np.select([np.isnan(own), own == 0, is_huge[others]], [0, 1, 3], 2)
        n_unfollowed = np.bincount(reasons[(reasons > 1) | ~rows.has_item[others]], minlength=4)
        sizes[others] = 0
        return cls(rows, offsets, sizes, medians, n_unfollowed)

    @property
    def is_followed(self) -> Array:
        return (self.sizes > 0) | self.rows.has_item

    @property
    def volumes(self) -> Floats:
        """What each row adds to a volume: its size; or 1 for an item, in a layer with no prices."""
        if self.rows.items is None:
            return self.sizes
        return np.where(self.spread(self.medians > 0), self.sizes, self.rows.has_item)

    def spread(self, values: Array) -> Array:
        """Each layer's value, at each of its rows."""
        return values.repeat(np.diff(self.offsets))

    def totals(self, values: Array) -> Array:
        """The sum of each layer's values."""
        return np.add.reduceat(values, self.offsets[:-1], dtype=np.result_type(values, np.int64))

    def layer_of(self, rows: Array | int) -> Ints:
        return self.offsets.searchsorted(rows, "right") - 1


def _scale(sizes: Floats, senders: Array, largest: Floats) -> tuple[float, float, float]:
    """The most that is dust, the median, and the least that is impossible. ``largest`` is scratch.

    Spam repeats a few amounts, or comes from a few senders. So only distinct amounts count, and for
    the upper limit only each sender's largest.
    """
    sizes = np.where(sizes < ALWAYS_HUGE, sizes, 0)
    np.maximum.at(largest, senders, sizes)
    tops, largest[senders] = _distinct(largest.take(senders)), 0
    if not len(tops):
        return 0, 0, ALWAYS_HUGE
    huge = min(HUGE * _decile(tops), _WIDEST * tops[(len(tops) - 1) // 2], ALWAYS_HUGE)
    sizes = _distinct(sizes)
    sizes = sizes[: sizes.searchsorted(huge)]
    dust = _decile(sizes) / HUGE
    return dust, sizes[(sizes.searchsorted(dust, "right") + len(sizes) - 1) // 2], huge


def _distinct(sizes: Floats) -> Floats:
    """Ascending, and without 0."""
    sizes = np.sort(np.append(sizes, 0))
    return sizes[1:][sizes[1:] != sizes[:-1]]


def _decile(ascending: Floats) -> float:
    return ascending[len(ascending) * 9 // 10]
