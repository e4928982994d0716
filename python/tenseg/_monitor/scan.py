"""Testing the latest slices against the earlier ones.

The chance of a false alarm at one slice is held to ``1 / false_alarm_every``, shared among every
test made at that slice. Neighbouring slices' tests overlap, so the true mean run is longer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._decomposition.request import columns_of
from tenseg._monitor.state import State
from tenseg._monitor.window import last
from tenseg._search import Backend
from tenseg._search.calibrated.abrupt import newest_score
from tenseg._search.calibrated.evidence import Evidence
from tenseg._search.calibrated.locate import locate
from tenseg._search.calibrated.plan import lengths
from tenseg._search.calibrated.ranks import log_choose
from tenseg._search.calibrated.steps import WIDTH
from tenseg._streams.activity import Activity, Group, component_group
from tenseg._streams.cells import cell_families, total_families
from tenseg._streams.components import volume_family
from tenseg._streams.family import Family
from tenseg._streams.prepare import has_few_columns

#: Shares of the budget: for the rank test of the cells and totals, and of the model's readings;
#: for new layers; and for the runs test that guards the size test, which needs little.
_DIRECT, _LEARNED, _LAUNCHES, _SIZE = 0.5, 0.3, 0.18, 0.02

_SHORTEST = 2

#: Fewer slices than this cannot hold enough evidence.
_FEWEST = 12

#: A layer counts as new for so many slices, and only if it is among so many busiest.
LAUNCH_WINDOW = 20
_LAUNCH_LAYERS = 32


@dataclass(frozen=True)
class Signal:
    #: How many of the latest slices are changed.
    length: int
    #: Minus the log of the chance of so strong a signal at one slice.
    score: float
    #: The layer, if the signal is that it is new.
    layer: int | None = None


def strongest(state: State, backend: Backend) -> Signal | None:
    """A launch that has not been announced; or else the strongest sign of a change, if any."""
    mark = math.log(state.false_alarm_every)
    for signal in _launches(state, mark):
        if signal.layer is not None and state.layer_key(signal.layer) not in state.announced:
            return signal
    signals = _changes(state, mark, state.period, backend)
    return max(signals, key=lambda signal: signal.score, default=None)


def _changes(state: State, mark: float, period: int, backend: Backend) -> Iterator[Signal]:
    """Signals that score above ``mark`` within the present regime."""
    # The size test looks back across earlier changes, so it need not wait for a regime to grow.
    is_apart = state.regime_length >= 2 * WIDTH - 1
    if is_apart and (score := newest_score(_size_groups(state), _SIZE, period, backend)) > mark:
        yield Signal(WIDTH, score)
    if (n := state.regime_length) < _FEWEST:
        return
    cells = last(state.window.cells, n)
    volume = volume_family(cells)
    totals = total_families([last(total, n) for total in state.window.totals])
    yield from _scan(
        [volume, *totals, *cell_families("cells", cells)], _DIRECT, mark, period, backend
    )
    if (n := min(n, len(state.model.readings))) >= _FEWEST:
        # The total comes first, as the gauge of memory that `Evidence` needs.
        total = Family(
            "level", volume.streams.take(np.array([0])).between(cells.n_times - n, cells.n_times)
        )
        learned = state.model.families(n)
        yield from _scan([total, *learned], _LEARNED, mark, period, backend)


def _size_groups(state: State) -> list[Group]:
    """The size test's streams, as `detect` would build them from the remembered slices."""
    values = state.window.values
    if has_few_columns(values):
        return Activity.of_columns(columns_of(values).time_factors).groups
    activity = Activity.of_tensor(values)
    if values.value_range()[0] == 0 or len(state.model.readings) < _FEWEST:
        return activity.groups
    # The model knows only the history's patterns. A large step in a new one shows in the magnitude.
    return [*activity.groups, Group(activity.magnitudes), component_group(state.model.readings)]


def new_layers(state: State) -> Iterator[tuple[int, int, int]]:
    """Layers that were silent until lately: each one's row in the totals, number, and age."""
    if len(state.window.totals) > 2:
        layers = state.window.totals[0]
        rows = np.flatnonzero(layers.rows.counts)
        ages = layers.n_times - layers.rows.times[layers.rows.offsets[rows]]
        for row, age in zip(rows[ages <= LAUNCH_WINDOW], ages[ages <= LAUNCH_WINDOW], strict=True):
            yield int(row), int(layers.coords[0][row]), int(age)


def _launches(state: State, mark: float) -> Iterator[Signal]:
    """New layers whose activity is too steady for chance.

    Their silence is evidence across earlier changes too, so they need not wait for a new regime to
    grow long. If k active slices fell at random among n, all are in the last m with chance
    C(m, k) / C(n, k).
    """
    for row, layer, age in new_layers(state):
        series = state.window.totals[0].rows
        count = series.offsets[row + 1] - series.offsets[row]
        cost = math.log(LAUNCH_WINDOW * len(series) / _LAUNCHES)
        score = log_choose(series.n_times, count) - log_choose(age, count) - cost
        if score > mark:
            sizes = abs(series.matrix[:, -age:]).sum(axis=1)
            if np.sum(sizes > sizes[row]) < _LAUNCH_LAYERS:
                yield Signal(age, score, layer)


def _scan(
    families: Sequence[Family], share: float, mark: float, period: int, backend: Backend
) -> Iterator[Signal]:
    n = families[0].streams.n_times
    sizes = lengths(_SHORTEST, n // 2)
    cost = math.log(2 * len(sizes) / share)
    windows = [(size, n - size, n - size, 1, cost) for size in sizes]
    # Memory can only weaken evidence, so it is measured only when there is some to weaken.
    for independent in True, False:
        evidence = Evidence(families, period, backend, independent)
        if not (found := evidence.scan(0, n, windows, mark=mark)):
            return
    # The first stream to cross the mark often owes it to one lucky slice from before the change,
    # so the start is the one near its own on which the streams agree most.
    near = range(max(found[0].first - 1, _SHORTEST), min(found[0].first + 3, n - _SHORTEST) + 1)
    supports = (evidence.test(0, split, n, n, 0.0) for split in near)
    support = max(supports, key=lambda each: round(sum(finding.score for finding in each), 2))
    split = support[0].first
    yield Signal(n - locate(evidence, support, 0, split, n, _SHORTEST).split, found[0].score)
