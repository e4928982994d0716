"""A sequence of networkx graphs as a sparse source × target × time tensor."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

_DATE = r"\d{4}[-/]\d\d?([-/]\d\d?([ T]\d\d(:\d\d){1,2}Z?)?)?"


def in_time_order(keys: list[Any], name: str) -> list[Any]:
    """The keys of a dict of graphs, sorted; or an error, if they do not show their order."""
    with suppress(TypeError):  # Keys of several types have no order.
        places: list[Any] = (
            _text_places(keys) if all(isinstance(key, str) for key in keys) else keys
        )
        order = sorted(range(len(places)), key=places.__getitem__)
        if places and all(places[a] < places[b] for a, b in pairwise(order)):
            return [keys[i] for i in order]
    raise ValueError(
        f"The keys of {name}, such as {keys[0]!r:.40} and {keys[-1]!r:.40}, do not show the order "
        "of its graphs. Use numbers or dates as keys, or give a list of the graphs in time order."
    )


def _text_places(keys: list[str]) -> list[Any]:
    """What to sort text by; nothing, if sorting might put it out of time order.

    Only dates with the year first are reordered. Other text, such as "week 52" or "01/02/2024",
    must ascend already: as a number, by the numbers in it, or alphabetically if it has none.
    """
    places: list[Any] = [list(map(int, re.findall("[0-9]+", key))) for key in keys]
    if all(re.fullmatch(_DATE, key) for key in keys):
        return places
    with suppress(ValueError):
        places = list(map(float, keys))
    places = keys if places == [[]] * len(keys) else places
    return places if all(a < b for a, b in pairwise(places)) else []


def adjacency(graphs: Sequence[Any], name: str, nodes: Any = None) -> tuple[sparse.coo_array, Any]:
    """The tensor, and its nodes as a pandas Index: the given ones, or those of all the graphs.

    An edge counts as its ``weight``, or 1. An undirected edge goes both ways, and parallel edges
    add up.
    """
    import networkx
    import pandas as pd

    if not all(isinstance(graph, networkx.Graph) for graph in graphs):
        raise TypeError(f"{name} holds both graphs and other things. Give a graph for each time.")
    if nodes is None:
        found = list(dict.fromkeys(node for graph in graphs for node in graph))
        with suppress(TypeError):  # Nodes of several types have no order.
            found = sorted(found)
        nodes = pd.Index(found, tupleize_cols=False)
    position = {node: i for i, node in enumerate(nodes)}
    cells, weights = [], []
    for time, graph in enumerate(graphs):
        for source, target, weight in graph.edges(data="weight", default=1):
            if source not in position or target not in position:
                raise ValueError(f"{name}'s edge {source!r}, {target!r} has a node that is new.")
            try:
                weight = float(weight)
            except (TypeError, ValueError, OverflowError):
                raise TypeError(
                    f"In graph {time} of {name}, the edge from {source!r} to {target!r} has the "
                    f"weight {weight!r:.40}, which is not a number."
                ) from None
            ends = position[source], position[target]
            for cell in {ends} if graph.is_directed() else {ends, ends[::-1]}:
                cells.append((*cell, time))
                weights.append(weight)
    indices = tuple(np.array(cells, np.int64).reshape(-1, 3).T)
    if not len(nodes):
        raise ValueError(f"The graphs of {name} have no nodes.")
    return sparse.coo_array((weights, indices), (len(nodes), len(nodes), len(graphs))), nodes
