"""Converting columns of any origin to a few Arrow types, and reading Arrow's text from NumPy.

The parsers often test bytes as in ``codes - ord("0") < 10``. The codes are unsigned, so any below
"0" wrap round to large values, and one comparison checks both ends of the range.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.types import Array

TEXT = pa.large_string()

#: No valid time or amount has more bytes than this.
_LONGEST_VALUE = 320


def to_arrow(values: Any, is_amount: bool = False) -> pa.Array:
    """An Arrow array, a pandas Series or a list, as an Arrow array."""
    if isinstance(values, pd.Series):
        kind = values.dtype.kind
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes = values.cat.codes.to_numpy(np.int32)
            distinct = to_arrow(values.cat.categories.to_series(), is_amount)
            return _dictionary(pa.array(codes, mask=codes < 0), distinct)
        if kind == "f":
            return pa.array(values.to_numpy(float, na_value=np.nan), from_pandas=True)
        is_text = pd.api.types.infer_dtype(values, skipna=True) == "string"
        try:
            if is_text or kind in "biuM" or isinstance(values.dtype, pd.ArrowDtype):
                return to_arrow(pa.array(values, from_pandas=True), is_amount)
        except (UnicodeError, pa.ArrowException):
            pass
        values = values.astype(object).where(values.notna(), None).tolist()
    if isinstance(values, list):
        if is_amount and {type(value) for value in values} - {type(None)} == {bytes}:
            return pa.array(values, pa.large_binary())
        return _from_objects(values, is_amount)
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    return values.storage if isinstance(values, pa.ExtensionArray) else values


def as_text(value: object, is_amount: bool = False) -> str:
    """A cell's text.

    A number that is an amount is written as in 1125e-3, which either decimal mark reads alike.
    """
    if isinstance(value, str):
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    if isinstance(value, bytes):
        return ("bytes among other values: " if is_amount else "0x") + value.hex()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    if isinstance(value, float) and math.isnan(value):
        return ""
    if is_amount and isinstance(value, numbers.Real | Decimal) and "." in str(value):
        mantissa, _, exponent = str(value).lower().partition("e")
        whole, _, fraction = mantissa.partition(".")
        return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
    return "" if value is None else str(value).strip()


def as_texts(values: pa.Array) -> pa.Array:
    """Any array as `TEXT`, in which a missing value is empty."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        texts = as_texts(values.dictionary).take(values.indices)
    elif is_text(values) or pa.types.is_integer(kind) or pa.types.is_time(kind):
        texts = values.cast(TEXT)
    elif is_binary(values):
        data, offsets = buffers(as_bytes(values))
        digits = from_buffers(data.tobytes().hex().encode(), 2 * offsets)
        texts = pc.if_else(np.diff(offsets) > 0, joined("0x", digits), digits)
        texts = pc.if_else(values.is_valid(), texts, pa.scalar("", TEXT))
    else:
        texts = as_texts(_from_objects(values.to_pylist(), False))
    return texts.fill_null("") if texts.null_count else texts


def as_bytes(values: pa.Array) -> pa.Array:
    """Any binary array with 64-bit offsets, as `buffers` needs."""
    if values.type == pa.binary_view():  # Arrow before version 18 has no cast for it.
        return pa.array(values.to_pylist(), pa.large_binary())
    return values.cast(pa.large_binary())


def as_values(values: pa.Array, decode: Callable[[pa.Array], pa.Array] = as_texts) -> pa.Array:
    """Times or amounts as timestamps, 64-bit floats or `TEXT`. ``decode`` converts any bytes."""
    kind = values.type
    if is_binary(values):
        return as_values(decode(values))
    if pa.types.is_dictionary(kind):
        distinct = as_values(values.dictionary, decode)
        if is_text(distinct):
            # One long value, repeated on every row, would otherwise fill the memory.
            cut = joined(pc.utf8_slice_codeunits(distinct, 0, 60), "…")
            distinct = pc.if_else(
                pc.greater(pc.binary_length(distinct), _LONGEST_VALUE), cut, distinct
            )
        return as_values(distinct.take(values.indices))
    if pa.types.is_date(kind):
        return values.cast(pa.timestamp("ms"), safe=False)
    if pa.types.is_decimal(kind):
        values = values.cast(TEXT)  # Arrow's direct cast does not round correctly.
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind == pa.bool_()):
        return values if pa.types.is_timestamp(kind) else as_texts(values)
    return values.cast(pa.float64(), safe=False)


