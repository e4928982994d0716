"""Working on a few streams at a time, to bound the memory that dense copies of them take."""

from collections.abc import Iterator

import numpy as np

from tenseg._base.types import Ints


def batches(n_rows: int, n_times: int, size: int = 2**16) -> Iterator[Ints]:
    """Runs of rows that have at most ``size`` values, or else single rows."""
    step = max(size // n_times, 1)
    return (np.arange(i, min(i + step, n_rows)) for i in range(0, n_rows, step))
