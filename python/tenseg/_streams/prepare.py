"""From a tensor to everything that the calibrated method's tests read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats, Progress
from tenseg._decomposition import Decomposition, RankChoice
from tenseg._decomposition.hosvd import MAX_EXACT, singular_start
from tenseg._decomposition.request import Request, columns_of
from tenseg._streams.activity import Activity, Group, component_group
from tenseg._streams.cells import cell_families, mode_totals, total_families
from tenseg._streams.components import factor_families, structure_family, volume_family
from tenseg._streams.family import Family
from tenseg._streams.stabilise import Stabiliser, stabilise_columns
from tenseg._streams.structure import Structure
from tenseg._tensor import Dense, Tensor

#: The factors are one family among several, so a few rough ones serve.
_DEFAULT_RANK = 5
_SWEEPS = 6

#: A matrix with more columns than this is decomposed: it has too many pairs of them.
_MAX_COLUMNS = 32


@dataclass(frozen=True, eq=False)
class Prepared:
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


def has_few_columns(tensor: Tensor) -> bool:
    """Whether it is a matrix whose columns can serve as the components, each in its own units."""
    return len(tensor.shape) == 2 and tensor.shape[0] <= _MAX_COLUMNS


def prepare(tensor: Tensor, request: Request, progress: Progress) -> Prepared:
    """Stabilise, decompose, and build the streams."""
    if request.uses_columns(tensor) and has_few_columns(tensor):
        decomposition = columns_of(tensor)
        columns = stabilise_columns(decomposition.time_factors)
        stabilised: Tensor = Dense(columns.T)
        families = [volume_family(stabilised), *factor_families(columns)]
        activity = Activity.of_columns(decomposition.time_factors)
        return Prepared(activity, activity.groups, families, stabilised, True, decomposition, None)

    progress("Decomposing")
    stabilised = Stabiliser.fit(tensor).apply(tensor).kept()
    rank, normo = request.resolve_rank(stabilised, progress) if request.rank else (None, None)
    # A vast mode then costs only by its active entries, and is still treated as a long one.
    stabilised = stabilised.without_idle(keep=MAX_EXACT + 1)
    totals = mode_totals(stabilised)
    decomposition, _, structure_series = learn(stabilised, request, rank, totals)
    progress("Building streams")
    families = [
        volume_family(stabilised),
        *factor_families(decomposition.time_factors),
        structure_family(structure_series),
        *total_families(totals),
        *cell_families("cells", stabilised),
    ]
    activity = Activity.of_tensor(tensor.without_idle(keep=MAX_EXACT + 1))
    groups, (low, high) = list(activity.groups), tensor.value_range()
    if low != 0:
        # Unlike counts, such values can change greatly in a pattern that leaves every total alone.
        groups.append(component_group(np.hstack([decomposition.time_factors, *structure_series])))
    return Prepared(activity, groups, families, stabilised, low < 0 < high, decomposition, normo)


def learn(
    tensor: Tensor, request: Request, rank: int | None = None, totals: Sequence[Tensor] = ()
) -> tuple[Decomposition, list[Structure], list[Floats]]:
    """The components of a stabilised tensor, and each mode's structure with its series.

    ``totals`` are the tensor's `mode_totals`, if the caller has them already.
    """
    totals = totals or mode_totals(tensor) or [tensor]
    rank = rank or min(_DEFAULT_RANK, tensor.n_times, math.prod(tensor.shape[:-1]))
    fitted = (Structure.fit(tensor, summed, mode, rank) for mode, summed in enumerate(totals))
    structures, series, directions = map(list, zip(*fitted, strict=True))
    start = singular_start(tensor, directions, rank)
    return request.fit(tensor, rank, start, _SWEEPS), structures, series
