"""All that a part must hand over of one flow, for that to be described."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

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

    @classmethod
    def of(cls, layers: Layers, found: RoundTrips | Chains, lead: int, clock: Clock) -> Evidence:
        import pandas as pd

        layer, found = int(layers.layer_of(lead)), found[found.leads == lead]
        first, stop = layers.offsets[layer : layer + 2]
        rows, volumes = layers.rows.between(first, stop), layers.volumes[first:stop]
        is_own = np.zeros(len(rows), bool)
        if isinstance(found, RoundTrips):
            is_own[found.rows - first] = True
        else:
            is_own[found.receipts - first] = is_own[found.payments - first] = True
        own = np.flatnonzero(is_own)
        if isinstance(found, Chains):
            ends = (own.searchsorted(each - first) for each in (found.receipts, found.payments))
            found = Chains(*ends, found.amounts, found.depths, found.steps, found.leads)  # type: ignore[call-arg]

        def keys(some: Ints) -> Ints:
            return rows.sources[some].astype(np.int64) << 32 | rows.targets[some]

        near = np.flatnonzero(np.isin(rows.sources, rows.sources[own], kind="table"))
        edges = pd.Index(pd.unique(keys(own))).get_indexer(keys(near))
        near, edges = near[edges >= 0], edges[edges >= 0]
        window = clock.window(rows.times[own[0]], rows.times[own[-1]])
        volume = float(volumes[slice(*rows.times.searchsorted(clock.periods.starts(window)))].sum())
        has_amounts = bool(layers.medians[layer])
        return cls(
            rows[near], edges, volumes[near], is_own[near], found, window, volume, has_amounts
        )
