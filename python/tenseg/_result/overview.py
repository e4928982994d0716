"""The small part of the data that the plots need: its busiest layers, and the busiest edges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.display import label_text
from tenseg._base.types import Floats, Ints
from tenseg._result.explanation.scores import largest
from tenseg._result.shared.names import is_network
from tenseg._tensor import LabelledTensor, Tensor, tensor_of
from tenseg._tensor.base import is_active

MAX_LAYERS = 8
MAX_NODES = 100

#: The number of edges that are kept for each layer and segment.
_MAX_EDGES = 200


@dataclass(frozen=True, eq=False)
class Overview:
    """The busiest layers, and the busiest nodes in those layers, in their order in the data.

    The *layers* of data that is not a network are the entries of its first mode.
    """

    layers: tuple[str, ...]
    #: Each layer's total at each time: layers × times.
    activity: Floats
    #: Empty when the data is not a network.
    nodes: tuple[str, ...]
    #: A row for each edge: (segment, layer, source, target); and its mean size per slice.
    edges: Ints
    sizes: Floats


def summarise(
    data: LabelledTensor, segments: Sequence[tuple[int, int]], preferred: Sequence[Any] = ()
) -> Overview:
    """``preferred`` are the labels of layers to keep even if others are busier."""
    scale, tensor, modes = tensor_of(data).safe_scale(), tensor_of(data).rescaled(), data.modes

    # An entry's *busyness* is its share of the active cells, summed over the times. Each time then
    # counts equally, so that accounts which traded only in a quiet spell can be drawn too.
    shares = 1 / np.maximum(tensor.slice_sums(is_active).T, 1)
    presence = tensor.collapse(shares, is_active)

    def busyness(mode: int, within: Ints | None = None) -> Floats:
        weights = [np.ones((length, 1)) for length in tensor.shape[:-1]]
        if within is not None:
            weights[0] = np.isin(np.arange(tensor.shape[0]), within)[:, None].astype(float)
        return presence.contract(mode, weights)[:, 0]

    def names(mode: int, chosen: Ints) -> tuple[str, ...]:
        labels = data.labels.get(modes[mode], range(data.shape[mode]))
        return tuple(label_text(labels[i]) for i in chosen)

    has_nodes = is_network(data)
    if data.ndim > 3 or not has_nodes:
        priorities, labels = busyness(0), data.labels.get(modes[0])
        if preferred:
            places = preferred if labels is None else labels.to_flat_index().isin(preferred)
            priorities[places] = np.inf
        layers = largest(MAX_LAYERS, priorities)
        layer_names, activity = names(0, layers), tensor.entry_totals(0, layers).to_dense()
    else:
        layers, layer_names = np.zeros(1, np.int64), ("all",)
        activity = tensor.slice_sums(np.asarray)
    nodes, edges, sizes = np.empty(0, np.int64), np.empty((0, 4), np.int64), np.empty(0)
    if has_nodes:
        within = layers if data.ndim > 3 else None
        sent, received = busyness(data.ndim - 3, within), busyness(data.ndim - 2, within)
        nodes = largest(MAX_NODES, sent + received)
        edges, sizes = _busiest_edges(tensor, layers, nodes, segments)
    with np.errstate(over="ignore"):
        activity, sizes = np.nan_to_num(activity * scale), np.nan_to_num(sizes * scale)
    return Overview(layer_names, activity, names(data.ndim - 2, nodes), edges, sizes)


def _busiest_edges(
    tensor: Tensor, layers: Ints, nodes: Ints, segments: Sequence[tuple[int, int]]
) -> tuple[Ints, Floats]:
    """The ``edges`` and ``sizes`` of an `Overview`."""
    slice_shape = tensor.shape[:-1]
    cells = np.ix_(layers, nodes, nodes)[-len(slice_shape) :]
    series = abs(tensor.series(np.ravel_multi_index(cells, slice_shape).ravel()).matrix).tocsc()
    edges, sizes = [], []
    for segment, (start, end) in enumerate(segments):
        means = series[:, start:end].sum(axis=1).reshape(len(layers), -1) / (end - start)
        for layer, row in enumerate(means):
            active = np.flatnonzero(row)
            kept = active[largest(_MAX_EDGES, row[active])]
            ends = np.divmod(kept, len(nodes))
            edges.append(np.column_stack(np.broadcast_arrays(segment, layer, *ends)))
            sizes.append(row[kept])
    return np.vstack(edges), np.concatenate(sizes)
