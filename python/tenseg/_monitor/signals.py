"""The tests that compare the latest slices with the earlier ones.

The probability of a false alarm at one slice is held to ``1 / false_alarm_every``, by a Bonferroni
correction over every test made at that slice. The tests of neighbouring slices overlap, so the true
mean run length between false alarms is longer.

The *size* test looks for a large step, the *rank* test for a shift of any size, and the *launch*
test for a new layer.

A *stream* is one series derived from the slices, such as a layer's total. A *score* is −log p after
the correction, so a test signals when its score exceeds the threshold log(``false_alarm_every``).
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
from tenseg._search.calibrated.evidence import log_choose
from tenseg._search.calibrated.families import RankTest
from tenseg._search.calibrated.locate import locate
from tenseg._search.calibrated.plan import lengths
from tenseg._search.calibrated.steps import WIDTH
from tenseg._streams.activity import Activity, Group, component_group
from tenseg._streams.cells import cell_families, total_families
from tenseg._streams.columns import column_groups, has_few_columns
from tenseg._streams.components import volume_family
from tenseg._streams.family import Family

# The Bonferroni weights, which sum to 1.
#: The rank test of the cells and the totals.
_CELLS_WEIGHT = 0.5
#: The rank test of the `ComponentModel`'s readings.
_MODEL_WEIGHT = 0.3
#: The test for new layers.
_LAUNCH_WEIGHT = 0.18
#: The runs test, which must also reject exchangeability before the size test signals.
_SIZE_WEIGHT = 0.02

#: The rank test needs this many changed slices.
_MIN_CHANGED = 2

#: With fewer slices than this in all, the rank test cannot reach a small enough p-value.
_MIN_SLICES = 12

#: A layer counts as new for this many slices after its first activity.
LAUNCH_WINDOW = 20

#: A new layer raises an alarm only if it is among this many busiest layers since its launch.
_LAUNCH_LAYERS = 32


@dataclass(frozen=True)
class Signal:
    """A test that has passed the threshold."""

    #: How many of the latest slices are changed.
    length: int
    score: float
    #: The layer, if the signal is a *launch*: activity in a layer that had none.
    layer: int | None = None


def strongest_signal(state: State, backend: Backend) -> Signal | None:
    """A launch that no alarm has named yet; or else the signal with the highest score, if any."""
    threshold = math.log(state.false_alarm_every)
    for signal in _launch_signals(state, threshold):
        if signal.layer is not None and state.layer_key(signal.layer) not in state.announced:
            return signal
    signals = [*_size_signals(state, threshold, backend), *_rank_signals(state, threshold, backend)]
    return max(signals, key=lambda signal: signal.score, default=None)


def _size_signals(state: State, threshold: float, backend: Backend) -> Iterator[Signal]:
    """A large step `WIDTH` slices ago. A newer one cannot yet be told from an outlier."""
    # This test uses the whole window, across earlier changes. So the regime need only be long
    # enough to keep the step apart from the change that began it.
    if state.regime_length >= 2 * WIDTH - 1:
        score = newest_score(_size_groups(state), _SIZE_WEIGHT, state.period, backend)
        if score > threshold:
            yield Signal(WIDTH, score)


def _size_groups(state: State) -> list[Group]:
    """The size test's streams, as `detect` would build them from the window."""
    totals = state.window.value_totals
    is_finite = all(np.isfinite(total.rows.values).all() for total in totals)
    if totals and is_finite and state.window.cells.value_range()[0] == 0:
        # Counts or amounts, whose streams follow from the totals alone. Each mode's groups start
        # with the same grand total.
        first, *others = (Activity.of_tensor(total).groups for total in totals)
        return [*first, *(group for groups in others for group in groups[1:])]
    values = state.window.values
    if has_few_columns(values) or len(state.window.units.scales) > 1:
        return column_groups(values, Activity.of_columns(columns_of(values).time_factors))
    activity = Activity.of_tensor(values)
    if values.value_range()[0] == 0 or len(state.model.readings) < _MIN_SLICES:
        return activity.groups
    # If values can be negative, a step can cancel in every total. It then shows in the model's
    # components if it follows a pattern of the history, and otherwise in the absolute values.
    return [*activity.groups, Group(activity.magnitudes), component_group(state.model.readings)]


