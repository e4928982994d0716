"""64-bit digests, by which equal values and equal rows are recognised."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from tenseg._base.types import Array
from tenseg._events.values.arrays import TEXT, as_dictionary, as_texts, buffers, trimmed
from tenseg._events.values.words import MISSING

#: A digest covers so many bytes at the end of a text: all of a hash but its 0x.
_TAIL = 64
_LOWER_CASE = np.uint64(0x2020202020202020)
ODD = np.uint64(0x9E3779B97F4A7C15)


def digests(values: pa.Array) -> Array:
    """A digest of each value's text in any letter case, which is 0 for a missing one."""
    if pa.types.is_dictionary(values.type):
        values = as_dictionary(values)
        return digests(values.dictionary)[values.indices.to_numpy()]
    data, offsets = buffers(trimmed(as_texts(values)))
    found = _of_tails(data, offsets)
    if len(data) and (is_short := np.diff(offsets) <= _LONGEST_MISSING).any():
        rows = np.flatnonzero(is_short & (data[offsets[1:] - 1] - ord("0") > 9))
        found[rows[among(found[rows], _MISSING)]] = 0
    return found


def mixed(columns: Sequence[Array]) -> Array:
    """One digest for each row of several columns of 64-bit values."""
    digest = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        digest = pd.util.hash_array(digest ^ column.view(np.uint64)) + np.uint64(1)
    return digest


def may_recur(columns: Sequence[Array]) -> Array:
    """The rows that have an equal in these columns of whole numbers, and rarely some others.

    It costs one sort of a weak digest, and spares `mixed` nearly all the rows.
    """
    digest = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        digest *= ODD
        np.add(digest, column, out=digest, dtype=np.uint64, casting="unsafe")
    ordered = np.sort(digest)
    recurring = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(among(digest, recurring) if len(recurring) else [])


def among(digests: Array, wanted: Array) -> Array:
    """As `np.isin`, which in NumPy 2.0 overflows on unsigned 64-bit values."""
    return pd.Index(digests).isin(wanted)


def _of_tails(data: Array, offsets: Array) -> Array:
    """Each 8 bytes, counted from a text's end, add a term. Bytes before its start add nothing."""
    lengths, digest = np.diff(offsets), np.zeros(len(offsets) - 1, np.uint64)
    if not len(data):
        return digest
    padded = np.concatenate([np.zeros(_TAIL, np.uint8), data])
    words = np.ndarray((len(padded) - 7,), "<u8", padded, strides=(1,))
    shortest, longest = int(lengths.min()), int(lengths.max())
    for back in range(8, min(longest + 7, _TAIL) + 1, 8):
        own = words[_TAIL - back :]
        word = (own[longest::longest] if shortest == longest else own[offsets[1:]])[: len(digest)]
        word = word | _LOWER_CASE
        if shortest < back:
            word >>= (8 * np.clip(back - lengths, 0, 8)).astype(np.uint64)
        word *= ODD
        word ^= word >> np.uint64(32)
        word *= np.uint64(pow(int(ODD), back, 2**64))
        digest += word
    return digest


_LONGEST_MISSING = max(map(len, MISSING))
_MISSING = _of_tails(*buffers(pa.array(sorted(MISSING), TEXT)))
