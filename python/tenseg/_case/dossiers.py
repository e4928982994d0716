"""Each lead's graph, accounts and evidence, within limits that keep the page small."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import label_text
from tenseg._base.identifiers import identifier
from tenseg._case.evidence import Surroundings, csv_size, evidence_of
from tenseg._case.graphs import Edges, folded
from tenseg._case.model import Dossier
from tenseg._case.nearby import Nearby
from tenseg._episodes import FLOW_KINDS, Lead
from tenseg._episodes.rows import rows_behind
from tenseg._episodes.shared.services import SERVICE
from tenseg._result.sketch import N_EDGES, Sketch

#: The most accounts that all the leads together list, and the most characters of their CSV.
_MOST_ACCOUNTS, _MOST_CSV = 9000, 1_000_000

#: The best lead of each kind gets this multiple of the others' limits.
_FAVOUR = 4

#: The kinds whose rows are all among their own accounts.
_CLOSED = ("group", "round trip")


def dossiers_of(leads: Sequence[Lead]) -> list[Dossier]:
    numbered = list(map(_numbered, leads))
    limits = _shared_out(_MOST_ACCOUNTS, leads, [len(labels) for *_, labels in numbered])
    return [_dossier(lead, *own, n) for lead, own, n in zip(leads, numbered, limits, strict=True)]


def with_evidence(
    dossiers: Sequence[Dossier],
    leads: Sequence[Lead],
    transfers: Any,
    roles: Mapping[str, int],
    reach: tuple[int, str],
) -> list[Dossier]:
    """``reach`` is how far to look for funders and destinations, as a length and in words."""
    nearby = Nearby(transfers, (own for lead in leads for own in lead.accounts), reach[0])
    rows = [
        rows_behind(lead, nearby.of(lead.accounts, lead, among=lead.kind in _CLOSED))
        if lead.accounts
        else rows_behind(lead, transfers)
        for lead in leads
    ]
    n_rows = _MOST_CSV // max(map(csv_size, rows), default=1)
    limits, found = _shared_out(n_rows, leads, list(map(len, rows))), []
    for dossier, lead, own_rows, limit in zip(dossiers, leads, rows, limits, strict=True):
        own, near = list(map(label_text, lead.accounts)), None
        if own and lead.kind != "chain":  # A chain's rows begin and end with outsiders.
            # A service's customers did not fund a group that it is in.
            private = [a for a in own if roles.get(a) != SERVICE or lead.kind not in _CLOSED]
            near = Surroundings(nearby.of(private, lead), *reach, nearby.extremes)
        found.append(replace(dossier, evidence=evidence_of(own_rows, own, limit, near)))
    return found


def saved_dossiers(sketches: Sequence[Sketch]) -> tuple[Dossier, ...]:
    """For a result that was saved without any, from the part of each graph that it kept."""
    found = []
    for i, sketch in enumerate(sketches):
        n, is_group = len(sketch.nodes), sketch.kind == "group"
        sources, targets, counts = sketch.arrows.T
        edges = Edges(sources, targets, 1.0 * counts, n, n * is_group, sketch.nodes.__getitem__)
        graph = folded(edges, sketch.kind, sketch.pattern, False) if len(counts) else None
        number = sum(own.kind == sketch.kind for own in sketches[:i])
        sizes = (max(sketch.n_nodes, n), 0) if is_group else (0, max(sketch.n_nodes, n))
        found.append(Dossier(identifier(sketch.kind, number), graph, sketch.nodes, *sizes))
    return tuple(found)


def _numbered(lead: Lead) -> tuple[pd.DataFrame, Any, pd.Index]:
    """The edges inside it, and their ends as places among its accounts, with its own first."""
    edges = lead.edges[lead.edges["inside"] > 0]
    own = pd.Series(list(lead.accounts), dtype=edges["source"].dtype)
    # Sender and receiver take turns, so that the accounts of the busiest edges come first.
    ends = pd.concat([edges["source"], edges["target"]], ignore_index=True)
    ends = ends.take(np.arange(len(ends)).reshape(2, -1).T.ravel())
    codes, labels = pd.factorize(pd.concat([own, ends], ignore_index=True))
    return edges, codes[len(own) :].reshape(-1, 2).T, labels


def _dossier(lead: Lead, edges: pd.DataFrame, ends: Any, labels: pd.Index, limit: int) -> Dossier:
    weights, has_amounts, layer = edges["inside"].to_numpy(float), False, None
    if "amount_inside" in edges and (lead.kind in FLOW_KINDS or lead.pattern == "amount"):
        amounts = np.minimum(edges["amount_inside"].abs().to_numpy(), 1e290)
        is_drawn = edges["layer"].isin(lead.layers[:1]).to_numpy() if lead.layers else np.True_
        if has_amounts := bool((amounts * is_drawn).any()):
            weights = amounts * is_drawn
            layer = None if is_drawn.all() else label_text(lead.layers[0])
    (sources, targets), n_own = ends[:, weights > 0], len(lead.accounts)
    graph = Edges(
        sources, targets, weights[weights > 0], len(labels), n_own, lambda i: label_text(labels[i])
    )
    busiest = lead.edges.head(N_EDGES).filter(["layer", "source", "target"])
    return Dossier(
        lead.id,
        replace(folded(graph, lead.kind, lead.pattern, has_amounts), layer=layer),
        tuple(map(label_text, labels[:limit].tolist())),
        n_own,
        len(labels) - n_own,
        tuple(tuple(map(label_text, edge)) for edge in busiest.itertuples(index=False, name=None)),
    )


def _shared_out(total: int, leads: Sequence[Lead], needs: Sequence[int]) -> list[int]:
    """Each lead's limit. What a small lead leaves of its share goes to the larger ones."""
    weights = [_FAVOUR if lead.id == identifier(lead.kind, 0) else 1 for lead in leads]
    limits, left = [0] * len(needs), sum(weights)
    for i in sorted(range(len(needs)), key=lambda i: needs[i] / weights[i]):
        limits[i] = min(needs[i], total * weights[i] // left)
        total, left = total - limits[i], left - weights[i]
    return limits
