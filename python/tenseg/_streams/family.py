"""The rank test's streams, in families of one kind."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._tensor import Series


@dataclass(frozen=True, eq=False)
class Family:
    """Each ``name`` gets an equal share of alpha, which is divided among its families."""

    name: str
    streams: Series
    #: For periodograms of components, the times × components factors that they are of.
    factors: Floats | None = None
    #: Whether each value also depends on the slice before, as a periodogram's does, so that a
    #: change may show one time late.
    is_lagged: bool = False
    #: Whether the streams are mostly zero or mostly constant, so that `overdispersion` applies.
    is_intermittent: bool = False
    #: Whether each stream's autocorrelation is floored at the family's median.
    has_common_floor: bool = True


def as_streams(series: Floats) -> Series:
    """Times × streams as rows, rounded so that values which differ by rounding alone tie."""
    n_times, n_streams = series.shape
    steps = np.maximum(series.max(axis=0), -series.min(axis=0)) * 2.0**-30
    rows = np.empty((n_streams, n_times))
    np.divide(series.T, np.where(steps > 0, steps, 1.0)[:, None], out=rows)
    np.rint(rows, out=rows)
    return Series.from_dense(rows)
