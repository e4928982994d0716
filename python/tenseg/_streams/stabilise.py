"""Taming heavy tails before anything is summed: ``asinh(x / scale)``, in which units drop out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tenseg._base.types import Floats
from tenseg._tensor import Tensor

#: Signed data is left nearly linear over this many typical magnitudes, as suits normal noise.
_SIGNED_WIDTH = 3.0


@dataclass(frozen=True)
class Stabiliser:
    """Zeros stay zero: ``origin`` is 0 unless the data has none."""

    origin: float
    scale: float

    @classmethod
    def fit(cls, tensor: Tensor, keep_origin: bool = False) -> Stabiliser:
        """The scale is the geometric mean magnitude: unlike a median, it adds up over chunks."""
        low, high = tensor.value_range()
        origin = 0.0 if keep_origin else min(max(0.0, low), high)

        def log_magnitude(values: Floats) -> Floats:
            magnitudes = np.abs(values - origin)
            return np.log(magnitudes, out=magnitudes, where=magnitudes > 0)

        logs, count = tensor.slice_sums(log_magnitude, lambda values: values != origin).sum(axis=1)
        width = _SIGNED_WIDTH if low < 0 < high else 1.0
        return cls(origin, min(width * math.exp(min(logs / max(count, 1), 709.0)), 1e308))

    def __call__(self, values: Floats, dtype: Any = np.float64) -> Floats:
        limits = np.finfo(dtype)
        with np.errstate(over="ignore"):
            signed = ((values - self.origin if self.origin else values) / self.scale).astype(dtype)
        ratios = np.minimum(np.abs(signed), np.sqrt(limits.max) / 2)
        # This is asinh, in a fraction of the time that np.arcsinh takes.
        result = np.log(ratios + np.sqrt(ratios * ratios + 1))
        np.copyto(result, ratios, where=ratios < np.cbrt(limits.eps))
        return np.copysign(result, signed, out=result)

    def undo(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.nan_to_num(np.sinh(values) * self.scale + self.origin)

    def apply(self, tensor: Tensor) -> Tensor:
        """Rounding to float32 halves the copy, and gives data in any units the same values."""
        return tensor.transform(partial(self, dtype=np.float32), np.float32)


def stabilise_columns(columns: Floats) -> Floats:
    """Centre and stabilise each column of a matrix in its own units."""
    result = np.zeros(columns.shape)
    for column, stabilised in zip(columns.T, result.T, strict=True):
        column = column / (np.abs(column).max() or 1.0)
        centred = column - np.median(column)
        if centred.any():
            scale = _SIGNED_WIDTH * float(np.median(np.abs(centred[centred != 0])))
            stabilised[:] = Stabiliser(0.0, scale)(centred).astype(np.float32)
    return result
