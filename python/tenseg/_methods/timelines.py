"""The calibrated method on many series at once, each with a timeline of its own.

The series share one alpha. The whole-slice test is left out: it is for changes that are spread over
many cells, and its permutations could not reach a thousandth of alpha.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from tenseg._base.display import counted
from tenseg._base.threads import map_in_order
from tenseg._base.types import Ints
from tenseg._base.warn import warn
from tenseg._methods import calibrated
from tenseg._methods.calibrated import SIZE_SHARE, Calibrated
from tenseg._search import Backend
from tenseg._search.calibrated.abrupt import find_abrupt_by_row
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.evidence import log_choose
from tenseg._search.calibrated.families import Evidence
from tenseg._search.calibrated.plan import Plan
from tenseg._streams.cells import LEAST_ACTIVE
from tenseg._streams.rows import row_families
from tenseg._tensor import Series

#: About so many values of a measure are made dense at a time.
_BATCH = 2**16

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
    rows = np.flatnonzero(first.counts >= LEAST_ACTIVE)
    measures, changes = [series.take(rows) for series in measures], {}
    if len(rows):
        abrupt = partial(_abrupt, method, measures, length, backend)
        found = chain.from_iterable(list(map_in_order(abrupt, batches(len(rows), n_times))))
        families, owners = row_families(measures)
        evidence, plan = Evidence(families, period, backend), Plan(n_times, method.min_size)
        streams = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
        for row, known, own in zip(rows.tolist(), found, streams, strict=True):
            if known := known + calibrated.rank_changes(
                evidence.only(own), plan, method.alpha, known
            ):
                changes[row] = sorted(known)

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


def batches(n_rows: int, n_times: int) -> Iterator[Ints]:
    """Runs of rows, each of which is small enough to be made dense."""
    step = max(_BATCH // n_times, 1)
    return (np.arange(i, min(i + step, n_rows)) for i in range(0, n_rows, step))


def _abrupt(
    method: Calibrated, measures: Sequence[Series], cycle: int, backend: Backend, rows: Ints
) -> list[list[Change]]:
    """The size test of some rows."""
    parts = [series.take(rows).to_dense() for series in measures]
    cost = math.log(len(measures) * len(measures[0]))
    found = find_abrupt_by_row(
        parts, cost, method.alpha, SIZE_SHARE, method.min_size, cycle, backend
    )
    return [found.get(row, []) for row in range(len(rows))]
