"""Everything that a monitor knows at one moment.

A `State` holds a `Window` of the latest slices, and a `ComponentModel` fitted to some of them.
`signals` tests a state, `alarm` explains what the tests find, and `state_file` saves it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tenseg._monitor.component_model import ComponentModel
from tenseg._monitor.ledger_slicer import LedgerSlicer
from tenseg._monitor.units import Units
from tenseg._monitor.window import Window, last
from tenseg._tensor import LabelledTensor, Sparse, reading_of, tensor_of
from tenseg._tensor.gather import as_sparse

#: A new regime gets its own model once it has this many slices.
_MIN_REGIME_TO_FIT = 50

#: The longest cycle, in slices. It bounds the window's size.
MAX_PERIOD = 1000


def capacity(period: int) -> int:
    """The most slices in the window: 200, or 8 cycles of length ``period`` if that is more."""
    return max(200, 8 * period)


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """A monitor's options, data and counters.

    A *regime* is the run of slices since the last change. Slices are numbered from the history's
    first, which is 0.
    """

    false_alarm_every: float
    #: The length of a known cycle, or 1 for none.
    period: int
    modes: tuple[str, ...]
    #: The fixed labels of an array's modes. It is empty for events, whose labels can grow.
    labels: Mapping[str, Any]
    #: For a monitor of events, what turns them into slices; it holds their labels.
    ledger: LedgerSlicer | None
    window: Window
    model: ComponentModel
    n_seen: int
    regime_start: int
    #: The value of `n_seen` when the model was last fitted.
    fitted_at: int
    #: For each layer that is still new, by its `layer_key`, the slice at which an alarm named it.
    announced: Mapping[str, int]

    @classmethod
    def begin(
        cls, history: LabelledTensor, regime_start: int, false_alarm_every: float, period: int
    ) -> State:
        """The state at the end of ``history``, whose last change is at ``regime_start``."""
        n, ledger = history.shape[-1], LedgerSlicer.of(history) if reading_of(history) else None
        recent = as_sparse(tensor_of(history).between(max(n - capacity(period), 0), n))
        units = Units.fit(recent, can_grow=ledger is not None)
        window = Window.of(units.apply(recent), units, capacity(period))
        labelled = (mode for mode in history.modes[:-1] if mode in history.labels)
        return cls(
            false_alarm_every=false_alarm_every,
            period=period,
            modes=history.modes,
            labels={} if ledger else {mode: history.labels[mode] for mode in labelled},
            ledger=ledger,
            window=window,
            model=_fit(window.cells, n - regime_start),
            n_seen=n,
            regime_start=regime_start,
            fitted_at=n,
            announced={},
        )

    @property
    def regime_length(self) -> int:
        """How many of the window's slices are in the present regime."""
        return min(self.n_seen - self.regime_start, len(self.window))

    @property
    def slice_shape(self) -> tuple[int, ...]:
        return self.window.cells.shape[:-1]

    def with_slice(self, next_slice: Sparse) -> State:
        """The state after one more slice, which is given in the data's own units."""
        latest = self.window.units.apply(next_slice)
        window = self.window.with_slice(latest)
        model = self.model.with_slice(latest, window.capacity)
        return replace(self, n_seen=self.n_seen + 1, window=window, model=model)

    def skipped_to(self, time: int, slice_shape: tuple[int, ...]) -> State:
        """The state after empty slices up to, but not including, ``time``. They are not tested."""
        if time == self.n_seen:
            return self
        nothing, state = np.empty(0, np.int64), self
        empty = Sparse.from_entries((*slice_shape, 1), [nothing] * (len(slice_shape) + 1), nothing)
        # More empty slices than the window holds would change nothing but the count.
        for _ in range(min(time - self.n_seen, self.window.capacity)):
            state = state.with_slice(empty)
        return replace(state, n_seen=time)

    def refitted_if_due(self) -> State:
        """Refit once a new regime is long enough, and whenever the whole window has turned over."""
        is_newly_long_enough = (
            self.fitted_at < self.regime_start + _MIN_REGIME_TO_FIT <= self.n_seen
        )
        if not is_newly_long_enough and self.n_seen - self.fitted_at < self.window.capacity:
            return self
        old = self.window
        ledger, cells = self.ledger.compacted(old.cells) if self.ledger else (None, old.cells)
        window, model = Window.of(cells, old.units, old.capacity), _fit(cells, self.regime_length)
        return replace(self, ledger=ledger, window=window, model=model, fitted_at=self.n_seen)

    def layer_key(self, layer: int) -> str:
        """A name for a layer that stays the same when the layers are renumbered."""
        return list(self.ledger.grid.positions["layer"])[layer] if self.ledger else str(layer)

    def time_label(self, time: int) -> Any:
        """The start of a period of events, or None for arrays."""
        return self.ledger.time(time) if self.ledger else None


def _fit(cells: Sparse, regime_length: int) -> ComponentModel:
    """Fit to the present regime if it is long enough, and otherwise to the whole window."""
    return ComponentModel.fit(
        last(cells, regime_length) if regime_length >= _MIN_REGIME_TO_FIT else cells
    )
