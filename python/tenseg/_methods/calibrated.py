"""The default method: rank tests of many families of streams, under one error budget."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenseg._base.checks import check_between, check_integer, check_memory
from tenseg._base.types import Floats, Progress
from tenseg._base.warn import warn
from tenseg._decomposition import Decomposition, RankChoice
from tenseg._decomposition.hosvd import MAX_EXACT, singular_start
from tenseg._decomposition.request import Request, columns_of
from tenseg._methods.outcome import Outcome
from tenseg._search import Backend
from tenseg._search.evidence import Evidence
from tenseg._search.plan import Plan
from tenseg._search.rank_test import log_choose
from tenseg._search.segment import gradual, isolate, prune
from tenseg._streams.cells import cell_families, mode_totals, total_families
from tenseg._streams.components import factor_families, structure_family, volume_family
from tenseg._streams.family import Family
from tenseg._streams.periodogram import n_streams
from tenseg._streams.stabilise import Stabiliser, stabilise_columns
from tenseg._streams.structure import Structure
from tenseg._tensor import Dense, Tensor

#: The factors are one family among several, so a few rough ones serve.
_DEFAULT_RANK = 5
_SWEEPS = 6

#: A matrix with more columns than this is decomposed: it has too many pairs of them.
MAX_COLUMNS = 32

_FEWEST_TIMES = 3
_FEW_CYCLES = 5


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    """The default method. Its false alarms stay rare on sparse, heavy-tailed data.

    Parameters
    ----------
    alpha
        The chance of any false change in data that has none.
    min_size
        The shortest segment, in slices.
    period
        The length of a known cycle that is not a change, such as 7 for daily data.

    Examples
    --------
    >>> X, _ = tenseg.simulate.ledger("weekly-cycle", seed=0)
    >>> tenseg.detect(X, method=tenseg.Calibrated(period=7)).change_points.tolist()
    []
    """

    alpha: float = 0.01
    min_size: int = 4
    period: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_between("alpha", self.alpha, 0, 1))
        object.__setattr__(self, "min_size", check_integer("min_size", self.min_size, 1))
        if self.period is not None:
            object.__setattr__(self, "period", check_integer("period", self.period, 1))


def run(
    method: Calibrated, tensor: Tensor, request: Request, backend: Backend, progress: Progress
) -> Outcome:
    """`search`, with a warning if it had no chance."""
    outcome, is_possible = search(method, tensor, request, backend, progress)
    if not is_possible:
        warn(
            f"The series is too short: with {tensor.n_times} times and min_size={method.min_size}, "
            f"no change can reach alpha={method.alpha:g}. Check time_axis, or use more or "
            "shorter periods, or a higher alpha."
        )
    elif method.period and tensor.n_times < _FEW_CYCLES * method.period:
        warn(
            f"period={method.period} leaves under {_FEW_CYCLES} cycles to compare each time with, "
            "so even a large change may be missed. Use longer periods, or more data."
        )
    return outcome


def search(
    method: Calibrated, tensor: Tensor, request: Request, backend: Backend, progress: Progress
) -> tuple[Outcome, bool]:
    """Stabilise, decompose, build streams, isolate, and prune."""
    _check_size(method, tensor.n_times, request.rank)
    if request.uses_columns(tensor) and tensor.shape[0] <= MAX_COLUMNS:
        decomposition, normo = columns_of(tensor), None
        columns = stabilise_columns(decomposition.time_factors)
        families = [volume_family(Dense(columns.T)), *factor_families(columns)]
    else:
        families, decomposition, normo = _tensor_streams(tensor, request, progress)

    progress("Searching")
    evidence = Evidence(families, method.period or 1, backend)
    del families
    plan = Plan(tensor.n_times, method.min_size)
    changes = prune(evidence, plan, method.alpha, isolate(evidence, plan, method.alpha))
    outcome = Outcome(
        np.array([change.location.split for change in changes], np.int64),
        decomposition,
        normo,
        p_values=np.array([change.p_value for change in changes]),
        intervals=np.array([c.location.interval for c in changes], np.int64).reshape(-1, 2),
        gradual=np.array(gradual(changes), bool),
    )
    return outcome, _can_reach_alpha(method, plan, evidence)


def learn(
    tensor: Tensor, request: Request, rank: int | None = None
) -> tuple[Decomposition, list[Structure], list[Floats]]:
    """The components of a stabilised tensor, and each mode's structure with its series."""
    rank = rank or min(_DEFAULT_RANK, tensor.n_times, math.prod(tensor.shape[:-1]))
    fitted = (Structure.fit(tensor, mode, rank) for mode in range(len(tensor.shape) - 1))
    structures, series, directions = map(list, zip(*fitted, strict=True))
    start = singular_start(tensor, directions, rank)
    return request.fit(tensor, rank, start, _SWEEPS), structures, series


def _tensor_streams(
    tensor: Tensor, request: Request, progress: Progress
) -> tuple[list[Family], Decomposition, RankChoice | None]:
    progress("Decomposing")
    tensor = Stabiliser.fit(tensor).apply(tensor)
    rank, normo = request.resolve_rank(tensor, progress) if request.rank else (None, None)
    # A vast mode then costs only by its active entries, and is still treated as a long one.
    tensor = tensor.without_idle(keep=MAX_EXACT + 1)
    decomposition, _, structure_series = learn(tensor, request, rank)
    progress("Building streams")
    families = [
        volume_family(tensor),
        *factor_families(decomposition.time_factors),
        structure_family(structure_series),
        *total_families(mode_totals(tensor)),
        *cell_families("cells", tensor),
    ]
    return families, decomposition, normo


def _check_size(method: Calibrated, n_times: int, rank: int | str | None) -> None:
    if n_times < _FEWEST_TIMES:
        raise ValueError(
            f"X has too few times: {n_times}, and at least {_FEWEST_TIMES} are needed. Check "
            "time_axis, or use shorter periods."
        )
    if method.period and 2 * method.period > n_times:
        raise ValueError(f"period={method.period} needs two whole cycles; X has {n_times} times.")
    if isinstance(rank, int):
        what = f"The {n_streams(rank):,} streams of rank {rank:,}"
        check_memory(64.0 * n_times * n_streams(rank), what, "Give a lower rank.")


def _can_reach_alpha(method: Calibrated, plan: Plan, evidence: Evidence) -> bool:
    """Even a perfect split in the cheapest stream has only so many orderings to beat."""
    n, period = plan.n_times, method.period or 1
    orderings = period * log_choose(n // period, n // period // 2)
    score = orderings - plan.split_cost(n) - evidence.costs.min()
    return n >= 2 * method.min_size and score > -math.log(method.alpha)