def as_dictionaries(pieces: Sequence[pa.Array]) -> list[pa.DictionaryArray]:
    """Dictionary-encode pieces of a column of labels. The dictionaries hold `TEXT`."""
    kinds = {piece.type for piece in pieces}
    if len(kinds) > 1 or pa.types.is_dictionary(pieces[0].type):
        return [as_dictionary(piece) for piece in pieces]
    try:
        coded = pc.dictionary_encode(pa.chunked_array(pieces)).chunks
    except pa.ArrowNotImplementedError:  # Such as lists, which Arrow cannot hash.
        return [_from_objects(piece.to_pylist(), False) for piece in pieces]
    texts = _with_blank(as_texts(coded[0].dictionary))
    return [_dictionary(own.indices.fill_null(len(texts) - 1), texts) for own in coded]


def as_dictionary(values: pa.Array) -> pa.DictionaryArray:
    if not pa.types.is_dictionary(values.type):
        return as_dictionaries([values])[0]
    texts = _with_blank(as_texts(values.dictionary))
    return _dictionary(values.indices.cast(pa.int32()).fill_null(len(texts) - 1), texts)


def _with_blank(texts: pa.Array) -> pa.Array:
    return pa.concat_arrays([texts, pa.array([""], TEXT)])


def is_text(values: pa.Array) -> bool:
    return values.type in (pa.string(), TEXT)


def is_binary(values: pa.Array) -> bool:
    kind = values.type
    return kind in (pa.binary(), pa.large_binary(), pa.binary_view()) or (
        pa.types.is_fixed_size_binary(kind)
    )


def trimmed(texts: pa.Array) -> pa.Array:
    """`TEXT` without its surrounding spaces. Most columns have none, and are not copied."""
    data, offsets = buffers(texts)
    if not len(data):
        return texts
    ends = data.take(offsets[:-1], mode="clip"), data[offsets[1:] - 1]
    # Bytes from "!" to "~" are never spaces, nor part of one.
    is_bare = all((own - np.uint8(33) < 94).all() for own in ends)
    return texts if is_bare else pc.utf8_trim_whitespace(texts)


def matches(texts: pa.Array, pattern: str) -> Array:
    """Where a regular expression, in RE2's syntax, is found."""
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def joined(*pieces: Any) -> pa.Array:
    """Arrays of `TEXT` and strings, put end to end in each row."""
    typed = (pa.scalar(piece, TEXT) if isinstance(piece, str) else piece for piece in (*pieces, ""))
    return pc.binary_join_element_wise(*typed)


def to_list(texts: pa.Array) -> list[str]:
    return texts.to_numpy(zero_copy_only=False).tolist()


def buffers(texts: pa.Array) -> tuple[Array, Array]:
    """The bytes of `TEXT`, and where each value starts in them, with the end of the last."""
    if not len(texts):
        return np.empty(0, np.uint8), np.zeros(1, np.int64)
    _, offsets, data = texts.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
    return np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def bytes_at(texts: pa.Array, position: int) -> Array:
    """One byte of each text, or 0 where it is too short. This is far quicker than any search."""
    data, offsets = buffers(texts)
    if not len(data):
        return np.zeros(len(texts), np.uint8)
    return data.take(offsets[:-1] + position, mode="clip") * (np.diff(offsets) > position)


def from_buffers(data: Any, offsets: Array) -> pa.Array:
    parts = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, parts)


def _from_objects(values: list[Any], is_amount: bool) -> pa.DictionaryArray:
    codes: dict[str, int] = {}
    rows = [codes.setdefault(as_text(value, is_amount), len(codes)) for value in values]
    return _dictionary(pa.array(rows, pa.int32()), pa.array(list(codes), TEXT))


def _dictionary(codes: pa.Array, values: pa.Array) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(codes, values, safe=False)
