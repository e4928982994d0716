"""Amounts that are stored as bytes, which are decoded only if their layout shows how."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tenseg._base.types import Array, Floats
from tenseg._events.values.arrays import TEXT, as_bytes, buffers, joined, matches

#: The widths, in bytes, of the integers that are too large for Arrow and Parquet.
_WIDTHS = ([16], [32])


def decode_amounts(values: pa.Array) -> pa.Array:
    """Bytes as `TEXT` or floats. Bytes of no known layout become a text that is not a number."""
    values = as_bytes(values).fill_null(b"")
    data, offsets = buffers(values)
    lengths = np.diff(offsets)
    # A single byte such as 0x35 could as well be 53, but a column of nothing but digits is text.
    if matches(values, r"^([-+]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?|0x[0-9a-fA-F]+)?$").all():
        return values.cast(TEXT)
    is_filled, amounts = lengths > 0, None
    if np.unique(lengths[is_filled]).tolist() in _WIDTHS:
        amounts = _of_fixed_width(data.reshape(int(is_filled.sum()), -1))
    if amounts is None:
        amounts = _of_varints(values.filter(is_filled).to_pylist())
    if amounts is None:
        texts = pa.array([own[:32].hex() for own in values.to_pylist()], TEXT)
        return joined("bytes of no known layout: ", texts)
    whole = np.full(len(values), np.nan)
    whole[is_filled] = amounts
    return pa.array(whole, from_pandas=True)


def _of_fixed_width(rows: Array) -> Floats | None:
    """Integers of 128 or 256 bits. Amounts are far smaller, so padding marks the high end."""
    quarter, is_zero = rows.shape[1] // 4, ~rows.any(axis=1)
    first, last = (
        ((end == 0).all(axis=1) | (end == 255).all(axis=1))[~is_zero].sum() > (~is_zero).sum() / 2
        for end in (rows[:, :quarter], rows[:, -quarter:])
    )
    if first == last and not is_zero.all():
        return None
    # Databases have signed integers of 128 bits, and a blockchain unsigned ones of 256.
    is_signed, rows = rows.shape[1] == 16, rows if first else rows[:, ::-1]
    return np.array([float(int.from_bytes(row.tobytes(), signed=is_signed)) for row in rows])


def _of_varints(values: Sequence[bytes]) -> Floats | None:
    """DuckDB's VARINT or BIGNUM: a set bit and the length in three bytes, and then the number.

    Every bit of a negative one is inverted.
    """
    amounts = np.empty(len(values))
    for i, value in enumerate(values):
        sign, size = 1 if value[0] >= 128 else -1, len(value) - 3
        value = value if sign > 0 else bytes(255 - byte for byte in value)
        if not 0 < size < 128 or int.from_bytes(value[:3]) != 2**23 + size:
            return None
        amounts[i] = sign * int.from_bytes(value[3:])
    return amounts
