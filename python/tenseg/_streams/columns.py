"""A matrix whose columns are separate measurements, each with its own unit and offset."""

from __future__ import annotations

import math

import numpy as np

from tenseg._base.runs import numbered_runs
from tenseg._streams.activity import Activity, Group
from tenseg._streams.stabilise import stabilised_rows
from tenseg._tensor import CellTable, Dense, Tensor
from tenseg._tensor.base import Block, is_active

#: A matrix with more columns than this is decomposed: it has too many pairs of them.
FEW_COLUMNS = 32

#: A matrix with up to this many values may be made dense, even if it is sparse or held by Dask.
_SMALL = 2**24

#: A column is far from zero if its mean is this many standard deviations.
_DISTANT = 1000


def has_few_columns(tensor: Tensor) -> bool:
    """Whether it is a matrix whose columns can serve as the components.

    The user's matrix is times × columns, but its tensor is columns × times.
    """
    return len(tensor.shape) == 2 and tensor.shape[0] <= FEW_COLUMNS


def has_own_units(tensor: Tensor) -> bool:
    """Whether it is a matrix whose columns are each to be measured against themselves.

    A wide matrix that is mostly zero, such as days × accounts, is taken for counts or amounts in
    one unit, unless a column is so far from zero that a common scale would flatten it.
    """
    if len(tensor.shape) != 2:
        return False
    if has_few_columns(tensor):
        return True
    size = math.prod(tensor.shape)
    if size > _SMALL and not isinstance(tensor, Block):
        return False  # Dask holds it.
    if 2 * tensor.slice_sums(is_active).sum() > size:
        return True
    weights = np.full((tensor.n_times, 1), 1 / tensor.n_times)
    return size <= _SMALL and (
        tensor.rescaled().collapse(weights, np.asarray, np.square).apply(_has_distant_column)
    )


def _has_distant_column(moments: CellTable) -> bool:
    means, squares = moments.values
    return bool((_DISTANT**2 * (squares - means**2) < means**2).any())


def column_groups(tensor: Tensor, columns: Activity) -> list[Group]:
    """The size test's groups for a matrix: its ``columns``, and perhaps its totals.

    A wide matrix whose lowest value is zero may well hold counts, and then its total matters too.
    """
    may_be_counts = not has_few_columns(tensor) and tensor.value_range()[0] == 0
    return [*(Activity.of_tensor(tensor).groups if may_be_counts else []), *columns.groups]


def stabilised_columns(tensor: Tensor) -> Dense:
    """Each column stabilised in its own units."""
    result = np.empty(tensor.shape, np.float32)
    for keys in numbered_runs(len(result), tensor.n_times, size=2**18):
        result[keys] = stabilised_rows(tensor.series(keys)).to_dense()
    return Dense(result)
