"""The whole-slice statistic under many orders of the slices, in NumPy."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Floats, Ints


def split_statistics(products: Floats) -> Floats:
    """For t from 1 to n − 1, the sum of the products among the first t slices, over t(n − t)."""
    n = products.shape[-1]
    splits = np.arange(1, n)
    return np.tril(products, -1).sum(axis=-1).cumsum(axis=-1)[..., :-1] / (splits * (n - splits))


def largest_splits(products: Floats, orders: Ints, margin: int) -> Floats:
    """For each row of ``orders``, the largest statistic with ``margin`` slices on each side."""
    statistics = split_statistics(products[orders[:, :, None], orders[:, None, :]])
    return statistics[:, margin - 1 : len(products) - margin].max(axis=1)
