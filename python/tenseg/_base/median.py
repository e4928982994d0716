"""The median of a few values."""

from typing import Any

import numpy as np

from tenseg._base.types import Floats


def median(values: Floats) -> Any:
    """Along the last axis. On a handful of values it is many times quicker than `numpy.median`."""
    n, ordered = values.shape[-1], np.sort(values).T
    return (ordered[(n - 1) // 2] / 2 + ordered[n // 2] / 2).T
