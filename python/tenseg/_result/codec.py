"""Labels and arrays to plain JSON values and back, checking whatever is read."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from tenseg._base.types import Array
from tenseg._result.explanation import plain_label

T = TypeVar("T")


class NewerFormatError(ValueError):
    pass


@contextmanager
def reading(path: object, what: str) -> Iterator[None]:
    """Turn whatever goes wrong in decoding into one error that names the file."""
    try:
        yield
    except NewerFormatError as error:
        raise ValueError(f"{path} {error}") from None
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise ValueError(f"{path} is damaged, or is not {what}: {cause}") from error


def open_document(content: bytes, kind: str, newest: int) -> dict[str, Any]:
    """Parse a saved document, and check its format's name and version."""
    document = json.loads(content)
    require(isinstance(document, dict) and document.get("format") == kind, "the format's name")
    version = typed(document["version"], int)
    if version > newest:
        raise NewerFormatError(
            f"has format version {version}, and this tenseg reads up to {newest}. Upgrade tenseg."
        )
    require(version >= 1, "the version")
    return document


def require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} is wrong")


def typed(value: Any, kind: type[T]) -> T:
    if type(value) is not kind:
        raise ValueError(f"{value!r:.40} is not of type {kind.__name__}")
    return value


def texts(values: Any) -> tuple[str, ...]:
    return tuple(typed(value, str) for value in typed(values, list))


def array(values: Any, dtype: type, *shape: int) -> Array:
    """A finite array of the given shape, in which −1 stands for any length."""
    found = np.array(values)
    if found.shape == (0,):
        found = np.empty([max(length, 0) for length in shape], dtype)
        require(found.size == 0, "an array's length")
    lengths = zip(shape, found.shape, strict=False)
    require(found.ndim == len(shape) and all(a in (-1, b) for a, b in lengths), "an array's shape")
    require(np.can_cast(found.dtype, dtype) and np.isfinite(found).all(), "an array's content")
    return found.astype(dtype)


def encode_index(index: Any) -> dict[str, Any]:
    """Dates, durations, periods, numbers and text keep their type; other labels become text."""
    import pandas as pd

    if isinstance(index, pd.MultiIndex):
        levels = [encode_index(index.get_level_values(i)) for i in range(index.nlevels)]
        return {"type": "levels", "values": levels}
    name = None if index.name is None else plain_label(index.name)
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex):
        if getattr(index, "tz", None) is not None and not _zone_has_a_name(index):
            index = index.tz_convert("UTC")
        return {"type": str(index.dtype), "name": name, "values": index.asi8.tolist()}
    return {"type": "plain", "name": name, "values": [plain_label(label) for label in index]}


def decode_index(encoded: dict[str, Any]) -> Any:
    import pandas as pd

    kind, values = typed(encoded["type"], str), typed(encoded["values"], list)
    if kind == "levels":
        return pd.MultiIndex.from_arrays([decode_index(level) for level in values])
    name = _label(encoded["name"])
    if kind == "plain":
        labels = [_label(value) for value in values]
        return pd.Index(labels, name=name, tupleize_cols=False)
    require(kind.startswith(("datetime64[", "timedelta64[", "period[")), "the labels' type")
    dtype, counts = pd.api.types.pandas_dtype(kind), array(values, np.int64, -1)
    if isinstance(dtype, pd.PeriodDtype):
        index = pd.PeriodIndex.from_ordinals(counts, freq=dtype.freq, name=name)
    elif isinstance(dtype, pd.DatetimeTZDtype):
        index = pd.DatetimeIndex(counts.view(f"M8[{dtype.unit}]"), tz="UTC", name=name)
        index = index.tz_convert(dtype.tz)
    else:
        index = pd.Index(counts.view(dtype), name=name)
    if kind.startswith("datetime64"):
        require(index.dropna().year.isin(range(1, 10_000)).all(), "a date")
    return index


def _zone_has_a_name(index: Any) -> bool:
    import pandas as pd

    try:
        pd.api.types.pandas_dtype(str(index.dtype))
    except TypeError:
        return False
    return True


def _label(value: Any) -> Any:
    require(not isinstance(value, dict), "a label")
    return tuple(map(_label, value)) if isinstance(value, list) else value
