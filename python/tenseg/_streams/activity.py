"""The size test's streams: the total, and the totals of each mode's busiest entries.

They are in the data's own units, as stabilising would shrink a 20-fold rise to about 3-fold.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats, Ints
from tenseg._streams.family import as_streams
from tenseg._tensor import CellTable, Tensor

#: Every entry of a mode up to this long is tested. Of a longer mode, only the `_BUSIEST` are.
SHORT_MODE = 32
_BUSIEST = 16

#: Accounts come and go all the time. So one entry of a long mode makes a change only if it moves
#: this share of the whole activity.
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Group:
    """The size test divides its share of alpha equally among groups, then among their streams."""

    #: Streams × times.
    values: Floats
    #: At each time, the least shift in a stream's mean that counts as a change.
    least_shift: Floats | None = None
    #: Whether each stream has a unit of its own, so that their sizes cannot be compared.
    has_own_units: bool = False
    #: The length of the mode, if the streams are only some of its entries.
    chosen_from: int | None = None


@dataclass(frozen=True, eq=False)
class Activity:
    #: The first group is the total, or a matrix's columns.
    groups: list[Group]
    #: The sum of each slice's absolute values, or those of each of a matrix's columns.
    magnitudes: Floats

    @classmethod
    def of_tensor(cls, tensor: Tensor) -> Activity:
        tensor = tensor.rescaled()
        total, magnitudes = rounded(tensor.slice_sums(np.asarray, np.abs))
        groups = [Group(total[None])]
        for summed in (each for each in tensor.sums_to_modes(SHORT_MODE) if each.shape[0] > 1):
            keys = summed.collapse(np.ones((len(total), 1)), np.abs).apply(_followed)
            if len(keys):
                least = _LEAST_SHARE * magnitudes if summed.shape[0] > SHORT_MODE else None
                values = rounded(summed.series(keys).to_dense())
                groups.append(Group(values, least, chosen_from=summed.shape[0]))
        return cls(groups, magnitudes[None])

    @classmethod
    def of_columns(cls, columns: Floats) -> Activity:
        """``columns`` is times × columns."""
        sizes = np.abs(columns).max(axis=0)
        values = (columns / np.where(sizes > 0, sizes, 1.0)).T
        # A column that barely varies beside its level would be lost to rounding.
        offsets = np.median(values, axis=1) * (np.ptp(values, axis=1) < 1e-6)
        return cls([Group(rounded(values - offsets[:, None]), has_own_units=True)], np.abs(values))


def component_group(series: Floats) -> Group:
    """A group from a times × components matrix. A step counts if it is a standard deviation."""
    values = as_streams(series).to_dense()
    values /= values.std(axis=1, keepdims=True).clip(1)
    return Group(values, np.ones(len(series)), has_own_units=True)


def rounded(values: Floats) -> Floats:
    """To 40 bits, so that equal sums tie whatever the order of their terms."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.rint(mantissas * 2**40), exponents - 40)


def _followed(table: CellTable) -> Ints:
    """The entries to test. Ties at the limit are all left out, so numbering decides nothing."""
    sizes, limit = rounded(table.values[0]), 0.0
    if table.shape[0] > SHORT_MODE and len(sizes) > _BUSIEST:
        limit = np.partition(sizes, -_BUSIEST - 1)[-_BUSIEST - 1]
    return table.keys[sizes > limit]
