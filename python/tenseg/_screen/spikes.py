"""The spikes of every layer's measures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from tenseg._base.threads import map_in_order
from tenseg._base.types import Ints
from tenseg._methods.timelines import batches
from tenseg._result.extremes import FEWEST_TIMES, LONGEST, find_extremes
from tenseg._result.moves import week_of
from tenseg._screen.finding import Finding
from tenseg._screen.measures import AMOUNT, TRANSFERS
from tenseg._search.calibrated.change import Change
from tenseg._tensor import Series

#: Amounts have such heavy tails that four times the usual is common. So a spike in them must also
#: be this multiple of all the layer's other periods, but for a few.
_TIMES_OTHERS = 20


def find_spikes(
    measures: Sequence[Series], changes: Mapping[int, Sequence[Change]], cycle: int
) -> list[Finding]:
    if measures[0].n_times < FEWEST_TIMES:
        return []
    layers = np.flatnonzero(measures[TRANSFERS].counts)
    search = partial(_spikes, measures, len(layers) * len(measures), changes, cycle)
    parts = (layers[rows] for rows in batches(len(layers), measures[0].n_times))
    return [finding for part in map_in_order(search, parts) for finding in part]


def _spikes(
    measures: Sequence[Series],
    n_series: int,
    changes: Mapping[int, Sequence[Change]],
    cycle: int,
    layers: Ints,
) -> list[Finding]:
    """Of a layer's spikes that overlap, that of the first measure stands for all."""
    dense, found = [series.take(layers).to_dense() for series in measures], []
    n, is_taken = dense[0].shape[1], np.zeros(dense[0].shape, bool)
    bounds = [np.array([0, *(c.split for c in changes.get(i, ())), n]) for i in layers.tolist()]
    for measure, values in enumerate(dense):
        least = np.zeros(len(layers))
        if measure == AMOUNT:
            others = np.partition(values, n - 1 - LONGEST)[:, n - 1 - LONGEST]
            least = np.where(others > 0, _TIMES_OTHERS * others, np.inf)
        if not len(rows := np.flatnonzero(values.max(axis=1) >= least)):
            continue
        for extreme in find_extremes(values[rows], n_series, [bounds[i] for i in rows], cycle):
            row, span = rows[extreme.row], slice(extreme.start, extreme.end)
            if extreme.peak < least[row] or is_taken[row, span].any():
                continue
            is_taken[row, span] = True
            top = extreme.start + int(values[row, span].argmax())
            # It is compared with the week before it, or at the very start with the week after.
            before = range(max(extreme.start - week_of(cycle), 0), extreme.start)
            before = before or range(extreme.end, min(extreme.end + week_of(cycle), n))
            transfers = dense[TRANSFERS][row, span]
            found.append(
                Finding(
                    int(layers[row]),
                    "spike",
                    extreme.start,
                    measure,
                    extreme,
                    (before, range(top, top + 1)),
                    float(transfers.mean()),
                    float(transfers.sum()),
                )
            )
    return found
