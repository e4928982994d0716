"""Streams of whole slices: their size, their time factors, and how those move together."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Floats
from tenseg._streams.family import Family, as_streams
from tenseg._streams.periodogram import periodograms
from tenseg._tensor import Tensor


def volume_family(tensor: Tensor) -> Family:
    """Each slice's total, which is the family's first stream, and its sum of squares."""
    return Family("level", as_streams(tensor.moments.T))


def factor_families(time_factors: Floats) -> list[Family]:
    """The factors themselves, and their finest periodograms."""
    sizes = np.abs(time_factors).max(axis=0)
    factors = time_factors / np.where(sizes > 0, sizes, 1.0)
    # Equal spreads, so that the two terms of a cross-periodogram can cancel.
    spreads = np.abs(np.diff(factors, axis=0)).mean(axis=0)
    streams = periodograms(factors / np.where(spreads > 0, spreads, 1.0))
    # A difference is dated by its later slice, so the first time has none and takes the mean.
    streams = np.vstack([streams.mean(axis=0), streams])
    return [
        Family("level", as_streams(factors)),
        Family("co-movement", as_streams(streams), factors, is_lagged=True),
    ]


def structure_family(series: list[Floats]) -> Family:
    return Family("structure", as_streams(np.hstack(series)))
