"""From the evidence of a round trip or a chain to all that its user sees."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.adding import exceeds_rounding
from tenseg._base.display import counted, listed, number_text, share_text
from tenseg._base.sentences import mention
from tenseg._base.short_names import ShortNames
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.flows.chains import Chains
from tenseg._episodes.flows.evidence import Evidence
from tenseg._episodes.flows.intake import Intake, Rows
from tenseg._episodes.flows.laps import CLOSES, UNSEEN
from tenseg._episodes.flows.round_trips import RoundTrips
from tenseg._episodes.shared.lead import Activity, Lead, Roles, Trail, worded
from tenseg._episodes.shared.services import Tagger

#: A sentence names at most so many of a flow's accounts, and of a chain's origins or destinations.
_MAX_NAMED, _MAX_ENDS = 4, 2

#: A sentence leaves out any share of a chain's amount that is smaller than this.
_LEAST_TOLD = 0.01

#: Less than this part of a volume is rounding error.
_ROUNDING = 1e-9

#: A flow's kind, pattern, accounts and sentence.
_Words = tuple[str, str, Ints, str]


@dataclass(frozen=True, eq=False)
class Describer:
    intake: Intake
    roles: Array

    def __call__(self, evidence: Evidence, score: float) -> Lead:
        clock, found, own = self.intake.clock, evidence.found, evidence.rows[evidence.is_own]
        kind, pattern, accounts, sentence = (
            self._chain(found, own, evidence)
            if isinstance(found, Chains)
            else self._round_trip(found, own, evidence)
        )
        (start, end), layers = evidence.window, self.intake.layers
        start_time, end_time = clock.labels[[start, end]].tolist()
        return Lead(
            kind=kind,
            pattern=pattern,
            score=score,
            **worded(self._tagged.closing(sentence, accounts)),
            accounts=tuple(self.intake.accounts[accounts].tolist()),
            layers=() if layers is None else tuple(layers[own.layers[:1]].tolist()),
            start=start,
            end=end,
            start_time=start_time,
            end_time=end_time,
            edges=self._edges(evidence),
            _activity=self._activity(evidence),
            _roles=Roles(self.intake.accounts, self.roles),
            _short_names=self._short,
            _trail=self._trail(evidence),
        )

    def _round_trip(self, found: RoundTrips, own: Rows, evidence: Evidence) -> _Words:
        volumes = evidence.volumes[evidence.is_own]
        codes, accounts = pd.factorize(np.r_[own.sources, own.targets])
        (sources, targets), volume = codes.reshape(2, -1), volumes.sum()
        keys = sources * len(accounts) + targets
        has_way_back = pd.Index(targets * len(accounts) + sources).isin(keys)
        # The pattern is that of most of the volume, or of most rows if there is no volume.
        is_ring = np.average(has_way_back, weights=volumes if volume else None) < 0.5
        pattern = "ring" if is_ring else "back and forth" if len(accounts) > 1 else "self-trade"

        laps = counted(int(np.count_nonzero(found.flags & CLOSES)), "lap")
        if own.items is not None and own.has_item.any():
            laps += f" of {counted(len(np.unique(own.items[own.has_item])), 'item')}"
        if n_unseen := np.count_nonzero(found.flags & UNSEEN):
            laps += f" ({n_unseen:,} with a change of hands that the data lacks)"
        what = (
            f"{pattern.capitalize()}: {self._called(accounts)} made {laps} in "
            f"{counted(len(own), 'transfer')}{self._on(own)} "
            f"{self.intake.clock.during(*evidence.window)}"
        )
        if not volume:
            return "round trip", pattern, accounts, f"{what}, with no volume and no gain."
        whose = "the ledger's" if self.intake.layers is None else "the layer's"
        share = _share(volume / evidence.layer_volume)
        size = f"a volume of {number_text(volume)}, which is {share} of {whose} in that time"
        if not evidence.has_amounts:
            size = f"no prices, which is {share} of {whose} volume of transfers in that time"
        # An item's price goes to its sender.
        received = volumes * np.where(own.has_item & evidence.has_amounts, -1, 1)
        gains = np.bincount(codes, np.r_[-received, received])
        gain = "no account had a net gain"
        if exceeds_rounding(gains.max(), volume, len(own)):
            who = self._tagged(accounts[_largest_first(gains)[0]])
            most = (
                number_text(gains.max())
                if evidence.has_amounts
                else counted(int(gains.max()), "item")
            )
            gain = f"the largest net gain was {most}, by {who}"
        return "round trip", pattern, accounts, f"{what}, with {size}; {gain}."

    def _chain(self, links: Chains, own: Rows, evidence: Evidence) -> _Words:
        sizes, n_edges = evidence.volumes[evidence.is_own], evidence.edges.max() + 1
        passed, funded = (
            np.bincount(rows, links.amounts, len(own)) for rows in (links.receipts, links.payments)
        )
        # A receipt that is passed on counts in full. A last payment counts for what it was given.
        carried = np.where(passed > 0, sizes, funded)
        relays = pd.unique(own.targets[passed > 0])
        depth = min(int(links.steps.max()), len(relays))
        origins, added = self._ends(own.sources, carried - funded, relays)
        destinations, kept = self._ends(own.targets, carried - passed, relays)
        sentence = (
            f"Chain: an amount of {number_text((carried - funded).sum())} passed through "
            f"{self._called(relays)}, up to {depth:,} deep,"
            f"{self._on(own)} {self.intake.clock.taking(own.times[0], own.times[-1])}; it came "
            f"from {origins}, and went to {destinations}."
        )
        shares = {"added": added, "kept": kept}.items()
        if inner := [f"{verb} {_share(share)}" for verb, share in shares if share >= _LEAST_TOLD]:
            sentence += f" Its own accounts {listed(inner)} of it."
        is_line = depth == len(relays) == n_edges - 1
        return "chain", "line" if is_line else "branching", relays, sentence

    def _ends(self, accounts: Array, amounts: Floats, relays: Ints) -> tuple[str, float]:
        """The outsiders, such as "a (60%), b (30%) and 4 others"; and the share of the relays."""
        codes, who = pd.factorize(accounts)
        shares, is_relay = np.bincount(codes, amounts) / amounts.sum(), np.isin(who, relays)
        inner, shares = round(float(shares[is_relay].sum()), 9), shares * ~is_relay
        order = _largest_first(shares)[: np.count_nonzero(shares > _ROUNDING)]
        if len(order) == 1 and inner < _LEAST_TOLD:
            return self._tagged(who[order[0]]), inner
        named = [
            f"{self._tagged(who[i])} ({_share(shares[i])})"
            for i in order[:_MAX_ENDS]
            if shares[i] >= _LEAST_TOLD
        ]
        if n_others := len(order) - len(named):
            named.append(counted(n_others, "other" if named else "account"))
        return listed(named or ["no outside account"]), inner

    def _called(self, accounts: Ints) -> str:
        if len(accounts) > _MAX_NAMED:
            return f"{len(accounts):,} accounts (first {self._tagged(accounts[0])})"
        return self._tagged.several(accounts)

    def _on(self, rows: Rows) -> str:
        layers = self.intake.layers
        return "" if layers is None else f" on layer {self._short(layers[rows.layers[0]])}"

    @cached_property
    def _short(self) -> ShortNames:
        return ShortNames(
            *(own for own in (self.intake.accounts, self.intake.layers) if own is not None)
        )

    @cached_property
    def _tagged(self) -> Tagger:
        labels = self.intake.accounts
        return Tagger(self.roles, lambda own: mention(labels[own], self._short(labels[own])))

    def _labelled(self, rows: Rows) -> dict[str, Any]:
        accounts, layers = self.intake.accounts, self.intake.layers
        ends = {"source": accounts[rows.sources], "target": accounts[rows.targets]}
        return ends if layers is None else {"layer": layers[rows.layers], **ends}

    def _edges(self, evidence: Evidence) -> pd.DataFrame:
        edges, n = evidence.edges, int(evidence.edges.max()) + 1
        places, sums = edges + n * ~evidence.is_own, {}
        sums["inside"], sums["outside"] = np.bincount(places, minlength=2 * n).reshape(2, n)
        if evidence.has_amounts:
            amounts = np.bincount(places, evidence.volumes, 2 * n)
            sums["amount_inside"], sums["amount_outside"] = amounts.reshape(2, n)
        order = _largest_first(sums.get("amount_inside", sums["inside"]))
        examples = np.empty(n, np.int64)
        examples[edges] = np.arange(len(edges))
        ordered = {name: column[order] for name, column in sums.items()}
        return pd.DataFrame(self._labelled(evidence.rows[examples[order]]) | ordered)

    def _activity(self, evidence: Evidence) -> Activity:
        """In the window, the flow's own rows; and at other times, any on its edges."""
        clock, (start, end) = self.intake.clock, evidence.window
        counts = not (evidence.has_amounts and evidence.volumes[evidence.is_own].any())
        periods = clock.periods.index(evidence.rows.times)
        is_shown = evidence.is_own | (periods < start) | (periods >= end)
        sums = np.bincount(periods, is_shown * (1.0 if counts else evidence.volumes))
        active = np.flatnonzero(sums)
        quantity = f"{'transfers' if counts else 'amount'} per {clock.unit}"
        return Activity(
            active, sums[active].astype(float), quantity, len(clock.labels), clock.labels
        )

    def _trail(self, evidence: Evidence) -> Trail:
        clock = self.intake.clock
        inside = evidence.rows.times.searchsorted(clock.periods.starts(evidence.window))
        rows = evidence.rows.between(*inside)
        columns = {
            "time": rows.times,
            "amount": rows.amounts,
            "is_own": evidence.is_own[slice(*inside)],
        } | ({} if rows.items is None else {"item": rows.items})
        return Trail(clock.periods.zone, rows=pd.DataFrame(self._labelled(rows) | columns))


def _largest_first(values: Array) -> Ints:
    """Values that differ only by rounding keep their order."""
    return np.argsort(-(values / (values.max() or 1)).astype(np.float32), kind="stable")


def _share(value: float) -> str:
    """It never rounds up to the whole."""
    return ">99%" if 0.995 <= value < 1 - _ROUNDING else share_text(value)
