"""One pass over a ledger's transfers, for those that any lead's own accounts took part in."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import label_text
from tenseg._base.types import Array
from tenseg._episodes import Lead
from tenseg._episodes.shared.frames import selected, times_of
from tenseg._episodes.shared.sums import narrow
from tenseg._events.values.zones import DAY
from tenseg._tensor.convert import is_dask_frame

_ENDS = ("source", "target")


class Nearby:
    """``reach`` is how far before and after a lead its accounts' transfers may be wanted."""

    def __init__(self, transfers: Any, accounts: Iterable[Any], reach: int) -> None:
        self._accounts = pd.Index(sorted(set(map(label_text, accounts))), dtype=object)
        #: Some rows, among which are the ledger's first and last.
        self.extremes = selected(transfers, _extremes)
        if is_dask_frame(transfers):
            transfers = selected(transfers, _touching, self._accounts)
        self._frame, self._times, self._reach = transfers, times_of(transfers), reach
        places = [_places(transfers[end], self._accounts) for end in _ENDS]
        #: For each end, the rows of each account; and each row's receiver.
        self._rows = [_by_account(own, len(self._accounts)) for own in places]
        self._targets = places[1]

    def of(self, accounts: Sequence[Any], lead: Lead, among: bool = False) -> pd.DataFrame:
        """The transfers near a lead's time that these sent or received, or made ``among`` them."""
        places = self._accounts.get_indexer(list(map(label_text, accounts)))
        sent, received = (
            np.concatenate([np.empty(0, int), *(own[i] for i in places)]) for own in self._rows
        )
        is_inner = np.isin(self._targets[sent], places, kind="table")
        rows = sent[is_inner] if among else np.r_[sent[~is_inner], received]
        for time, sign in (lead.start_time, -1), (lead.end_time, 1):
            if isinstance(time, pd.Timestamp):  # Either may lack the other's time zone.
                time = int(time.as_unit("us").asm8.view(np.int64)) + sign * DAY
            if isinstance(time, numbers.Integral):
                rows = rows[sign * (self._times[rows] - int(time)) <= self._reach]
        return self._frame.take(np.sort(rows))


def _by_account(places: Array, n_accounts: int) -> list[Array]:
    rows = np.flatnonzero(places >= 0)
    order = np.argsort(places := narrow(places[rows]), kind="stable")
    return np.split(rows[order], places[order].searchsorted(np.arange(1, n_accounts)))


def _extremes(frame: pd.DataFrame) -> pd.DataFrame:
    times = times_of(frame)
    return frame.take([times.argmin(), times.argmax()] if len(times) else [])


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
