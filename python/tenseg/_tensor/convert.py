"""From whatever the user passed to a checked, labelled tensor with time last."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.warn import warn
from tenseg._tensor.base import Tensor
from tenseg._tensor.dense import Dense
from tenseg._tensor.graphs import adjacency, in_time_order
from tenseg._tensor.labelled import LabelledTensor, mode_number, tensor_of
from tenseg._tensor.sparse import Sparse

_FILL = "Fill them, or drop those times."

#: Columns that name the two ends of an event, without case or punctuation.
_ENDS = "from|sender|source|src|payer", "to|receiver|recipient|target|dst|destination|payee"
_WHEN = re.compile(".*(time|date|block).*|ts|t|day|step")


def as_labelled(data: Any, time_axis: int | str | None = None, name: str = "X") -> LabelledTensor:
    """Check ``data`` and wrap it without copying. ``name`` is what errors call it."""
    if isinstance(data, LabelledTensor):
        last = data.ndim - 1
        if time_axis is not None and mode_number(data.modes, time_axis, "time_axis") != last:
            raise ValueError(f"Time is the last mode of events; leave out time_axis={time_axis!r}.")
        _check_finite(tensor_of(data), list(range(data.ndim)), name)
        return data

    array, names, labels = _unwrap(data, name)
    _check_array(array, name)
    axis = _time_axis(array.ndim, names, labels, time_axis)
    if time_axis is None and names is None:
        _warn_if_time_looks_first(array.shape, name)
    if axis in labels:
        labels = {**labels, axis: _as_pandas_times(labels[axis])}
        _check_order(labels[axis], name)
    order = [*(other for other in range(array.ndim) if other != axis), axis]
    if names is None:
        modes = [*(f"mode {number}" for number in range(array.ndim - 1)), "time"]
    else:
        modes = [names[other] for other in order]
    named = {mode: labels[i] for mode, i in zip(modes, order, strict=True) if i in labels}
    tensor = _wrap(array, order)
    _check_finite(tensor, order, name)
    modes = modes if array.ndim > 1 else ["series", *modes]
    return LabelledTensor(tensor, tuple(modes), named, _time_axis=axis)


def as_slice(data: Any, shape: tuple[int, ...], labels: Sequence[Any]) -> Tensor:
    """Check one slice, and wrap it as a tensor of one time. A mode's labels may be None."""
    name = "The slice"
    if is_instance(data, "pandas", "Series"):
        data = data.to_frame().T.reset_index(drop=True).infer_objects()
        array, own = _frame_values(data, name)[0], {0: data.columns}
    elif _is_graph(data):
        if len(shape) != 2 or labels[0] is None:
            raise TypeError(f"{name} is a graph, and the history was not a list of graphs.")
        array, own = adjacency([data], name, labels[0])[0], {}
    else:
        array, _, own = _unwrap(data, name)
    if array.shape not in (shape, (*shape, 1)) and not (array.ndim == 0 and shape == (1,)):
        raise ValueError(f"{name} has shape {array.shape}, and the history's have {shape}.")
    for axis, known in enumerate(labels):
        if known is not None and axis in own and not known.equals(own[axis]):
            raise ValueError(f"{name}'s labels on axis {axis} are not the history's, in its order.")
    _check_array(array.reshape(shape), name)
    tensor = _wrap(array.reshape((*shape, 1)), range(len(shape) + 1))
    _check_finite(tensor, list(range(len(shape) + 1)), name, len(shape))
    return tensor


def is_dask_frame(data: object) -> bool:
    return is_instance(data, "dask.dataframe", "DataFrame")


def is_instance(value: object, module: str, class_name: str) -> bool:
    """``isinstance`` without importing: no value belongs to a library that is not loaded."""
    return isinstance(value, getattr(sys.modules.get(module), class_name, ()))


