"""From a tensor to everything that the calibrated method's tests read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tenseg._base.types import Floats, Ints, Progress
from tenseg._decomposition import Decomposition, RankChoice
from tenseg._decomposition.hosvd import MAX_EXACT, singular_start
from tenseg._decomposition.request import Request, columns_of
from tenseg._streams.activity import Activity, Group, component_group
from tenseg._streams.cells import cell_families, choose_cells, mode_totals, total_families
from tenseg._streams.columns import (
    FEW_COLUMNS,
    column_groups,
    has_few_columns,
    has_own_units,
    stabilised_columns,
)
from tenseg._streams.components import factor_families, structure_family, volume_family
from tenseg._streams.family import Family
from tenseg._streams.periodogram import n_streams
from tenseg._streams.stabilise import Stabiliser
from tenseg._streams.structure import N_DIRECTIONS, Structure
from tenseg._tensor import Dense, Tensor

#: The factors are one family among several, so a few rough ones serve.
_DEFAULT_RANK = 5
_SWEEPS = 6


@dataclass(frozen=True, eq=False)
class Prepared:
    #: For measuring the changes' sizes, once they are found.
    activity: Activity
    #: For the size test.
    groups: list[Group]
    #: For the rank test.
    families: list[Family]
    #: For the whole-slice test, with whether it has negative values.
    stabilised: Tensor
    is_signed: bool
    decomposition: Decomposition
    normo: RankChoice | None


def bytes_per_time(shape: Sequence[int]) -> float:
    """About the memory that `prepare` and the tests need for each slice."""
    if len(shape) == 2 and shape[0] <= FEW_COLUMNS:
        return 32.0 * n_streams(shape[0])
    return 16.0 * n_streams(min(max(shape[:-1]), N_DIRECTIONS))


def prepare(tensor: Tensor, request: Request, progress: Progress) -> Prepared:
    """Stabilise, decompose, and build the streams."""
    if request.uses_columns(tensor) and has_few_columns(tensor):
        return _from_columns(tensor)

    progress("Decomposing")
    # Centred columns have negative values, which a non-negative decomposition cannot fit.
    by_column = request.kind != "nonnegative" and has_own_units(tensor)
    stabilised = stabilised_columns(tensor) if by_column else Stabiliser.fit(tensor).apply(tensor)
    stabilised = stabilised.kept()
    rank, normo = request.resolve_rank(stabilised, progress) if request.rank else (None, None)
    # Entries that are never active are dropped, but enough are kept for a long mode to stay long.
    stabilised = stabilised.without_idle(keep=MAX_EXACT + 1)
    totals = mode_totals(stabilised)
    decomposition, structures, structure_series = learn(stabilised, request, rank, totals)
    del structures  # Their bases can be larger than the tensor.
    stabilised.release_layouts()

    progress("Building streams")
    # Of a matrix in its own units, the size test and the rank test take the same columns.
    keys = choose_cells(stabilised, has_own_units=True) if by_column else None
    columns = np.concatenate(keys) if keys else np.zeros(0, np.int64)
    (activity, groups), entries, cells = stabilised.side_by_side(
        [
            partial(_size_streams, tensor, columns),
            partial(total_families, totals),
            partial(cell_families, "cells", stabilised, keys),
        ]
    )
    families = [
        volume_family(stabilised),
        *factor_families(decomposition.time_factors),
        structure_family(structure_series),
        *entries,
        *cells,
    ]
    low, high = tensor.value_range()
    if low != 0:
        # Unlike counts, such values can change greatly in a pattern that leaves every total alone.
        groups.append(component_group(np.hstack([decomposition.time_factors, *structure_series])))
    is_signed = by_column or low < 0 < high
    return Prepared(activity, groups, families, stabilised, is_signed, decomposition, normo)


def _from_columns(tensor: Tensor) -> Prepared:
    """A matrix's few columns stand in for the components."""
    decomposition, columns = columns_of(tensor), stabilised_columns(tensor).array.astype(float)
    stabilised = Dense(columns)
    families = [volume_family(stabilised), *factor_families(columns.T)]
    activity = Activity.of_columns(decomposition.time_factors)
    return Prepared(activity, activity.groups, families, stabilised, True, decomposition, None)


def _size_streams(tensor: Tensor, columns: Ints) -> tuple[Activity, list[Group]]:
    """The totals; or the given ``columns`` of a matrix, each in its own units."""
    if not len(columns):
        activity = Activity.of_tensor(tensor.without_idle(keep=MAX_EXACT + 1))
        return activity, list(activity.groups)
    activity = Activity.of_columns(tensor.series(columns).to_dense().T)
    return activity, column_groups(tensor, activity)


def learn(
    tensor: Tensor, request: Request, rank: int | None = None, totals: Sequence[Tensor] = ()
) -> tuple[Decomposition, list[Structure], list[Floats]]:
    """The components of a stabilised tensor, and each mode's structure with its series.

    ``totals`` are the tensor's `mode_totals`, if the caller has them already.
    """
    totals = totals or mode_totals(tensor) or [tensor]
    rank = rank or min(_DEFAULT_RANK, tensor.n_times, math.prod(tensor.shape[:-1]))
    jobs = [partial(Structure.fit, tensor, each, mode, rank) for mode, each in enumerate(totals)]
    # The fit will need the moments. Computing and caching them here uses a core that would be idle.
    *fitted, _ = tensor.side_by_side([*jobs, lambda: tensor.moments])
    structures, series, directions = map(list, zip(*fitted, strict=True))
    start = singular_start(tensor, directions, rank)
    return request.fit(tensor, rank, start, _SWEEPS), structures, series
