"""Adding values into places of an array."""

from typing import Any

import numpy as np

from tenseg._base.types import Array


def add_at(sums: Array, places: Array, values: Any) -> None:
    """One value after another, so that the rounding does not depend on where a piece ends.

    As with `np.bincount` and SciPy, a sum that overflows gives no warning.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        np.add.at(sums, places, values)


def exceeds_rounding(difference: Array | float, volume: Array | float, n_terms: int) -> Array:
    """Whether a difference of sums is real. Their ``n_terms`` floats together make ``volume``."""
    return np.abs(difference) > n_terms * np.finfo(float).eps * volume
