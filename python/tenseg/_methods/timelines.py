"""The calibrated method on many series at once, each with a timeline of its own.

The series share one alpha. The whole-slice test is left out: it is for changes that are spread over
many cells, and its permutations could not reach a thousandth of alpha.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tenseg._base.display import counted
from tenseg._base.runs import numbered_runs
from tenseg._base.threads import map_in_order
from tenseg._base.types import Ints
from tenseg._base.warn import warn
from tenseg._methods import calibrated
from tenseg._methods.calibrated import RANK_SHARE, SIZE_SHARE, Calibrated
from tenseg._search import Backend
from tenseg._search.calibrated.abrupt import find_abrupt_by_row
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.evidence import log_choose
from tenseg._search.calibrated.families import RankTest
from tenseg._search.calibrated.plan import Plan
from tenseg._streams.cells import LEAST_ACTIVE
from tenseg._streams.rows import row_families
from tenseg._tensor import Series

#: There is a warning if an excursion this long could not be found.
_WEEK = 7


@dataclass(frozen=True)
class Timelines:
    #: Each row's changes, in time order. A row with none is left out.
    changes: dict[int, list[Change]]
    #: The length of the cycle that the rows' total has, or 1.
    cycle: int
    notes: tuple[str, ...]


def search(
    method: Calibrated, measures: Sequence[Series], backend: Backend, times: Any
) -> Timelines:
    """Row i of each of the ``measures`` is of the same thing, which is active when the first is."""
    first, n_times = measures[0], measures[0].n_times
    calibrated.check_length(method, n_times, "The ledger")
    total = np.bincount(first.times, first.values, n_times).astype(float)
    cycle = calibrated.cycle_of(method, total[None], times)
    length = cycle.period if cycle else 1
    period = length if method.period else 1

    # Rows that could show no change take none of alpha.
    is_tested, changes = first.counts >= LEAST_ACTIVE, {}
    rows, measures = np.flatnonzero(is_tested), [series.only(is_tested) for series in measures]
    if len(rows):
        abrupt = partial(_abrupt, method, measures, length, backend)
        parts = map_in_order(abrupt, numbered_runs(len(rows), n_times))
        known = {row: own for part in parts for row, own in part.items()}
        found = _with_ranks(method, measures, period, backend, known)
        changes = {int(rows[row]): own for row, own in found if own}

    _warn_if_short(method.alpha, n_times, len(rows), len(measures))
    calibrated.warn_if_few_cycles(n_times, period if period > 1 else None)
    return Timelines(changes, length, calibrated.cycle_notes(method, cycle))


def _warn_if_short(alpha: float, n_times: int, n_rows: int, n_measures: int) -> None:
    """The runs test allows no excursion a lower p-value than the chance that it is in one piece."""
    length = min(_WEEK, n_times // 2)
    most = log_choose(n_times, length) - math.log(n_times)
    if n_rows and most < math.log(n_rows * n_measures / SIZE_SHARE) - math.log(alpha):
        warn(
            f"The series is too short: with {n_times} periods and {counted(n_rows, 'layer')} to "
            f"test, a surge of {length} periods cannot reach alpha={alpha:g}, however large it is. "
            'Use shorter periods: every="auto" (--every auto) gives a few hundred.'
        )


def _abrupt(
    method: Calibrated, measures: Sequence[Series], cycle: int, backend: Backend, rows: Ints
) -> dict[int, list[Change]]:
    """The size test of some rows."""
    parts = [series.take(rows).to_dense() for series in measures]
    cost = math.log(len(measures) * len(measures[0]))
    found = find_abrupt_by_row(
        parts, cost, method.alpha, SIZE_SHARE, method.min_size, cycle, backend
    )
    return {int(rows[row]): own for row, own in found.items() if own}


def _with_ranks(
    method: Calibrated,
    measures: Sequence[Series],
    period: int,
    backend: Backend,
    known: Mapping[int, list[Change]],
) -> Iterator[tuple[int, list[Change]]]:
    """Each row's ``known`` changes, with the rank test's. One scan of all rules most rows out."""
    (families, owners), n_times = row_families(measures), measures[0].n_times
    rank_test, plan = RankTest(families, period, backend), Plan(n_times, method.min_size)
    del families
    suspects = rank_test.suspects(*plan.tests(n_times), -math.log(method.alpha * RANK_SHARE))
    for row in sorted({*known, *owners[suspects].tolist()}):
        own, steps = rank_test.only(np.flatnonzero(owners == row)), known.get(row, [])
        yield row, sorted(steps + calibrated.rank_changes(own, plan, method.alpha, steps))
