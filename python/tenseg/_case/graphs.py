"""Folding a lead's edges into a graph of a few boxes and arrows, however many accounts it has.

Accounts that pass money round stand in a *circle*. Others stand in *columns*: outsiders who send,
then the lead's own accounts by their depth, then outsiders who receive. Where there is no room for
each account, the less busy ones share a box.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._case.model import MOST_COLUMNS, Arrow, Box, Graph

#: The most boxes in a circle, and in a column.
_IN_CIRCLE, _IN_COLUMN = 9, 4

#: If the columns together would have more boxes than this, each has one fewer.
_IN_ALL_COLUMNS = 14

#: Each box's heaviest arrows in and out are drawn, so that none looks like a dead end. Others are
#: added, up to `_MOST_ARROWS` in all, if they carry `_LEAST_SHARE` of the weight.
_MOST_ARROWS, _LEAST_SHARE = 14, 0.01

#: A group stands in columns if this share of its weight runs one way, from an account that
#: mostly sends. Most of a ring would run one way too.
_ONE_WAY = 0.85

_CYCLIC = ("ring", "back and forth", "self-trade")


@dataclass(frozen=True, eq=False)
class Edges:
    """Among ``n`` numbered accounts, of which the first ``n_own`` are the lead's own."""

    sources: Ints
    targets: Ints
    weights: Floats
    n: int
    n_own: int
    label: Callable[[int], str]

    def sums(self) -> tuple[Array, Array]:
        """What each account sent, and what it received."""
        sent, received = (
            np.bincount(e, self.weights, self.n) for e in (self.sources, self.targets)
        )
        return sent, received


def folded(edges: Edges, kind: str, pattern: str, has_amounts: bool) -> Graph:
    """The graph of a lead of this kind and pattern. The weights must be positive."""
    ranks, is_circle = _ranks(edges), pattern in _CYCLIC
    if kind == "group" and not is_circle:
        sent, received = edges.sums()
        net = (received - sent) / np.where(sent + received, sent + received, 1)
        back = np.average(ranks[edges.sources] >= ranks[edges.targets], weights=edges.weights)
        # A triangle has room for every arrow, but a row of three has none for those that return.
        is_circle = bool(back > (1 - _ONE_WAY) * (edges.n > 3) or net.min() > -0.5)
    if not is_circle:
        # An outsider that both sends and receives is drawn on both sides.
        targets = edges.targets + edges.n * (edges.targets >= edges.n_own)
        label, n = edges.label, edges.n
        edges = replace(edges, targets=targets, n=2 * n, label=lambda i: label(i % n))
    boxes, box_of = _circle(edges) if is_circle else _columns(edges, ranks)
    weights = np.zeros((len(boxes),) * 2)
    np.add.at(weights, (box_of[edges.sources], box_of[edges.targets]), edges.weights)
    total, columns = float(weights.sum()), np.array([box.column for box in boxes])
    is_loop = np.diag([box.account is not None for box in boxes])
    is_apart = ~np.eye(len(boxes), dtype=bool) if is_circle else columns[:, None] != columns
    arrows = _heaviest(weights * (is_loop | is_apart), total)
    return Graph(tuple(boxes), arrows, is_circle, has_amounts, total)


def _ranks(edges: Edges) -> Ints:
    """An order of the own accounts in which most of the weight runs forwards, or all if it can.

    The next is the one with the least share of its receipts still to come from accounts after it.
    """
    n, received = edges.n_own, edges.sums()[1].tolist()
    is_inner = (np.maximum(edges.sources, edges.targets) < n) & (edges.sources != edges.targets)
    sent: list[list[tuple[int, float]]] = [[] for _ in range(n)]
    awaited = [0.0] * n
    columns = (own[is_inner].tolist() for own in (edges.sources, edges.targets, edges.weights))
    for source, target, weight in zip(*columns, strict=True):
        sent[source].append((target, weight / received[target]))
        awaited[target] += weight / received[target]
    queue = sorted((round(share, 9), account) for account, share in enumerate(awaited))
    ranks, n_placed = np.full(edges.n, edges.n), 0
    while queue:
        if ranks[account := heapq.heappop(queue)[1]] == edges.n:
            ranks[account], n_placed = n_placed, n_placed + 1
            for target, share in sent[account]:
                awaited[target] -= share
                heapq.heappush(queue, (round(awaited[target], 9), target))
    return ranks


