"""What a monitor remembers. Each step makes a new state, so a failed one changes nothing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tenseg._base.types import Floats
from tenseg._monitor.model import Model
from tenseg._monitor.window import appended, as_sparse, last
from tenseg._streams.activity import rounded
from tenseg._streams.cells import mode_totals
from tenseg._streams.stabilise import Stabiliser
from tenseg._tensor import Sparse, Tensor

#: The share of the slices at hand that a model is fitted to. The rest are its reference.
_TRAINING_SHARE = 0.4

#: A new regime gets its own model once it is this long.
_YOUNG = 50

MAX_PERIOD = 1000


def capacity(period: int) -> int:
    """How many slices are remembered."""
    return max(200, 8 * period)


@dataclass(frozen=True, eq=False)
class State:
    """Times count from the start of the history."""

    capacity: int
    stabiliser: Stabiliser
    n_seen: int
    regime_start: int
    #: The latest slices, stabilised, and their totals along each mode.
    cells: Sparse
    totals: tuple[Sparse, ...]
    model: Model
    fitted_at: int
    #: The model's readings of the latest slices, back to the last that it was fitted to.
    readings: Floats

    @classmethod
    def begin(cls, history: Tensor, regime_start: int, capacity: int) -> State:
        n = history.n_times
        recent = as_sparse(history.between(max(n - capacity, 0), n))
        stabiliser = Stabiliser.fit(recent, keep_origin=True)
        cells = recent.transform(stabiliser)
        model, readings = _fit(cells, n - regime_start)
        return cls(
            capacity, stabiliser, n, regime_start, cells, totals_of(cells), model, n, readings
        )

    @property
    def regime_length(self) -> int:
        """How many of the remembered slices are in the present regime."""
        return min(self.n_seen - self.regime_start, self.cells.n_times)

    @property
    def needs_refit(self) -> bool:
        is_new = self.fitted_at < self.regime_start + _YOUNG <= self.n_seen
        return is_new or self.n_seen - self.fitted_at >= self.capacity

    def after(self, next_slice: Sparse) -> State:
        latest = next_slice.transform(self.stabiliser)
        pairs = zip(self.totals, totals_of(latest), strict=True)
        return replace(
            self,
            n_seen=self.n_seen + 1,
            cells=appended(self.cells, latest, self.capacity),
            totals=tuple(appended(window, new, self.capacity) for window, new in pairs),
            readings=np.vstack([self.readings[1 - self.capacity :], self.model.read(latest)]),
        )

    def refitted(self, cells: Sparse) -> State:
        """With a new model of ``cells``: the remembered slices, perhaps renumbered."""
        model, readings = _fit(cells, self.regime_length)
        totals = totals_of(cells)
        return replace(
            self, cells=cells, totals=totals, model=model, readings=readings, fitted_at=self.n_seen
        )


def totals_of(cells: Sparse) -> tuple[Sparse, ...]:
    """Rounded, so that equal sums tie whatever the order of their terms."""
    return tuple(as_sparse(total.transform(rounded)) for total in mode_totals(cells))


def _fit(cells: Sparse, regime_length: int) -> tuple[Model, Floats]:
    slices = last(cells, regime_length) if regime_length >= _YOUNG else cells
    n_training = round(_TRAINING_SHARE * slices.n_times)
    model = Model.fit(slices.between(0, n_training))
    return model, model.read(slices.between(n_training, slices.n_times))
