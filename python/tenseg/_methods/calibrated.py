"""The default method: three tests that share one false-alarm probability, alpha."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tenseg._base.checks import check_between, check_integer, check_memory
from tenseg._base.threads import one_blas_thread
from tenseg._base.types import Floats, Progress
from tenseg._base.warn import warn
from tenseg._decomposition.request import Request
from tenseg._methods.limits import refuse_empty_length
from tenseg._methods.outcome import Outcome
from tenseg._search import Backend
from tenseg._search.calibrated.abrupt import find_abrupt
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.evidence import log_choose
from tenseg._search.calibrated.families import RankTest
from tenseg._search.calibrated.plan import Plan
from tenseg._search.calibrated.segment import isolate, prune
from tenseg._search.calibrated.whole_slices import WholeSlices
from tenseg._streams.cycle import Cycle, candidate_periods, find_cycle
from tenseg._streams.levels import levels_of
from tenseg._streams.periodogram import n_streams
from tenseg._streams.prepare import bytes_per_time, prepare
from tenseg._tensor import Tensor

#: Each test's share of alpha. The permutation test's false-alarm rate equals its share, while the
#: Bonferroni bounds keep the other two far below theirs. So it gets the least.
SIZE_SHARE, RANK_SHARE, SLICE_SHARE = 0.4, 0.5, 0.1

FEWEST_TIMES = 3

#: A series with fewer cycles than this gets a warning.
_FEW_CYCLES = 5

#: A cycle gets a note if it explains this fraction of the variation within it.
_STRONG_CYCLE = 0.3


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
        The length of a known cycle that is not a change, such as 7 for daily data; or
        ``"auto"``, to look for a daily or weekly one.

    Examples
    --------
    >>> X, _ = tenseg.simulate.ledger("weekly-cycle", seed=0)
    >>> tenseg.detect(X, method=tenseg.Calibrated(period=7)).change_points.tolist()
    []
    """

    alpha: float = 0.01
    min_size: int = 4
    period: int | str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_between("alpha", self.alpha, 0, 1))
        object.__setattr__(self, "min_size", check_integer("min_size", self.min_size, 1))
        if isinstance(self.period, str):
            if self.period != "auto":
                raise TypeError(f"period must be an integer or 'auto', not {self.period!r}.")
        elif self.period is not None:
            object.__setattr__(self, "period", check_integer("period", self.period, 1))


def run(
    method: Calibrated,
    tensor: Tensor,
    request: Request,
    backend: Backend,
    progress: Progress,
    times: Any = None,
) -> Outcome:
    """`search`, with a warning if the series is too short for it to find anything."""
    outcome, is_possible = search(method, tensor, request, backend, progress, times)
    if is_possible:
        warn_if_few_cycles(tensor.n_times, outcome.period)
    else:
        warn(
            f"The series is too short: with {tensor.n_times} times and min_size={method.min_size}, "
            f"no change can reach alpha={method.alpha:g}. Check time_axis, or use a higher alpha, "
            'or shorter periods: every="auto" (--every auto) gives a few hundred.'
        )
    return outcome


def warn_if_few_cycles(n_times: int, period: int | None) -> None:
    if period and n_times < _FEW_CYCLES * period:
        warn(
            f"period={period} leaves under {_FEW_CYCLES} cycles to compare each time "
            "with, so all but very large changes may be missed. Use longer periods, or more data."
        )


