"""The whole of a monitor at one moment.

A `State` holds a `Window` of the latest slices, and a `Model` that was fitted to some of them.
`scan` tests a state, `alarm` explains what it finds, and `storage` saves it. Each step makes a new
state, so a step that fails changes nothing.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tenseg._monitor.ledger import Ledger
from tenseg._monitor.model import Model
from tenseg._monitor.units import Units
from tenseg._monitor.window import Window, last
from tenseg._tensor import LabelledTensor, Sparse, reading_of, tensor_of
from tenseg._tensor.gather import as_sparse

#: A new regime gets its own model once it is this long.
_YOUNG = 50

MAX_PERIOD = 1000


def capacity(period: int) -> int:
    """How many slices are remembered."""
    return max(200, 8 * period)


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """Times count from the start of the history. A *regime* is the time since the last change."""

    false_alarm_every: float
    period: int
    modes: tuple[str, ...]
    #: The fixed labels of an array's modes. Events have a ledger instead, whose labels grow.
    labels: Mapping[str, Any]
    ledger: Ledger | None
    window: Window
    model: Model
    n_seen: int
    regime_start: int
    fitted_at: int
    #: When each layer that is still new was named in an alarm.
    announced: Mapping[str, int]

    @classmethod
    def begin(
        cls, history: LabelledTensor, regime_start: int, false_alarm_every: float, period: int
    ) -> State:
        n, ledger = history.shape[-1], Ledger.of(history) if reading_of(history) else None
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
        """How many of the remembered slices are in the present regime."""
        return min(self.n_seen - self.regime_start, len(self.window))

    @property
    def slice_shape(self) -> tuple[int, ...]:
        return self.window.cells.shape[:-1]

    def after(self, next_slice: Sparse) -> State:
        latest = self.window.units.apply(next_slice)
        window, model = self.window.after(latest), self.model.after(latest, self.window.capacity)
        return replace(self, n_seen=self.n_seen + 1, window=window, model=model)

    def skipped_to(self, time: int, slice_shape: tuple[int, ...]) -> State:
        """With empty slices up to ``time``."""
        if time == self.n_seen:
            return self
        nothing, state = np.empty(0, np.int64), self
        empty = Sparse.from_entries((*slice_shape, 1), [nothing] * (len(slice_shape) + 1), nothing)
        # More empty slices than are remembered would change nothing but the count.
        for _ in range(min(time - self.n_seen, self.window.capacity)):
            state = state.after(empty)
        return replace(state, n_seen=time)

    def refitted_if_due(self) -> State:
        """With a new model, if the regime has come of age or the window has been replaced."""
        has_come_of_age = self.fitted_at < self.regime_start + _YOUNG <= self.n_seen
        if not has_come_of_age and self.n_seen - self.fitted_at < self.window.capacity:
            return self
        old = self.window
        ledger, cells = self.ledger.compacted(old.cells) if self.ledger else (None, old.cells)
        window, model = Window.of(cells, old.units, old.capacity), _fit(cells, self.regime_length)
        return replace(self, ledger=ledger, window=window, model=model, fitted_at=self.n_seen)

    def layer_key(self, layer: int) -> str:
        """A name for a layer that outlasts renumbering."""
        return list(self.ledger.grid.positions["layer"])[layer] if self.ledger else str(layer)

    def time_label(self, time: int) -> Any:
        """The start of a period of events, or None for arrays."""
        return self.ledger.time(time) if self.ledger else None


def _fit(cells: Sparse, regime_length: int) -> Model:
    return Model.fit(last(cells, regime_length) if regime_length >= _YOUNG else cells)
