"""The whole search for flows, as a sequence of steps on the ledger's parts."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import counted, listed
from tenseg._base.types import Array, Ints, Progress, silent
from tenseg._episodes.flows.amounts import UNFOLLOWED, Layers
from tenseg._episodes.flows.chains import Chains
from tenseg._episodes.flows.clock import Clock, length_of
from tenseg._episodes.flows.describe import Describer
from tenseg._episodes.flows.evidence import Evidence, gather_evidence
from tenseg._episodes.flows.intake import Intake, take_in
from tenseg._episodes.flows.marks import as_series
from tenseg._episodes.flows.round_trips import RoundTrips
from tenseg._episodes.flows.search import Candidates, Search
from tenseg._episodes.shared.edges import edge_keys
from tenseg._episodes.shared.lead import Lead, identified
from tenseg._episodes.shared.parts import Arrays, Parts
from tenseg._episodes.shared.services import recognise
from tenseg._episodes.shared.sums import Terms, sharded_sums
from tenseg._events.periods import Every
from tenseg._events.values.zones import DAY

#: To see how long an account was active, the ledger's time is cut into at most so many periods.
_N_PERIODS = 2**12


@dataclass(frozen=True, eq=False)
class _Searched(Arrays):
    layers: Layers
    round_trips: RoundTrips
    chains: Chains | None

    def of_kind(self, kind: str) -> Any:
        return self.chains if kind == "chain" else self.round_trips


class Flows:
    """A ledger in which the round trips have been found, and the chains if they are wanted."""

    def __init__(
        self,
        transfers: Any,
        within: Every,
        with_chains: bool,
        backend: str,
        report: Progress = silent,
    ) -> None:
        length = length_of(within, transfers.dtypes["time"].kind == "M")
        report("Sorting the transfers")
        self._intake = take_in(transfers)
        parts = self._intake.parts.map(Layers.of)
        report("Recognising services")
        self._roles = _roles(parts, self._intake, backend)
        report("Following the money")
        self._parts = parts.map(_searched, Search(self._roles, length, backend), with_chains)

    def leads(self, kinds: Collection[str], limit: int) -> list[Lead]:
        """Up to ``limit`` of each kind, the best first."""
        describe, found = Describer(self._intake, self._roles), []
        for kind in kinds:
            pieces = list(self._parts.stream(_best, kind, limit))
            candidates = Candidates.join(pieces)
            order = candidates.best(limit)
            best = candidates[order]
            owners = np.repeat(range(len(pieces)), list(map(len, pieces)))[order]
            evidence: dict[int, Evidence] = {}
            for owner in np.unique(owners).tolist():
                places = np.flatnonzero(owners == owner)
                arguments = kind, best.leads[places], self._intake.clock
                (own,) = self._parts.only([owner]).look_up(_evidence, *arguments)
                evidence |= zip(places.tolist(), own, strict=True)
            scores = enumerate(best.scores.tolist())
            found += identified(describe(evidence[i], score) for i, score in scores)
        return found

    def marks(self, transfers: Any) -> Any:
        """Whether each row of the frame that was searched is in a round trip."""
        positions = np.sort(np.concatenate(list(self._parts.look_up(_marked))))
        return as_series(transfers, positions, self._intake.partitions)

    def shares(self) -> pd.DataFrame:
        """Each layer's transfers and volume, and how much of them is in round trips."""
        table = pd.concat(self._parts.look_up(_shares), ignore_index=True)
        table["share"] = (table["round_trip_volume"] / table["volume"]).fillna(0)
        if (layers := self._intake.layers) is None:
            return table.drop(columns="layer")
        return table.assign(layer=layers[table["layer"]])

    def notes(self) -> tuple[str, ...]:
        counts, notes = np.sum(list(self._parts.look_up(_n_unfollowed)), axis=0), []
        if parts := [f"{n:,} {why}" for n, why in zip(counts, UNFOLLOWED, strict=True) if n]:
            total = counted(int(counts.sum()), "amount")
            notes.append(f"Left out of the flows and of their volumes: {total} ({listed(parts)}).")
        if counts[UNFOLLOWED.index("dust")]:
            notes[-1] += " Dust is at most a millionth of its layer's upper decile."
        if any(self._parts.look_up(_may_have_quantities)):
            notes.append(
                "The items' amounts were taken as their prices. If they are quantities, read with "
                "amount=False (--no-amount)."
            )
        return tuple(notes)


def _roles(parts: Parts[Layers], intake: Intake, backend: str) -> Array:
    """Services are recognised over all layers, from the rows that are followed."""
    clock, n_accounts = intake.clock, len(intake.accounts)
    span = clock.last - clock.first
    length = span // _N_PERIODS + 1
    edges = sharded_sums(parts, _edge_terms, intake.n_chunks, n_accounts, clock.first, length)
    days_each = length / DAY if clock.is_dated else None
    return recognise(edges, n_accounts, span // length + 1, days_each, backend)


def _edge_terms(layers: Layers, n_accounts: int, first: int, length: int) -> Terms:
    rows = layers.rows
    keys = edge_keys(rows.sources.astype(np.int64), rows.targets, n_accounts)
    counts = layers.is_followed & (rows.sources != rows.targets)
    return Terms.compact(keys, (rows.times - first) // length, counts.view(np.int8))


def _searched(layers: Layers, search: Search, with_chains: bool) -> _Searched:
    found = RoundTrips.find(layers, search)
    return _Searched(
        layers, found, Chains.find(layers, search, found.rows) if with_chains else None
    )


def _best(part: _Searched, kind: str, limit: int) -> Candidates:
    candidates = part.of_kind(kind).candidates(part.layers)
    return candidates[candidates.best(limit)]


def _evidence(part: _Searched, kind: str, leads: Array, clock: Clock) -> list[Evidence]:
    return gather_evidence(part.layers, part.of_kind(kind), leads, clock)


def _marked(part: _Searched) -> Ints:
    return part.layers.rows.positions[part.round_trips.rows]


def _shares(part: _Searched) -> pd.DataFrame:
    layers, is_marked = part.layers, np.zeros(len(part.layers.rows), bool)
    is_marked[part.round_trips.rows] = True
    columns = {
        "layer": layers.rows.layers[layers.offsets[:-1]],
        "transfers": np.diff(layers.offsets),
        "round_trip_transfers": layers.totals(is_marked),
        "volume": layers.totals(layers.volumes),
        "round_trip_volume": layers.totals(layers.volumes * is_marked),
    }
    return pd.DataFrame(columns)


def _n_unfollowed(part: _Searched) -> Ints:
    return part.layers.n_unfollowed


def _may_have_quantities(part: _Searched) -> bool:
    """Whether any layer's items have amounts, all of which are small whole numbers."""
    layers = part.layers
    if layers.rows.items is None:
        return False
    sizes = layers.sizes * layers.rows.has_item
    is_price = (sizes % 1 > 0) | (sizes > 1e6)
    return bool(((layers.totals(sizes) > 0) & (layers.totals(is_price) == 0)).any())
