"""Tables in memory: pandas, polars, and whatever has Arrow's stream interface, as DuckDB has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tenseg._base.runs import bounded_runs
from tenseg._events.columns.choice import Columns
from tenseg._events.columns.header import simplify
from tenseg._events.formats.source import TOP_ROWS, Batch, Source
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import TEXT, as_texts, to_arrow, to_list
from tenseg._tensor.convert import is_instance

_BATCH_ROWS = 2**18


def is_frame(data: object) -> bool:
    is_stream = hasattr(type(data), "__arrow_c_stream__") and not isinstance(data, pd.Series)
    return is_stream or isinstance(data, pd.DataFrame) or _is_polars(data)


def describe(frame: Any, options: RowOptions, name: str = "the frame") -> Source:
    if isinstance(frame, pd.DataFrame):
        return describe_pandas(frame, options, name)
    return _describe_polars(frame, name) if _is_polars(frame) else _describe_stream(frame, name)


def describe_pandas(frame: pd.DataFrame, options: RowOptions, name: str = "the frame") -> Source:
    header, width = list(frame.columns), frame.shape[1]
    index = {}
    if frame.index.dtype.kind == "M":
        # An index of times is one more column. Unless it is named by the option, it is the least
        # preferred of the times.
        label = str(frame.index.name) if options.time else "time index"
        if simplify(label) not in map(simplify, options.columns or header):
            header, index = [*header, label], {width: frame.index.to_series()}

    def column(position: int) -> pd.Series:
        return index[position] if position in index else frame.iloc[:, position]

    def batches(columns: Columns) -> list[Batch]:
        return [Batch({i: column(i) for i in columns.positions.values()}, frame.index)]

    def sample(position: int) -> list[str]:
        return sample_of(column(position).iloc[:TOP_ROWS])

    return Source(name, "row", header, sample, batches, n_added=len(index))


def _is_polars(data: object) -> bool:
    return is_instance(data, "polars", "DataFrame") or is_instance(data, "polars", "LazyFrame")


def _describe_polars(frame: Any, name: str) -> Source:
    """A lazy frame computes only the chosen columns."""
    top = frame.lazy().head(TOP_ROWS).collect()

    def converted(series: Any) -> Any:
        """Arrow has no integers of 128 bits, and none of Python's objects."""
        if str(series.dtype) in ("Int128", "UInt128"):
            series = series.cast(str)
        is_foreign = "Object" in str(series.dtype) or "Int128" in str(series.dtype)
        # Its stream has string views, which Arrow before version 18 cannot convert.
        return series.to_list() if is_foreign else series.to_arrow()

    def batches(columns: Columns) -> Iterator[Batch]:
        positions = sorted(set(columns.positions.values()))
        chosen = frame.lazy().select([top.columns[i] for i in positions]).collect()
        for run in bounded_runs(len(chosen), size=_BATCH_ROWS):
            some = chosen[run]
            arrays = dict(zip(positions, map(converted, some.get_columns()), strict=True))
            yield Batch(arrays, np.arange(run.start, run.stop))

    return Source(name, "row", top.columns, lambda i: sample_of(converted(top[:, i])), batches)


def _describe_stream(frame: Any, name: str) -> Source:
    try:
        reader = pa.RecordBatchReader.from_stream(frame)
    except pa.ArrowInvalid:
        raise TypeError(f"Give a table of events, not {type(frame).__name__}.") from None
    stream = iter(reader)
    first = [batch] if (batch := next((b for b in stream if b.num_rows), None)) is not None else []

    def batches(columns: Columns) -> Iterator[Batch]:
        return numbered_batches(list(columns.positions.values()), chain(first, stream))

    def sample(position: int) -> list[str]:
        return sample_of(first[0].column(position)) if first else []

    return Source(name, "row", reader.schema.names, sample, batches)


def numbered_batches(
    positions: list[int], batches: Iterable[pa.RecordBatch], first: int = 0
) -> Iterator[Batch]:
    for batch in batches:
        columns = {i: batch.column(i) for i in positions}
        yield Batch(columns, np.arange(first, first + batch.num_rows))
        first += batch.num_rows


def sample_of(values: Any) -> list[str]:
    """A column's first values as text. Arrow writes times, as Python cannot hold all of them."""
    values = to_arrow(values[:TOP_ROWS])
    if pa.types.is_dictionary(values.type):
        values = values.dictionary.take(values.indices)
    if pa.types.is_timestamp(values.type) and values.type.tz:
        return [own and f"{own}Z" for own in sample_of(values.cast(pa.timestamp(values.type.unit)))]
    with suppress(pa.ArrowException, OverflowError, ValueError):
        return to_list(as_texts(values.cast(TEXT) if pa.types.is_temporal(values.type) else values))
    return [str(values.type)] * len(values)
