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
        """*Dust* is at most a millionth of its layer's upper decile, and an impossible amount a
        million times it. The decile is of the distinct amounts, as spam repeats a few.
        """
        offsets, sizes = np.r_[run_starts(rows.layers), len(rows)], np.abs(rows.amounts)
        scales = [_scale(sizes[first:stop]) for first, stop in pairwise(offsets.tolist())]
        deciles, medians = np.reshape(scales, (-1, 2)).T
        deciles = deciles.repeat(np.diff(offsets))
        is_huge = sizes >= np.minimum(deciles * HUGE, ALWAYS_HUGE)
        is_followed = (sizes > deciles / HUGE) & ~is_huge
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


def _scale(sizes: Floats) -> tuple[float, float]:
    """The upper decile and the median."""
    sizes = np.sort(sizes)
    sizes = sizes[sizes.searchsorted(0, "right") : sizes.searchsorted(ALWAYS_HUGE)]
    if not len(sizes):
        return 1, 0
    sizes = sizes[run_starts(sizes)]
    decile = sizes[len(sizes) * 9 // 10]
    first, stop = sizes.searchsorted(decile / HUGE, "right"), sizes.searchsorted(decile * HUGE)
    return decile, sizes[(first + stop - 1) // 2]