def _unwrap(data: Any, name: str) -> tuple[Any, list[str] | None, dict[int, Any]]:
    """The bare array, the names of its axes and their labels."""
    if isinstance(data, str | bytes | os.PathLike):
        raise TypeError(
            f"{name} is a path or text. Read it with tenseg.read_events(path, every=…)."
        )
    if _is_graph(data):
        raise TypeError(f"{name} is one graph. Give a list of them, with one for each time.")
    graphs = list(data.values()) if isinstance(data, Mapping) else data
    if isinstance(graphs, list | tuple) and any(map(_is_graph, graphs)):
        import pandas as pd

        times = {}
        if isinstance(data, Mapping):
            keys = in_time_order(list(data), name)
            graphs, times = [data[key] for key in keys], {2: pd.Index(keys)}
        array, nodes = adjacency(graphs, name)
        return array, ["source", "target", "time"], {0: nodes, 1: nodes, **times}
    _refuse_events(data, name)
    if is_instance(data, "pandas", "Series"):
        data = data.to_frame()
    if is_instance(data, "pandas", "DataFrame"):
        return _frame_values(data, name), ["time", "column"], {0: data.index, 1: data.columns}
    if is_instance(data, "xarray", "DataArray"):
        labels = {i: data.indexes[dim] for i, dim in enumerate(data.dims) if dim in data.indexes}
        return data.data, [str(dim) for dim in data.dims], labels
    if sparse.issparse(data) or np.ma.isMaskedArray(data):
        return data, None, {}
    if is_instance(data, "dask.array", "Array"):
        return (data.compute_chunk_sizes() if math.isnan(data.size) else data), None, {}
    if isinstance(data, list | tuple) and any(map(sparse.issparse, data)):
        raise TypeError(
            f"{name} is a list of sparse arrays. Make them one coo_array, with time last."
        )
    try:
        array = np.asarray(data)
        if array.dtype == object and array.ndim:
            array = array.astype(np.float64)  # Such as integers too large for 64 bits.
    except (TypeError, ValueError, OverflowError) as error:
        is_table = hasattr(type(data), "columns")
        pointer = ". If each row is an event, use tenseg.read_events." * is_table
        raise TypeError(f"{name} is not an array of real numbers: {error}{pointer}") from None
    return array, None, {}


def _is_graph(data: object) -> bool:
    return is_instance(data, "networkx", "Graph")


def _refuse_events(data: Any, name: str) -> None:
    """With numbers for accounts, a table of events would pass for a few series."""
    if is_instance(data, "polars", "LazyFrame"):
        columns = data.collect_schema().names()
    elif hasattr(type(data), "column_names"):
        columns = data.column_names
    elif hasattr(type(data), "columns"):
        columns = data.columns
    else:
        return
    simple = {re.sub(r"[\W_]", "", str(column).lower()): column for column in columns}
    patterns = (re.compile(f"({end})(address|account|node)?(id)?") for end in _ENDS)
    ends = [next(filter(pattern.fullmatch, simple), None) for pattern in patterns]
    is_dated = getattr(getattr(getattr(data, "index", None), "dtype", None), "kind", "") == "M"
    if ends[0] and ends[1] and (is_dated or any(map(_WHEN.fullmatch, simple))):
        raise TypeError(
            f"{name} looks like a list of events, with the columns {simple[ends[0]]!r} and "
            f"{simple[ends[1]]!r}. Read it with tenseg.read_events(…, every=…). If its columns are "
            "series, pass its values as an array."
        )


def _frame_values(frame: Any, name: str) -> Any:
    for column, dtype in frame.dtypes.items():
        if dtype.kind not in "biuf":
            raise TypeError(
                f"Column {column!r} of {name} holds {dtype} values, not real numbers. Drop it, or "
                "make it the index if it holds the times. If each row is an event, use "
                "tenseg.read_events."
            )
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def _warn_if_time_looks_first(shape: tuple[int, ...], name: str) -> None:
    """A long first axis before square slices is how many libraries stack networks."""
    if len(shape) > 2 and shape[-1] == shape[-2] and shape[0] > 2 * shape[-1]:
        warn(
            f"{name} has shape {shape}, and its last axis is taken as time. If time is its first "
            "axis, give time_axis=0 (--time-axis 0). Give time_axis=-1 to confirm the last."
        )


