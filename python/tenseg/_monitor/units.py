"""A monitor's variance-stabilising transform. It is fitted once, to the history."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._streams.columns import has_own_units
from tenseg._streams.stabilise import Stabiliser
from tenseg._tensor import Dense, Sparse, Tensor
from tenseg._tensor.gather import as_sparse


@dataclass(frozen=True, eq=False)
class Units:
    """A value x becomes ``stabiliser((x - origin) / scale)``, so units and offsets drop out.

    A matrix's columns have an origin and a scale each if they would in `detect`, which
    `has_own_units` decides. Any other data has one of each, and a scale of 1.
    """

    stabiliser: Stabiliser
    origins: Floats
    scales: Floats

    @classmethod
    def fit(cls, history: Sparse, can_grow: bool) -> Units:
        """With ``can_grow``, new accounts or layers may appear later.

        Their cells are zero until then, so the origin must stay at zero.
        """
        if has_own_units(history):
            fits = [_fit(Dense(row[None])) for row in _rows(history)]
            origins, scales = np.array([(each.origin, each.scale) for each in fits]).T
            return cls(Stabiliser(0.0, 1.0), origins, scales)
        fitted = Stabiliser.fit(history, keep_origin=True) if can_grow else _fit(history)
        return cls(Stabiliser(0.0, fitted.scale), np.array([fitted.origin]), np.ones(1))

    def apply(self, slices: Sparse) -> Sparse:
        """From the data's own units to stabilised values."""
        if not self.is_plain:
            with np.errstate(over="ignore"):
                rows = (_rows(slices) - self.origins[:, None]) / self.scales[:, None]
            slices = as_sparse(Dense(np.nan_to_num(rows).reshape(slices.shape)))
        return slices.transform(self.stabiliser)

    def undo(self, slices: Sparse) -> Sparse:
        """The inverse of `apply`. Zeros and whole numbers are cleared of rounding error."""
        slices = slices.transform(self.stabiliser.undo)
        if not self.is_plain:
            with np.errstate(over="ignore"):
                rows = np.nan_to_num(_rows(slices) * self.scales[:, None] + self.origins[:, None])
            rows[np.abs(rows) < 1e-12 * np.abs(self.origins[:, None])] = 0
            slices = as_sparse(Dense(rows.reshape(slices.shape)))
        return slices.transform(_whole_again)

    @property
    def is_plain(self) -> bool:
        """Whether the shift and the scaling do nothing, so that sparse slices stay sparse."""
        return not self.origins.any() and bool((self.scales == 1).all())


def _fit(history: Tensor) -> Stabiliser:
    """The origin moves only for data that is far from zero, so that sparse data stays sparse."""
    low, high = history.value_range()
    is_far = max(low, -high) > high / 2 - low / 2
    return Stabiliser.fit(history, keep_origin=not is_far)


def _rows(slices: Sparse) -> Floats:
    """Cells × times."""
    return slices.series(np.arange(np.prod(slices.shape[:-1]))).to_dense()


def _whole_again(values: Floats) -> Floats:
    """Round values that are within rounding error of a whole number, as undone counts are."""
    nearest = np.rint(values)
    return np.where(np.abs(values - nearest) < 1e-13 * np.abs(nearest), nearest, values)
