"""Labels as JSON values, and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from tenseg._result.codec import array, each, expect, read, typed


def plain_label(label: Any) -> Any:
    """A label as JSON can hold it."""
    if isinstance(label, tuple):
        return [plain_label(part) for part in label]
    if isinstance(label, np.number | np.bool_):
        label = label.item()
    if isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label)):
        return label
    return label.isoformat() if hasattr(label, "isoformat") else str(label)


def plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """`plain_label` of each value but None."""
    return {name: None if value is None else plain_label(value) for name, value in values.items()}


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
    return {"type": "plain", "name": name, "values": list(map(plain_label, index.tolist()))}


def decode_index(saved: dict[str, Any], length: int = -1) -> Any:
    """The inverse of `encode_index`. The index must have ``length``, unless that is −1."""
    index = _index(saved)
    expect(length in (-1, len(index)), "values", f"there are {len(index):,}, not {length:,}")
    return index


def _index(saved: dict[str, Any]) -> Any:
    import pandas as pd

    kind = read(saved, "type", typed, str)
    if kind == "levels":
        return pd.MultiIndex.from_arrays(read(saved, "values", each, _index))
    name = read(saved, "name", _label)
    if kind == "plain":
        labels = list(read(saved, "values", each, _label))
        try:
            return pd.Index(labels, name=name, tupleize_cols=False)
        except UnicodeEncodeError:  # The string type of pandas 3 cannot hold a lone surrogate.
            return pd.Index(labels, object, name=name, tupleize_cols=False)
    expect(kind.startswith(("datetime64[", "timedelta64[", "period[")), "type", "it is unknown")
    dtype = read(saved, "type", pd.api.types.pandas_dtype)
    counts = read(saved, "values", array, np.int64, -1)
    if isinstance(dtype, pd.PeriodDtype):
        index = pd.PeriodIndex.from_ordinals(counts, freq=dtype.freq, name=name)
    elif isinstance(dtype, pd.DatetimeTZDtype):
        index = pd.DatetimeIndex(counts.view(f"M8[{dtype.unit}]"), tz="UTC", name=name)
        index = index.tz_convert(dtype.tz)
    else:
        index = pd.Index(counts.view(dtype), name=name)
    if kind.startswith("datetime64"):
        years = index.dropna().year
        has_dates = ((years >= 1) & (years <= 9999)).all()
        expect(has_dates, "values", "a date is outside the years 1 to 9999")
    return index


def _zone_has_a_name(index: Any) -> bool:
    import pandas as pd

    try:
        pd.api.types.pandas_dtype(str(index.dtype))
    except TypeError:
        return False
    return True


def _label(value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError("a label cannot be a JSON object")
    return tuple(map(_label, value)) if isinstance(value, list) else value