def search(
    method: Calibrated,
    tensor: Tensor,
    request: Request,
    backend: Backend,
    progress: Progress,
    times: Any = None,
) -> tuple[Outcome, bool]:
    """The changes, and whether the series is long enough to have any. ``times`` are its labels."""
    _check_size(method, tensor, request.rank)
    # The default decomposition's products are too thin to gain much from BLAS's threads.
    is_thin = request.rank is None and request.kind == "cp"
    with one_blas_thread() if is_thin and tensor.uses_own_threads else nullcontext():
        data = prepare(tensor, request, progress)
    cycle = cycle_of(method, data.groups[0].values, times)
    period = cycle.period if cycle and method.period else 1
    alpha, min_size = method.alpha, method.min_size

    progress("Searching")
    # 1. Large, abrupt changes. They are found first, and stay where they are. A cycle that the user
    # did not ask about is taken out here too, since it could only hide them.
    changes = find_abrupt(
        data.groups, alpha, SIZE_SHARE, min_size, cycle.period if cycle else 1, backend
    )

    # 2. Changes in any one stream, between those.
    rank_test = RankTest(data.families, period, backend)
    data.families.clear()  # The test has its own copy, and they can be as large as the tensor.
    changes += rank_changes(rank_test, Plan(tensor.n_times, min_size), alpha, changes)

    # 3. Changes that are spread thinly over many cells, between all of those.
    slices = WholeSlices(
        data.stabilised, data.is_signed, alpha, SLICE_SHARE, min_size, period, backend
    )
    changes = slices.refine(sorted(changes))
    found, unconfirmed = slices.search(changes)
    changes = sorted(changes + found)

    outcome = Outcome(
        np.array([change.split for change in changes], np.int64),
        data.decomposition,
        data.normo,
        p_values=np.array([change.p_value for change in changes]),
        intervals=np.array([change.interval for change in changes], np.int64).reshape(-1, 2),
        gradual=np.array([change.is_gradual for change in changes], bool),
        activity=data.activity,
        period=period if cycle and method.period else None,
        cycle=cycle.period if cycle else 1,
        notes=(*cycle_notes(method, cycle), *map(_unconfirmed_note, unconfirmed)),
    )
    return outcome, bool(changes) or _can_reach_alpha(method, tensor.n_times, period)


def rank_changes(
    rank_test: RankTest, plan: Plan, alpha: float, known: Sequence[Change]
) -> list[Change]:
    """What the rank test finds between the ``known`` changes, with its share of ``alpha``."""
    splits = [change.split for change in known]
    points = isolate(rank_test, plan, alpha * RANK_SHARE, splits)
    found = prune(rank_test, plan, alpha * RANK_SHARE, points, set(splits))
    return [replace(change, score=change.score + math.log(RANK_SHARE)) for change in found]


def cycle_of(method: Calibrated, totals: Floats, times: Any) -> Cycle | None:
    """The cycle that was given, or else one that shows in a row of ``totals``."""
    if isinstance(method.period, int):
        return Cycle(method.period, None, 0.0)
    return find_cycle(levels_of(totals)[0], candidate_periods(times))


def cycle_notes(method: Calibrated, cycle: Cycle | None) -> tuple[str, ...]:
    """What ``period="auto"`` found, or else advice to use it if there is a strong cycle."""
    is_auto = method.period == "auto"
    if cycle is None:
        return ("No daily or weekly cycle was found, so none was allowed for.",) if is_auto else ()
    name = f"{cycle.name or 'regular'} cycle of {cycle.period} periods"
    if is_auto:
        return (f"A {name} was found, and allowed for as with period={cycle.period}.",)
    if cycle.strength <= _STRONG_CYCLE:
        return ()
    return (
        f"The data has a strong {name}, which can hide changes or pass for them. "
        'Allow for it with period="auto" (--period auto).',
    )


def _unconfirmed_note(change: Change) -> str:
    return (
        f"The whole-slice test finds a change at index {change.split} with a p-value of "
        f"{change.p_value:.1g}. It cannot draw enough permutations to reach so low an alpha, so "
        "that change is not listed. Use a higher alpha, such as the default of 0.01."
    )


def check_length(method: Calibrated, n_times: int, name: str = "X") -> None:
    if n_times < FEWEST_TIMES:
        raise ValueError(
            f"{name} has too few times: {n_times}, and at least {FEWEST_TIMES} are needed. Check "
            "time_axis, or use shorter periods."
        )
    if isinstance(method.period, int) and 2 * method.period > n_times:
        raise ValueError(
            f"period={method.period} needs two whole cycles; {name} has {n_times} times."
        )


def _check_size(method: Calibrated, tensor: Tensor, rank: int | str | None) -> None:
    check_length(method, n_times := tensor.n_times)
    if isinstance(rank, int):
        what = f"The {n_streams(rank):,} streams of rank {rank:,}"
        check_memory(64.0 * n_times * n_streams(rank), what, "Give a lower rank.")
    refuse_empty_length(tensor)
    what, remedy = f"The streams of {n_times:,} times", "Use longer periods."
    check_memory(n_times * bytes_per_time(tensor.shape), what, remedy)


def _can_reach_alpha(method: Calibrated, n_times: int, period: int) -> bool:
    """Whether the smallest permutation p-value, of a perfect split in the middle, is enough."""
    evidence = period * log_choose(n_times // period, n_times // period // 2) - math.log(2)
    return n_times >= 2 * method.min_size and evidence > -math.log(method.alpha * SLICE_SHARE)
