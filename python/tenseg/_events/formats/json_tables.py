"""JSON that holds a table by columns or by numbered rows, as pandas and R write one."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from tenseg._base.checks import check_memory
from tenseg._events.formats.frames import describe_pandas
from tenseg._events.formats.source import Source
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import as_text

#: An object whose first key or first inner key is a row's number, or whose first value is a list of
#: plain values.
_START = re.compile(
    r'\s*\{\s*(?:"\d+"\s*:\s*\{|"[^"]*"\s*:\s*(?:\{\s*"\d[^"]*"\s*:|\[\s*[^\s{\[\]]))'
)


def may_be_table(text: str) -> bool:
    return bool(_START.match(text))


def describe(document: Any, name: str, options: RowOptions) -> Source | None:
    """None unless the document is a table in pandas' "columns", "index" or "split" form."""
    values, kinds = list(document.values()), {type(value) for value in document.values()}
    if kinds == {list} and {"columns", "data"} <= document.keys() <= {"columns", "index", "data"}:
        header, rows = document["columns"], document["data"]
        if not all(isinstance(row, list) and len(row) == len(header) for row in rows):
            return None
        columns = [[row[i] for row in rows] for i in range(len(header))]
    elif kinds == {list} and len(set(map(len, values))) == 1:
        header, columns = list(document), values
    elif kinds == {dict}:
        inner = list(dict.fromkeys(key for value in values for key in value))
        check_memory(16.0 * len(inner) * len(values), f"Parsing {name}", "Save it as JSON Lines.")
        if all(map(str.isdigit, document)):
            header, columns = inner, [[row.get(key) for row in values] for key in inner]
        else:
            header, columns = list(document), [list(map(own.get, inner)) for own in values]
            if all(len(key) >= 10 for key in inner):  # The index holds times, not rows' numbers.
                header, columns = [*header, "time index"], [*columns, inner]
    else:
        return None
    frame = pd.DataFrame({i: pd.Series(own, dtype=object) for i, own in enumerate(columns)})
    frame.columns, frame.index = list(map(as_text, header)), pd.RangeIndex(1, len(frame) + 1)
    return replace(describe_pandas(frame, options, name), unit="record")
