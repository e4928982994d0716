"""The spikes of every layer's measures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tenseg._base.median import median
from tenseg._base.runs import numbered_runs
from tenseg._base.threads import map_in_order
from tenseg._base.types import Floats, Ints
from tenseg._result.headline.extremes import (
    FEWEST_TIMES,
    LONGEST,
    TIMES_USUAL,
    Extreme,
    find_extremes,
)
from tenseg._result.moves import week_of
from tenseg._screen.finding import Finding
from tenseg._screen.measures import AMOUNT, TRANSFERS
from tenseg._search.calibrated.change import Change
from tenseg._tensor import Series

#: Amounts have such heavy tails that four times the usual is common. So a spike in them must also
#: be this multiple of all but the layer's `LONGEST` highest periods. If it overlaps a spike in
#: transfers, its ratio to the usual must be this multiple of theirs.
_TIMES_OTHERS = 20


def find_spikes(
    measures: Sequence[Series], changes: Mapping[int, Sequence[Change]], cycle: int
) -> list[Finding]:
    if measures[0].n_times < FEWEST_TIMES:
        return []
    layers = np.flatnonzero(measures[TRANSFERS].counts)
    search = partial(_spikes, measures, len(layers) * len(measures), changes, cycle)
    parts = (layers[rows] for rows in numbered_runs(len(layers), measures[0].n_times))
    return [finding for part in map_in_order(search, parts) for finding in part]


def _spikes(
    measures: Sequence[Series],
    n_series: int,
    changes: Mapping[int, Sequence[Change]],
    cycle: int,
    layers: Ints,
) -> list[Finding]:
    """Where spikes in a layer's measures overlap, only the first measure's is listed.

    The exception is a far larger spike in amounts. ``listed`` has the ratio to the usual level of
    any spike that is already listed in each period.
    """
    dense, found = [series.take(layers).to_dense() for series in measures], []
    n, week, listed = dense[0].shape[1], week_of(cycle), np.zeros(dense[0].shape)
    bounds = [np.array([0, *(c.split for c in changes.get(i, ())), n]) for i in layers.tolist()]
    for measure, values in enumerate(dense):
        search = _of_amounts if measure == AMOUNT else find_extremes
        for extreme in search(values, n_series, bounds, cycle):
            row, span = extreme.row, slice(extreme.start, extreme.end)
            ratio = extreme.peak / (extreme.usual or float(values[row][values[row] > 0].min()))
            is_listed = listed[row, span].any() and (
                measure != AMOUNT or ratio / _TIMES_OTHERS < listed[row, span].max()
            )
            if is_listed or _is_part_of_a_rise(extreme, values[row], bounds[row], week):
                continue
            listed[row, span], top = ratio, extreme.start + int(values[row, span].argmax())
            # It is compared with the week before it, or at the very start with the week after.
            before = range(max(extreme.start - week, 0), extreme.start)
            before = before or range(extreme.end, min(extreme.end + week, n))
            transfers = dense[TRANSFERS][row, span]
            found.append(
                Finding(
                    int(layers[row]),
                    "spike",
                    start=extreme.start,
                    measure=measure,
                    shown=extreme,
                    sides=(before, range(top, top + 1)),
                    rate=float(transfers.mean()),
                    transfers=float(transfers.sum()),
                )
            )
    return found


def _of_amounts(
    values: Floats, n_series: int, bounds: Sequence[Ints], cycle: int
) -> Iterator[Extreme]:
    """`find_extremes`, with each cut down to its periods that are far above the others."""
    others = np.partition(values, -1 - LONGEST)[:, -1 - LONGEST, None]
    is_far = (values >= _TIMES_OTHERS * others) & (others > 0)
    if not len(rows := np.flatnonzero(is_far.any(axis=1))):
        return
    for extreme in find_extremes(values[rows], n_series, [bounds[i] for i in rows.tolist()], cycle):
        row = int(rows[extreme.row])
        if len(far := extreme.start + np.flatnonzero(is_far[row, extreme.start : extreme.end])):
            yield replace(extreme, row=row, start=int(far[0]), end=int(far[-1]) + 1)


def _is_part_of_a_rise(extreme: Extreme, values: Floats, bounds: Ints, week: int) -> bool:
    """Whether it is in the week after a change, and does not stand out from that week."""
    split = bounds[bounds.searchsorted(extreme.start, "right") - 1]
    is_soon = split > 0 and extreme.start < split + week
    return bool(is_soon and extreme.peak < TIMES_USUAL * median(values[split : split + week]))