def _as_pandas_times(times: Any) -> Any:
    """An index of Arrow's dates or durations lacks the methods of pandas' own."""
    import pandas as pd

    if not isinstance(times.dtype, pd.ArrowDtype) or times.dtype.kind not in "Mm":
        return times
    import pyarrow

    return pd.Index(pyarrow.array(times.array).to_pandas(date_as_object=False), name=times.name)


def _check_order(times: Any, name: str) -> None:
    if times.is_monotonic_increasing:
        return
    if times.inferred_type in ("datetime64", "datetime", "date", "period", "timedelta64"):
        raise ValueError(f"The times of {name} are missing or out of order. Sort it by time.")
    if times.is_monotonic_decreasing:
        warn(f"The time labels of {name} run backwards, and its slices are taken in that order.")


def _check_array(array: Any, name: str) -> None:
    if array.dtype.kind == "c":
        raise TypeError(f"{name} has complex values. Pass their real part or their magnitude.")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers, not of {array.dtype} values.")
    if array.ndim == 0:
        raise ValueError(f"{name} is a single value; it needs a time axis.")
    if 0 in array.shape:
        raise ValueError(f"{name} has shape {array.shape}: axis {array.shape.index(0)} is empty.")
    if np.ma.isMaskedArray(array) and array.mask.any():
        first = tuple(int(i) for i in np.unravel_index(array.mask.argmax(), array.shape))
        count = _count(int(array.mask.sum()), "masked")
        raise ValueError(f"{name} has {count}, the first at {first}. {_FILL}")


def _time_axis(
    ndim: int, names: list[str] | None, labels: dict[int, Any], chosen: int | str | None
) -> int:
    if chosen is not None:
        return mode_number(names or [f"axis {i}" for i in range(ndim)], chosen, "time_axis")
    named = [axis for axis, name in enumerate(names or []) if name.lower() == "time"]
    dated = [axis for axis, index in labels.items() if index.dtype.kind == "M"]
    if len(named or dated) == 1:
        return (named or dated)[0]
    if names is not None and ndim > 1:
        raise ValueError(f"It is not clear which of {names} is time. Name it with time_axis=.")
    return 0 if ndim <= 2 else ndim - 1


def _wrap(array: Any, order: Sequence[int]) -> Tensor:
    """Move time last. A lone series becomes a matrix with one column."""
    if sparse.issparse(array):
        entries = sparse.coo_array(array)
        shape, indices = [array.shape[i] for i in order], [entries.coords[i] for i in order]
        if array.ndim == 1:
            shape, indices = [1, *shape], [np.zeros_like(indices[0]), *indices]
        return Sparse.from_entries(shape, indices, entries.data)
    array = array.transpose(order) if array.ndim > 1 else array[None]
    if is_instance(array, "dask.array", "Array"):
        from tenseg._tensor.chunked import Chunked

        return Chunked.from_array(array)
    return Dense(np.asarray(array))


def _check_finite(tensor: Tensor, order: list[int], name: str, n_shown: int | None = None) -> None:
    if all(math.isfinite(bound) for bound in tensor.value_range()):
        return
    if bad := tensor.non_finite():
        count, position, value = bad
        position = position[-len(order) :]
        first = tuple(position[order.index(axis)] for axis in range(len(order)))[:n_shown]
        kind = "missing (NaN)" if math.isnan(value) else "infinite"
        what = _count(count, kind if count == 1 else "missing (NaN) or infinite")
        raise ValueError(f"{name} has {what}, the first at {first}. {_FILL}")


def _count(count: int, kind: str) -> str:
    return f"{count:,} {kind} value{'s' if count > 1 else ''}"
