"""Streams in groups that are treated alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._tensor import Series


@dataclass(frozen=True, eq=False)
class Family:
    """Families of one ``name`` split one share of the error budget."""

    name: str
    streams: Series
    #: For periodograms, the times × components factors that they are of. Such a stream is lagged:
    #: each value also depends on the slice before, so a change may show one time late.
    factors: Floats | None = None
    #: Its streams are on or off in spells, and are judged against their peers' spells.
    is_intermittent: bool = False
    #: Its streams are thought to have at least the memory of its median one.
    shares_memory: bool = True


def as_streams(series: Floats) -> Series:
    """Times × streams as rows, rounded so that values which differ by rounding alone tie."""
    n_times, n_streams = series.shape
    steps = np.maximum(series.max(axis=0), -series.min(axis=0)) * 2.0**-30
    rows = np.empty((n_streams, n_times))
    np.divide(series.T, np.where(steps > 0, steps, 1.0)[:, None], out=rows)
    np.rint(rows, out=rows)
    return Series.from_dense(rows)
