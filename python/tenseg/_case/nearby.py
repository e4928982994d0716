"""One pass over a ledger's transfers, for those that any lead's own accounts took part in."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import label_text
from tenseg._base.types import Array
from tenseg._tensor.convert import is_dask_frame

_ENDS = ("source", "target")


class Nearby:
    def __init__(self, transfers: Any, accounts: Iterable[Any]) -> None:
        self._accounts = pd.Index(sorted(set(map(label_text, accounts))), dtype=object)
        if is_dask_frame(transfers):
            import dask

            parts = transfers.to_delayed()
            pieces = dask.compute(*(dask.delayed(_touching)(p, self._accounts) for p in parts))
            transfers = pd.concat([piece for piece in pieces if len(piece)] or pieces[:1])
        self._frame = transfers
        places = [_places(transfers[end], self._accounts) for end in _ENDS]
        self._rows = np.flatnonzero(np.maximum(*places) >= 0)
        self._places = [own[self._rows] for own in places]

    def of(self, accounts: Sequence[Any]) -> pd.DataFrame:
        """The transfers that any of these sent or received, at any time."""
        is_wanted = np.append(self._accounts.isin(list(map(label_text, accounts))), False)
        return self._frame.take(self._rows[np.logical_or(*(is_wanted[p] for p in self._places))])


def _touching(frame: pd.DataFrame, accounts: pd.Index) -> pd.DataFrame:
    return frame[np.maximum(*(_places(frame[end], accounts) for end in _ENDS)) >= 0]


def _places(column: pd.Series, accounts: pd.Index) -> Array:
    """Each row's place among the accounts, or −1. Only the labels that match become objects."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, labels = column.array.codes, column.dtype.categories
    else:
        codes, labels = pd.factorize(column)
    labels = labels if pd.api.types.is_string_dtype(labels) else labels.astype(str)
    places = np.full(len(labels) + 1, -1, np.int32)
    found = np.flatnonzero(labels.isin(accounts))
    places[found] = accounts.get_indexer(labels[found])
    return places[codes]
