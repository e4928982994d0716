"""All that a part must hand over of one flow, for that to be described."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.flows.amounts import Layers
from tenseg._episodes.flows.chains import Chains
from tenseg._episodes.flows.clock import Clock
from tenseg._episodes.flows.intake import Rows
from tenseg._episodes.flows.round_trips import RoundTrips


@dataclass(frozen=True, eq=False)
class Evidence:
    #: Every row of the layer on the flow's edges, in time order; its edge, numbered in order of
    #: first use by the flow; its volume; and whether it is one of the flow's own.
    rows: Rows
    edges: Ints
    volumes: Floats
    is_own: Array
    #: The flow's rows or links. The rows that links name count among its own rows.
    found: RoundTrips | Chains
    window: tuple[int, int]
    #: The whole layer's volume in the window, and whether that is of amounts or counts items.
    layer_volume: float
    has_amounts: bool


def gather_evidence(
    layers: Layers, found: RoundTrips | Chains, leads: Array, clock: Clock
) -> list[Evidence]:
    """One pass over the part finds the rows on the edges of any of the leads."""
    rows, volumes = layers.rows, layers.volumes
    found = found[np.isin(found.leads, leads, kind="table")]

    def keys(some: Array) -> Ints:
        return rows.sources[some].astype(np.int64) << 32 | rows.targets[some]

    near = np.flatnonzero(np.isin(rows.sources, rows.sources[found.rows], kind="table"))
    near = near[pd.Index(keys(near)).isin(keys(found.rows))]

    def of(lead: int) -> Evidence:
        layer, own = int(layers.layer_of(lead)), found[found.leads == lead]
        first, stop = layers.offsets[layer : layer + 2]
        some = near[slice(*near.searchsorted([first, stop]))]
        is_own = np.isin(some, own.rows, kind="table")
        edges = pd.Index(pd.unique(keys(some[is_own]))).get_indexer(keys(some))
        some, edges, is_own = (each[edges >= 0] for each in (some, edges, is_own))
        window = clock.window(*rows.times[some[is_own][[0, -1]]])
        inside = first + rows.times[first:stop].searchsorted(clock.periods.starts(window))
        totals = float(volumes[slice(*inside)].sum()), bool(layers.medians[layer])
        own = own.among(some[is_own]) if isinstance(own, Chains) else own
        return Evidence(rows[some], edges, volumes[some], is_own, own, window, *totals)

    return list(map(of, leads.tolist()))
