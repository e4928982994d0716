"""The search for groups in NumPy: the reference for the rest of ``rust/src/episodes/``.

A *group* here is a tuple of positions of spells, ascending.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats, Ints

#: The evidence in each edge beyond those of a single cycle.
_CLOSURE = 3.5

#: An account with this many other spells in a window gains nothing from its timing.
_LENIENCE = 5.0

#: The cost of each further role: a number of edges sent on, with a number received on.
_ROLE = 2.0

#: The floor on the spells' weights rises by at least this much at a time.
_FLOOR_STEP = 0.5

Group = tuple[int, ...]


def rounded_log(values: Any) -> Any:
    """A logarithm, rounded so that sums are exact and do not depend on the order of their terms."""
    return np.rint(np.log(values) * 4096) / 4096


def find_groups(
    spells: Array, weights: Floats, clock: Floats, windows: Array, least: float, n_threads: int
) -> tuple[Floats, Ints, Ints]:
    """The score and size of each distinct group that scores at least ``least``, and their spells.

    A row of ``spells`` is a sender, a receiver, a start and an end, and they are sorted by start.
    In each of the half-open ``windows``, the spells that are rare for their accounts make a graph.
    Its lightest spells are dropped again and again, and from each stage so are the accounts that
    add least. Every component of every stage is scored.
    """
    model = _Model(spells.astype(np.int64), weights, clock)
    scores: dict[Group, float] = {}

    def raise_floor(group: Group) -> Ints:
        own = weights[list(group)]
        return np.array(group)[own >= own.min() + _FLOOR_STEP]

    def peel(group: Group) -> Ints:
        scores[group], gains, edges = model.assess(group)
        # Accounts that tie go together, so their numbers do not matter.
        return np.array(group)[gains[edges].min(axis=1) > np.sort(gains)[len(gains) // 8]]

    def stages(groups: Iterable[Group], shrink: Callable[[Group], Ints]) -> set[Group]:
        seen, pending = set(), list(groups)
        while pending:
            if (group := pending.pop()) not in seen:
                seen.add(group)
                pending += model.split(shrink(group))
        return seen

    graphs = (graph for start, end in windows.tolist() for graph in model.graphs(start, end))
    found = sorted(g for g in stages(stages(graphs, raise_floor), peel) if scores[g] >= least)
    sizes = np.array([len(group) for group in found], np.int64)
    members = np.array([spell for group in found for spell in group], np.int64)
    return np.array([scores[group] for group in found]), sizes, members


class _Model:
    """All the spells of a ledger, against which a group is judged."""

    def __init__(self, spells: Ints, weights: Floats, clock: Floats) -> None:
        self.edges, self.weights, self.clock = spells[:, :2], weights, clock
        self.starts, self.ends = spells[:, 2].copy(), spells[:, 3].copy()
        self.n_spells = np.bincount(self.edges.ravel())
        # Minus the log of the number of spells as unusual that each spell's accounts can expect.
        self.rarities = weights - rounded_log(self.n_spells[self.edges]).mean(axis=1)
        self.own_starts, self.own_ends = (
            np.sort(self.edges * len(clock) + times[:, None], axis=None)
            for times in (self.starts, self.ends)
        )
        self.log_factorials = np.cumsum(np.r_[0, rounded_log(np.arange(1, len(spells) + 1))])

    def graphs(self, start: int, end: int) -> list[Group]:
        """The components of the spells that lie in a window, and are rare enough for its length."""
        floor = rounded_log(self.clock[end] - self.clock[start]) - 1
        inside = np.arange(*self.starts.searchsorted([start, end]))
        inside = inside[(self.rarities[inside] >= floor) & (self.ends[inside] <= end)]
        # An edge counts once, by its heaviest spell, or the first of equals.
        inside = inside[np.argsort(-self.weights[inside], kind="stable")]
        keys = self.edges[inside] @ [len(self.n_spells), 1]
        return self.split(np.sort(inside[np.unique(keys, return_index=True)[1]]))

    def split(self, spells: Ints) -> list[Group]:
        parts = components(self.edges[spells].tolist())
        return [tuple(spells[part].tolist()) for part in parts]

    def assess(self, group: Group) -> tuple[float, Floats, Ints]:
        """The score, what each account adds to it, and the spells' accounts as positions there."""
        own = np.array(group)
        accounts, edges = np.unique(self.edges[own].ravel(), return_inverse=True)
        edges = edges.reshape(-1, 2)
        start, end = self.starts[own].min(), self.ends[own].max()
        share = self.clock[end] - self.clock[start]
        sent, received = (np.bincount(side, minlength=len(accounts)) for side in edges.T)

        begun = self.own_starts.searchsorted(accounts * len(self.clock) + end)
        over = self.own_ends.searchsorted(accounts * len(self.clock) + start, "right")
        ever, now = self.n_spells[accounts] - sent - received, begun - over - sent - received
        others = np.maximum(ever * share, now)
        busyness = rounded_log(1 + others)

        # An account's first two edges are judged by their timing, and the rest by its busyness.
        of_accounts = 2 * busyness - rounded_log(math.sqrt(share) + others / _LENIENCE) - _CLOSURE
        of_edges = self.weights[own] + _CLOSURE - busyness[edges].sum(axis=1)
        factorial = self.log_factorials
        alike = np.unique(sent * (len(own) + 1) + received, return_counts=True)[1]
        orders = factorial[sent].sum() + factorial[received].sum() + factorial[alike].sum()
        wiring = factorial[len(own)] - orders + _ROLE * (len(alike) - 1)
        score = (of_accounts.sum() + of_edges.sum() - wiring) / math.sqrt(len(own))
        return score, of_accounts + np.bincount(edges.ravel(), of_edges.repeat(2)), edges


def components(edges: list[list[int]]) -> list[list[int]]:
    """The positions of the edges of each part in which every edge lies on a cycle.

    Direction is ignored, so two opposite edges make a cycle. This is Tarjan's search for bridges.
    """
    neighbours = defaultdict(list)
    for edge, (source, target) in enumerate(edges):
        neighbours[source].append((target, edge))
        neighbours[target].append((source, edge))
    order: dict[int, int] = {}
    low: dict[int, int] = {}
    labels, unlabelled = {}, []
    for root in neighbours:
        path = [] if root in order else [(root, -1)]
        while path:
            node, entry = path[-1]
            if node not in order:
                order[node] = low[node] = len(order)
                unlabelled.append(node)
            if neighbours[node]:
                other, edge = neighbours[node].pop()
                if other not in order:
                    path.append((other, edge))
                elif edge != entry:
                    low[node] = min(low[node], order[other])
                continue
            path.pop()
            if path:
                low[path[-1][0]] = min(low[path[-1][0]], low[node])
            while low[node] == order[node] and node not in labels:
                labels[unlabelled.pop()] = node
    found = defaultdict(list)
    for edge, (source, target) in enumerate(edges):
        if labels[source] == labels[target]:
            found[labels[source]].append(edge)
    return list(found.values())