def _circle(edges: Edges) -> tuple[list[Box], Ints]:
    """The busiest account, then each that deals most with those before, so a ring stays whole."""
    busyness = np.add(*edges.sums())
    active = np.flatnonzero(busyness)
    kept, pulls = active.tolist(), np.zeros(edges.n)
    if len(active) > _IN_CIRCLE:
        kept = []
        for _ in range(_IN_CIRCLE - 2):
            scores = pulls + busyness / 2
            scores[kept] = -1
            kept.append(account := int(scores.argmax()))
            for own, other in (edges.sources, edges.targets), (edges.targets, edges.sources):
                np.add.at(pulls, other[own == account], edges.weights[own == account])
    box_of = np.full(edges.n, len(kept))
    box_of[kept] = range(len(kept))
    crowd = [Box(None, len(active) - len(kept))] * (len(active) > len(kept))
    return [Box(edges.label(account)) for account in kept] + crowd, box_of


def _columns(edges: Edges, ranks: Ints) -> tuple[list[Box], Ints]:
    depths, busyness = _depths(edges, ranks), np.add(*edges.sums())
    places = _places(depths, busyness)
    boxes: list[Box] = []
    box_of = np.zeros(edges.n, np.int64)
    used, sizes = np.unique(places[busyness > 0], return_counts=True)
    most = _IN_COLUMN - int(np.minimum(sizes, _IN_COLUMN).sum() > _IN_ALL_COLUMNS)
    for column, place in enumerate(used):
        accounts = np.flatnonzero((places == place) & (busyness > 0))
        accounts = accounts[np.argsort(-busyness[accounts], kind="stable")]
        steps = len(np.unique(depths[accounts]))
        n_alone = len(accounts) if len(accounts) <= most else most - 1
        n_alone = n_alone if steps == 1 else 0
        box_of[accounts] = len(boxes) + np.minimum(np.arange(len(accounts)), n_alone)
        boxes += [Box(edges.label(own), column=column) for own in accounts[:n_alone].tolist()]
        boxes += [Box(None, len(accounts) - n_alone, steps, column)] * (len(accounts) > n_alone)
    return boxes, box_of


def _depths(edges: Edges, ranks: Ints) -> Ints:
    """0 for outsiders who send; the most hops to an own account, from 1; and then the others."""
    depths = [1] * edges.n_own
    inner = np.flatnonzero(np.maximum(edges.sources, edges.targets) < edges.n_own)
    inner = inner[ranks[edges.sources[inner]] < ranks[edges.targets[inner]]]
    inner = inner[np.argsort(ranks[edges.targets[inner]], kind="stable")]
    for source, target in np.column_stack([edges.sources[inner], edges.targets[inner]]).tolist():
        depths[target] = max(depths[target], depths[source] + 1)
    half, last = edges.n // 2, max(depths, default=0) + 1  # `folded` has doubled the accounts.
    return np.array(depths + [0] * (half - edges.n_own) + [last] * half, int)


def _places(depths: Ints, busyness: Array) -> Ints:
    """Each account's column. Where depths must share one, those of the busiest accounts do not."""
    used, places = np.unique(depths[busyness > 0], return_inverse=True)
    peaks = np.zeros(n := len(used))
    np.maximum.at(peaks, places, busyness[busyness > 0])
    # Among depths that are about as busy, prefer those near an end of the chain.
    to_end = np.minimum(np.arange(n), np.arange(n)[::-1])
    order = np.lexsort([to_end, -np.rint(5 * (peaks / peaks.max())), to_end > 0])
    starts = set(range(n)) if n <= MOST_COLUMNS else {0}
    for depth in order.tolist():
        if len(more := starts | ({depth, depth + 1} - {n})) <= MOST_COLUMNS:
            starts = more
    return used[sorted(starts)].searchsorted(depths, "right")


def _heaviest(weights: Floats, total: float) -> tuple[Arrow, ...]:
    is_kept, boxes = np.zeros(weights.shape, bool), np.arange(len(weights))
    is_kept[boxes, weights.argmax(axis=1)] = is_kept[weights.argmax(axis=0), boxes] = True
    is_kept &= weights > 0
    for place in np.argsort(-weights, axis=None, kind="stable")[:_MOST_ARROWS]:
        if is_kept.sum() < _MOST_ARROWS and weights.flat[place] >= _LEAST_SHARE * total:
            is_kept.flat[place] = True
    return tuple(Arrow(a, b, float(weights[a, b])) for a, b in np.argwhere(is_kept).tolist())
