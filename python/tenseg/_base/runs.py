"""Runs of equal values in an array."""

import numpy as np

from tenseg._base.types import Array, Ints


def run_starts(values: Array, *others: Array) -> Ints:
    """Where each run of equal values begins. With several arrays, a change in any begins one."""
    is_start = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=is_start[1:])
    for other in others:
        is_start[1:] |= other[1:] != other[:-1]
    return np.flatnonzero(is_start)
