"""The transform ``asinh(x / scale)``, applied to each value before anything is summed.

It shortens heavy tails as a logarithm would, keeps zeros, and does not depend on the data's units.
`Stabiliser` gives all the cells of a tensor one scale, and `stabilised_rows` gives each its own.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Floats
from tenseg._tensor import Series, Tensor

#: Signed data is left nearly linear over this many typical magnitudes, as suits normal noise.
_SIGNED_WIDTH = 3.0


@dataclass(frozen=True)
class Stabiliser:
    """``asinh((x - origin) / scale)``. The origin is 0 unless the data's range excludes it."""

    origin: float
    scale: float

    @classmethod
    def fit(cls, tensor: Tensor, keep_origin: bool = False) -> Stabiliser:
        """The scale is the geometric mean magnitude: unlike a median, it adds up over chunks."""
        low, high = tensor.value_range()
        origin = 0.0 if keep_origin else min(max(0.0, low), high)
        logs, count = tensor.total(partial(_log_sum, origin=origin))
        width = _SIGNED_WIDTH if low < 0 < high else 1.0
        return cls(origin, min(width * math.exp(min(logs / max(count, 1), 709.0)), 1e308))

    def __call__(self, values: Floats, dtype: Any = np.float64) -> Floats:
        limits = np.finfo(dtype)
        # In place where it can be: on a Dask worker, each new array is fresh memory, which is slow.
        signed = np.empty_like(values, dtype)
        with np.errstate(over="ignore"):
            np.divide(values - self.origin if self.origin else values, self.scale, out=signed)
        ratios = np.abs(signed)
        np.minimum(ratios, np.sqrt(limits.max) / 2, out=ratios)
        # This is asinh(r) = log(r + √(r² + 1)), in a fraction of the time that np.arcsinh takes.
        result = ratios * ratios
        result += 1
        np.sqrt(result, out=result)
        result += ratios
        np.log(result, out=result)
        np.copyto(result, ratios, where=ratios < np.cbrt(limits.eps))
        return np.copysign(result, signed, out=result)

    def undo(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.nan_to_num(np.sinh(values) * self.scale + self.origin)

    def apply(self, tensor: Tensor) -> Tensor:
        """Rounding to float32 halves the copy, and gives data in any units the same values."""
        return tensor.transform(partial(self, dtype=np.float32), np.float32)


def stabilised_rows(rows: Series) -> Series:
    """``asinh((x - m) / (3 s))``, where m is each row's median and s is that of ``|x - m|``.

    The deviations that are zero are left out of s, so that it is positive unless x is constant.
    A row that is mostly zero has a median of zero, so sparse data stays sparse.
    """
    # The division is exact, and keeps the sums and differences of the largest floats finite.
    rows = _less_medians(rows.with_values(rows.values / 4))
    scales = np.repeat(_median_magnitudes(rows), rows.counts)
    with np.errstate(over="ignore"):
        return rows.with_values(Stabiliser(0.0, _SIGNED_WIDTH)(rows.values / scales))


def _median_magnitudes(rows: Series) -> Floats:
    """Of each row's stored values. Rows that store equally many are taken together."""
    counts, medians = rows.counts, np.zeros(len(rows))
    order = counts.argsort()
    for alike in np.split(order, run_starts(counts[order])[1:]):
        if len(magnitudes := np.abs(rows.take(alike).values)):
            medians[alike] = np.median(magnitudes.reshape(len(alike), -1), axis=1)
    return medians


def _less_medians(rows: Series) -> Series:
    """The result stores no zeros."""
    is_full = 2 * rows.counts >= rows.n_times
    full = rows.only(is_full).to_dense()
    centred = Series.from_dense(full - np.median(full, axis=1, keepdims=True))
    if is_full.all():
        return centred
    order = np.r_[np.flatnonzero(is_full), np.flatnonzero(~is_full)].argsort()
    return Series.stack([centred, rows.only(~is_full).without_zeros()]).take(order)


def _log_sum(values: Floats, origin: float) -> Floats:
    """The sum of log |value − origin| over the values that are not ``origin``, and their number."""
    magnitudes = np.abs(values - origin if origin else values)
    is_zero = magnitudes == 0
    magnitudes += is_zero
    # Logarithms are slow, so eight values share one, unless their product is out of range.
    whole = len(magnitudes) // 8 * 8
    with suppress(FloatingPointError), np.errstate(over="raise", under="raise"):
        magnitudes = np.append(magnitudes[:whole].reshape(8, -1).prod(axis=0), magnitudes[whole:])
    return np.array([np.log(magnitudes).sum(), len(values) - np.count_nonzero(is_zero)])
