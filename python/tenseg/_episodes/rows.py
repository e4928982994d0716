"""Finding the rows behind an episode among a ledger's transfers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import counted, label_text
from tenseg._base.types import Array, Ints
from tenseg._base.warn import warn
from tenseg._episodes.shared.frames import amounts_of, as_transfers, items_of, selected, times_of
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
    distinct = edges[ends].drop_duplicates()
    rows = selected(transfers, _on_edges, distinct, window, trail.zone)
    if trail.rows is not None:
        rows = rows[_are_own(rows, trail.rows, distinct)]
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

    is_inside = ~is_before(window[0]) & (window[1] is None or is_before(window[1]))
    if "layer" in edges and frame["layer"].dtype.kind == edges["layer"].dtype.kind:
        is_inside &= frame["layer"].isin(edges["layer"].unique()).to_numpy()  # A quick first cut.
    frame = frame[is_inside]
    return frame[_edge_numbers(frame, edges) >= 0]


def _edge_numbers(frame: pd.DataFrame, edges: pd.DataFrame) -> Ints:
    """The place of each row's edge among ``edges``, or −1."""

    def places(column: pd.Series, known: pd.Index) -> Ints:
        # Only the labels in use are looked up, as a large ledger's categories are millions.
        is_coded = isinstance(column.dtype, pd.CategoricalDtype)
        codes, used = pd.factorize(column.array.codes if is_coded else column)
        labels = column.dtype.categories.take(used) if is_coded else used
        # Names are numbers in one selection of a ledger, and text in another that has any text.
        if (labels.dtype.kind in "iuf") != (known.dtype.kind in "iuf"):
            labels, known = labels.astype(str), known.astype(str)
        found = np.append(known.get_indexer(labels), -1)[codes]
        return np.where(column.array.codes < 0, -1, found) if is_coded else found

    coded = [pd.factorize(edges[name]) for name in edges]
    wanted = [places(frame[name], known) for name, (_, known) in zip(edges, coded, strict=True)]
    known = pd.MultiIndex.from_arrays([codes for codes, _ in coded])
    return known.get_indexer(pd.MultiIndex.from_arrays(wanted))


def _are_own(rows: pd.DataFrame, known: pd.DataFrame, edges: pd.DataFrame) -> Array:
    """Which rows match one of a flow's. Rows that are alike match in their order."""

    def keys(frame: pd.DataFrame, items: Any) -> pd.DataFrame:
        fields = _edge_numbers(frame, edges), times_of(frame), np.nan_to_num(amounts_of(frame))
        own = pd.DataFrame(dict(enumerate(fields))).assign(item=items if has_items else 0)
        return own.assign(number=own.groupby(list(own), sort=False).cumcount())

    has_items = "item" in rows and "item" in known
    own = keys(known, np.asarray(known.get("item")))[known["is_own"]]
    matched = keys(rows, items_of(rows)).merge(own, "left", indicator=True)
    return matched["_merge"].eq("both").to_numpy()
