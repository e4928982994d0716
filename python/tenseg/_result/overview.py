"""The little of the data that the pictures need: its busiest layers and accounts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._base.display import label_text
from tenseg._base.types import Floats, Ints
from tenseg._tensor import LabelledTensor, tensor_of
from tenseg._tensor.base import is_active

MAX_LAYERS = 8
MAX_NODES = 100

#: Edges kept for each layer and segment.
_MAX_EDGES = 200


@dataclass(frozen=True, eq=False)
class Overview:
    """Layers and nodes are the busiest, in their order in the data."""

    layers: tuple[str, ...]
    #: Layers × times.
    activity: Floats
    #: Empty when the data is not a network.
    nodes: tuple[str, ...]
    #: A row for each edge: (segment, layer, source, target), and its mean size per slice.
    edges: Ints
    sizes: Floats


def summarise(data: LabelledTensor, segments: Sequence[tuple[int, int]]) -> Overview:
    scale, tensor, modes = tensor_of(data).safe_scale(), tensor_of(data).rescaled(), data.modes

    # Each time has an equal say, or those who traded only in a quiet spell would never be drawn.
    shares = 1 / np.maximum(tensor.slice_sums(is_active).T, 1)
    presence = tensor.collapse(shares, is_active)

    def busyness(mode: int) -> Floats:
        return presence.contract(mode, [np.ones((length, 1)) for length in tensor.shape[:-1]])[:, 0]

    def names(mode: int, chosen: Ints) -> tuple[str, ...]:
        labels = data.labels.get(modes[mode], range(data.shape[mode]))
        return tuple(label_text(labels[i]) for i in chosen)

    is_network = _is_network(data)
    is_layered = data.ndim > 3 or not is_network
    layers = _busiest(busyness(0), MAX_LAYERS) if is_layered else np.zeros(1, np.int64)
    activity = (
        tensor.sum_to([0]).series(layers).to_dense()
        if is_layered
        else tensor.slice_sums(np.asarray)
    )
    nodes = np.empty(0, np.int64)
    edges, sizes = [np.empty((0, 4), np.int64)], [np.empty(0)]
    if is_network:
        nodes = _busiest(busyness(data.ndim - 3) + busyness(data.ndim - 2), MAX_NODES)
        cells = np.ix_(layers, nodes, nodes)[0 if is_layered else 1 :]
        series = abs(
            tensor.series(np.ravel_multi_index(cells, data.shape[:-1]).ravel()).matrix
        ).tocsc()
        for segment, (start, end) in enumerate(segments):
            means = series[:, start:end].sum(axis=1).reshape(len(layers), -1) / (end - start)
            for layer, row in enumerate(means):
                kept = _busiest(row, min(_MAX_EDGES, int(np.count_nonzero(row))))
                ends = np.divmod(kept, len(nodes))
                edges.append(np.column_stack(np.broadcast_arrays(segment, layer, *ends)))
                sizes.append(row[kept])
    with np.errstate(over="ignore"):
        return Overview(
            names(0, layers) if is_layered else ("all",),
            np.nan_to_num(activity * scale),
            names(data.ndim - 2, nodes),
            np.vstack(edges),
            np.nan_to_num(np.concatenate(sizes) * scale),
        )


def _is_network(data: LabelledTensor) -> bool:
    """Whether the last two modes of a slice are the same nodes."""
    if data.ndim not in (3, 4) or data.shape[-3] != data.shape[-2]:
        return False
    sources, targets = (data.labels.get(mode) for mode in data.modes[-3:-1])
    return sources is None or targets is None or sources.equals(targets)


def _busiest(amounts: Floats, count: int) -> Ints:
    return np.sort(np.argsort(-amounts, kind="stable")[:count])
