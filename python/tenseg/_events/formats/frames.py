"""Tables in memory: pandas, polars, and whatever has Arrow's stream interface, as DuckDB has."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tenseg._events.column_roles import Columns, simplify
from tenseg._events.loading import TOP_ROWS, Batch, Source
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import as_texts, to_arrow, to_list
from tenseg._tensor.convert import is_instance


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
        return _texts(column(position).iloc[:TOP_ROWS])

    return Source(name, "row", header, sample, batches, n_added=len(index))


def _is_polars(data: object) -> bool:
    return is_instance(data, "polars", "DataFrame") or is_instance(data, "polars", "LazyFrame")


def _describe_polars(frame: Any, name: str) -> Source:
    """A lazy frame computes only the chosen columns."""
    top = frame.lazy().head(TOP_ROWS).collect()

    def batches(columns: Columns) -> Iterator[Batch]:
        positions = sorted(set(columns.positions.values()))
        chosen = frame.lazy().select([top.columns[i] for i in positions]).collect()
        # Its stream has string views, which Arrow before version 18 cannot convert.
        return _numbered(positions, chosen.to_arrow().to_batches(), range(len(positions)))

    return Source(name, "row", top.columns, lambda i: _texts(top.to_series(i).to_arrow()), batches)


def _describe_stream(frame: Any, name: str) -> Source:
    try:
        reader = pa.RecordBatchReader.from_stream(frame)
    except pa.ArrowInvalid:
        raise TypeError(f"Give a table of events, not {type(frame).__name__}.") from None
    stream = iter(reader)
    first = [batch] if (batch := next((b for b in stream if b.num_rows), None)) is not None else []

    def batches(columns: Columns) -> Iterator[Batch]:
        positions = sorted(set(columns.positions.values()))
        return _numbered(positions, chain(first, stream), positions)

    def sample(position: int) -> list[str]:
        return _texts(first[0].column(position).slice(0, TOP_ROWS)) if first else []

    return Source(name, "row", reader.schema.names, sample, batches)


def _numbered(positions: list[int], batches: Any, own: Any) -> Iterator[Batch]:
    """``own`` has the place in each batch of the columns at ``positions``. Rows count from 0."""
    above = 0
    for batch in batches:
        columns = {i: batch.column(j) for i, j in zip(positions, own, strict=True)}
        yield Batch(columns, np.arange(above, above + batch.num_rows))
        above += batch.num_rows


def _texts(values: Any) -> list[str]:
    return to_list(as_texts(to_arrow(values)))
