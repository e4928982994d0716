"""Finding the rows behind an episode among a ledger's transfers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import counted, label_text
from tenseg._base.types import Array, Ints
from tenseg._base.warn import warn
from tenseg._episodes.shared.frames import amounts_of, as_transfers, is_dask, times_of
from tenseg._episodes.shared.lead import Lead, trail_of

_EDGE = ("layer", "source", "target")


def rows_behind(lead: Lead, data: Any) -> pd.DataFrame:
    """Rows are known by what they hold and not by their place, so ``data`` may be a selection."""
    transfers, trail = as_transfers(data), trail_of(lead)
    edges = lead.edges[lead.edges["inside"] > 0]
    ends = [name for name in _EDGE if name in edges and name in transfers.columns]
    if "layer" in edges and "layer" not in ends and edges["layer"].nunique() > 1:
        raise ValueError("The episode has several layers, and these transfers have no layer.")
    window = _window(lead, is_dated=transfers.dtypes["time"].kind == "M")
    arguments = edges[ends].drop_duplicates(), window, trail.zone
    if is_dask(transfers):
        import dask

        pieces = (dask.delayed(_on_edges)(part, *arguments) for part in transfers.to_delayed())
        rows = pd.concat(dask.compute(*pieces))
    else:
        rows = _on_edges(transfers, *arguments)
    if trail.rows is not None:
        rows = rows[_are_own(rows, trail.rows, arguments[0])]
    if trail.counts_rows and len(rows) != (n := int(edges["inside"].sum())):
        warn(
            f"The episode has {counted(n, 'transfer')}, but {len(rows):,} of these match it. "
            "Read the transfers from the same data, with the same options."
        )
    return rows


def _window(lead: Lead, is_dated: bool) -> tuple[Any, Any]:
    """Its start and its end, which may be unknown. With no labels, periods stand for times."""
    start, end = (
        (lead.start, lead.end) if lead.start_time is None else (lead.start_time, lead.end_time)
    )
    start, end = (own.start_time if isinstance(own, pd.Period) else own for own in (start, end))
    if isinstance(start, pd.Timestamp) != is_dated or isinstance(start, str):
        raise ValueError(
            f"The episode starts at {label_text(start)}, and these transfers' times are "
            f"{'dates' if is_dated else 'numbers'}. Find the episodes in read_events(transfers)."
        )
    return start, end


def _on_edges(
    frame: pd.DataFrame, edges: pd.DataFrame, window: tuple[Any, Any], zone: Any
) -> pd.DataFrame:
    def is_before(time: Any) -> Array:
        times = pd.DatetimeIndex(frame["time"]) if isinstance(time, pd.Timestamp) else frame["time"]
        # Where either has no zone, both are read on the wall clock of the episode's.
        if isinstance(time, pd.Timestamp) and (times.tz is None) != (time.tz is None):
            times, time = (
                own if own.tz is None else own.tz_convert(zone).tz_localize(None)
                for own in (times, time)
            )
        return np.asarray(times < time, bool)

    frame = frame[~is_before(window[0]) & (window[1] is None or is_before(window[1]))]
    return frame[_edge_numbers(frame, edges) >= 0]


def _edge_numbers(frame: pd.DataFrame, edges: pd.DataFrame) -> Ints:
    """The place of each row's edge among ``edges``, or −1."""

    def index(rows: pd.DataFrame) -> pd.MultiIndex:
        # Names are integers in one selection of a ledger, and text in another that has any text.
        kinds = {name: {own[name].dtype.kind for own in (frame, edges)} for name in edges}
        return pd.MultiIndex.from_arrays(
            [rows[name].astype(np.int64 if kinds[name] == {"i"} else str) for name in edges]
        )

    return index(edges).get_indexer(index(frame))


def _are_own(rows: pd.DataFrame, known: pd.DataFrame, edges: pd.DataFrame) -> Array:
    """Which rows match one of a flow's. Rows that are alike match in their order."""

    def keys(frame: pd.DataFrame) -> pd.DataFrame:
        amounts = np.nan_to_num(amounts_of(frame))
        own = pd.DataFrame({0: _edge_numbers(frame, edges), 1: times_of(frame), 2: amounts})
        own[3] = own.groupby([0, 1, 2], sort=False).cumcount()
        return own

    return (
        keys(rows)
        .merge(keys(known)[known["is_own"]], "left", indicator=True)["_merge"]
        .eq("both")
        .to_numpy()
    )