def _rank_signals(state: State, threshold: float, backend: Backend) -> Iterator[Signal]:
    """The rank test within the present regime: of cells and totals, then of the readings."""
    if (n := state.regime_length) < _MIN_SLICES:
        return
    cells = last(state.window.cells, n)
    volume = volume_family(cells)
    totals = total_families([last(total, n) for total in state.window.totals])
    families = [volume, *totals, *cell_families("cells", cells)]
    yield from _rank_test(families, _CELLS_WEIGHT, threshold, state.period, backend)

    if (n_read := min(n, len(state.model.readings))) >= _MIN_SLICES:
        # `RankTest` needs the total first: its autocorrelation is a floor for the other streams'.
        total = Family("level", volume.streams.take(np.array([0])).between(n - n_read, n))
        families = [total, *state.model.families(n_read)]
        yield from _rank_test(families, _MODEL_WEIGHT, threshold, state.period, backend)


def _rank_test(
    families: Sequence[Family], weight: float, threshold: float, period: int, backend: Backend
) -> Iterator[Signal]:
    """Compare the last m of n slices with the rest, for m on a geometric grid from 2 to n / 2.

    With L lengths on the grid, each two-sided test has the Bonferroni factor 2 L / ``weight``.
    `RankTest` adds the factor for the number of streams.
    """
    n = families[0].streams.n_times
    sizes = lengths(_MIN_CHANGED, n // 2)
    correction = math.log(2 * len(sizes) / weight)
    # One window for each m, whose split is m slices from the end.
    windows = [(size, n - size, n - size, 1, correction) for size in sizes]
    # Allowing for autocorrelation is slow, and can only lower a score. So it is done only if some
    # score passes the threshold without it.
    for independent in True, False:
        evidence = RankTest(families, period, backend, independent)
        if not (found := evidence.scan(0, n, windows, threshold=threshold)):
            return
    # The first stream to pass often does so because one slice from before the change was extreme
    # by chance. So the change is dated at the nearby split where the streams' scores sum highest.
    first = found[0].first
    near = range(max(first - 1, _MIN_CHANGED), min(first + 3, n - _MIN_CHANGED) + 1)
    candidates = (evidence.test(0, split, n, n, 0.0) for split in near)
    best = max(candidates, key=lambda each: round(sum(finding.score for finding in each), 2))
    split = locate(evidence, best, 0, best[0].first, n, _MIN_CHANGED).split
    yield Signal(n - split, found[0].score)


def new_layers(state: State) -> Iterator[tuple[int, int, int]]:
    """The layers whose first activity in the window is within the last `LAUNCH_WINDOW` slices.

    Each is given as its row in the window's layer totals, its number, and its age in slices.
    """
    if len(state.slice_shape) > 2:  # Otherwise there is no mode of layers.
        layers = state.window.totals[0]
        rows = np.flatnonzero(layers.rows.counts)
        ages = layers.n_times - layers.rows.times[layers.rows.offsets[rows]]
        for row, age in zip(rows[ages <= LAUNCH_WINDOW], ages[ages <= LAUNCH_WINDOW], strict=True):
            yield int(row), int(layers.coords[0][row]), int(age)


def _launch_signals(state: State, threshold: float) -> Iterator[Signal]:
    """New layers that are active in too many recent slices for chance.

    If a layer's k active slices fell at random among the window's n, all would be in the last m
    with probability p = C(m, k) / C(n, k). The Bonferroni factor counts every layer and every age.
    The test uses the whole window, as a layer's silence is evidence across earlier changes too.
    """
    for row, layer, age in new_layers(state):
        series = state.window.totals[0].rows
        n_active = series.offsets[row + 1] - series.offsets[row]
        correction = math.log(LAUNCH_WINDOW * len(series) / _LAUNCH_WEIGHT)
        score = log_choose(series.n_times, n_active) - log_choose(age, n_active) - correction
        if score > threshold:
            sizes = abs(series.matrix[:, -age:]).sum(axis=1)
            if np.sum(sizes > sizes[row]) < _LAUNCH_LAYERS:
                yield Signal(age, score, layer)
