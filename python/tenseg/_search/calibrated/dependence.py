"""Autocorrelation: measuring it in short blocks, and its effect on a rank sum, in NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._base.types import Floats, Ints


def block_correlations(values: Floats, size: int) -> tuple[Ints, Floats]:
    """The number and the lag-1 rank correlation of each whole block of ``size`` that varies."""
    blocks = values[: len(values) // size * size].reshape(-1, size)
    blocks = blocks[varying := np.flatnonzero(np.ptp(blocks, axis=1))]
    ranks = np.sign(blocks[:, :, None] - blocks[:, None, :]).sum(axis=2)
    return varying, (ranks[:, 1:] * ranks[:, :-1]).sum(1) / (ranks**2).sum(1)


def inflation(count: Any, correlation: float, decay: float, least: float) -> Any:
    """The variance inflation of a sum of ``count`` consecutive rank scores, from autocorrelation.

    It is ``1 + 2·Σ (1 − k/count)·correlation·decay^(k−1)``, or ``least`` if that is more.
    """
    reach = 1 - (1 - decay**count) / (count * (1 - decay))
    return np.maximum(least, 1 + 2 * correlation / (1 - decay) * reach)
