"""The 2-edge-connected components: the twin of ``rust/src/episodes/groups/cycles.rs``."""

from __future__ import annotations

from collections import defaultdict


def components(edges: list[list[int]]) -> list[list[int]]:
    """The positions of the edges of each component in which every edge lies on a cycle.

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
