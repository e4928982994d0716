"""One integer for each *edge*: a sender and a receiver. A pair's two edges are neighbours."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Array, Ints


def edge_keys(sources: Ints, targets: Ints, n_accounts: int) -> Ints:
    """Twice the key of the unordered pair, plus 1 if the sender has the higher number."""
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    return (low << n_accounts.bit_length() | high) << 1 | (sources > targets)


def edge_ends(keys: Array, n_accounts: int) -> tuple[Array, Array]:
    """The sender and the receiver of each edge."""
    keys, bits = keys.astype(np.int64, copy=False), n_accounts.bit_length()
    low, high = keys >> bits + 1, keys >> 1 & (2**bits - 1)
    swap = (low ^ high) * (keys & 1)
    return low ^ swap, high ^ swap
