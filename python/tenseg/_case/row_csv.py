"""Transfers as CSV, for the report's downloads and for the commands."""

from typing import Any

import numpy as np

from tenseg._base.display import spreadsheet_safe


def rows_as_csv(rows: Any) -> str:
    texts = [name for name in rows if rows.dtypes[name].kind not in "iufM"]
    safe = {name: as_objects(rows[name]).map(spreadsheet_safe) for name in texts}
    return rows.assign(**safe).to_csv(index=False, lineterminator="\n")


def as_objects(column: Any) -> Any:
    """pandas would convert every category, and a large ledger has millions."""
    import pandas as pd

    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.astype(object)
    codes, values = column.array.codes, np.full(len(column), None)
    values[codes >= 0] = np.asarray(column.dtype.categories.take(codes[codes >= 0]), object)
    return pd.Series(values, column.index, object)
