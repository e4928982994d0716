"""Taking a DataFrame of transfers, as `read_transfers` returns it or as its user has changed it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import counted, printable
from tenseg._base.types import Array, Floats, Ints
from tenseg._events import read_transfers
from tenseg._events.columns.header import is_named
from tenseg._tensor import LabelledTensor
from tenseg._tensor.convert import is_dask_frame

COLUMNS = ("time", "source", "target", "layer", "amount", "item")

#: If a frame lacks one of these columns, the kinds of column that the reader would put it to use.
_STAND_INS = {
    "layer": "layer,collection,contract",
    "amount": "amount,other amount",
    "item": "item",
    None: "success,error,status",
}


def why_not_transfers(data: Any) -> str | None:
    """The reason why ``data`` must pass through the reader, or None if it need not."""
    if not (isinstance(data, pd.DataFrame) or is_dask_frame(data)):
        return f"it is a {type(data).__name__}"
    for name in COLUMNS:
        if (n := list(data.columns).count(name)) > 1 or (not n and name in COLUMNS[:3]):
            return f"it has {counted(n, 'column')} called {name!r}"
    for name, kinds in ("time", "Miu"), ("amount", "fiu"):
        if name in data.columns and data.dtypes[name].kind not in kinds:
            return f"its column {name!r} has the type {data.dtypes[name]}"
    if "settings" not in getattr(data, "attrs", {}):
        unread = ",".join(kinds for name, kinds in _STAND_INS.items() if name not in data.columns)
        for name in data.columns:
            if name not in COLUMNS and is_named(unread, name):
                return f"its column {printable(name)!r} would be overlooked"
    return None


def as_transfers(data: Any) -> Any:
    if isinstance(data, LabelledTensor):
        raise TypeError("Events hold sums, and this needs the rows. Use read_transfers.")
    return data if why_not_transfers(data) is None else read_transfers(data)


def selected(transfers: Any, select: Callable[..., pd.DataFrame], *arguments: Any) -> pd.DataFrame:
    """The rows that ``select(frame, *arguments)`` keeps. Dask selects them on its workers."""
    if not is_dask_frame(transfers):
        return select(transfers, *arguments)
    import dask

    pieces = dask.compute(*(dask.delayed(select)(p, *arguments) for p in transfers.to_delayed()))
    return pd.concat([piece for piece in pieces if len(piece)] or pieces[:1])


def zone_of(transfers: Any) -> Any:
    """The time zone of dated transfers, or None if their times have none."""
    dtype = transfers.dtypes["time"]
    return getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)


def times_of(frame: pd.DataFrame) -> Ints:
    """Microseconds since 1970, or the numbers of blocks or steps."""
    if (column := frame["time"]).hasnans:
        raise missing(frame, "time")
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column).as_unit("us").asi8
    return column.to_numpy(np.int64)


def amounts_of(frame: pd.DataFrame) -> Floats:
    """NaN where there is none."""
    if "amount" not in frame:
        return np.full(len(frame), np.nan)
    return frame["amount"].to_numpy(float, na_value=np.nan)


def items_of(frame: pd.DataFrame) -> Array | None:
    """A hash of each item's text, or 0 for no item; or None if the frame has no such column."""
    if "item" not in frame:
        return None
    codes, items = pd.factorize(frame["item"])
    hashes = pd.util.hash_array(np.array(list(map(str, items.tolist())), object), categorize=False)
    return np.append(np.maximum(hashes, 1), np.uint64(0))[codes]


def missing(frame: pd.DataFrame, name: str) -> ValueError:
    labels = frame.index[frame[name].isna()]
    return ValueError(
        f"The {name} is missing in {counted(len(labels), 'transfer')}, the first at index "
        f"{printable(labels[0])}. Fill it, or drop those rows."
    )
