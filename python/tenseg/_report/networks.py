"""Each layer's network in each segment, with the nodes in fixed places."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from tenseg._base.display import printable
from tenseg._report.axes import COLOURS, INK, new_axes
from tenseg._report.result_text import time_text
from tenseg._result.record import Record, overview_of

_MAX_SEGMENTS = 60


def network_grid(record: Record) -> tuple[int, int]:
    """The rows (layers) and columns (segments) that `networks` fills."""
    overview = overview_of(record)
    if not overview.nodes:
        raise ValueError(
            "Networks need (layer ×) node × node × time data with the same nodes in both modes, "
            f"and the shape is {record.shape}."
        )
    return len(overview.layers), len(record.segments)


def networks(record: Record, axes: Any, segments: range | None = None) -> Any:
    n_layers, n_segments = network_grid(record)
    segments = segments or range(n_segments)
    shape = n_layers, len(segments)
    if axes is None:
        if len(segments) > _MAX_SEGMENTS:
            raise ValueError(f"{len(segments):,} segments are too many for one figure.")
        axes = new_axes((1.6 * shape[1] + 0.5, 1.6 * shape[0] + 0.5), *shape)
    if np.size(axes) != shape[0] * shape[1]:
        raise ValueError(f"axes must be a grid of {shape[0]} layers × {shape[1]} segments.")
    axes = np.reshape(axes, shape)
    overview = overview_of(record)
    angles = np.linspace(0, 2 * np.pi, len(overview.nodes), endpoint=False)
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    for (layer, column), ax in np.ndenumerate(axes):
        in_layer = overview.edges[:, 1] == layer
        shown = in_layer & (overview.edges[:, 0] == segments[column])
        # One scale for a whole row, so that a quiet segment looks quiet.
        weights = np.sqrt(overview.sizes[shown] / (overview.sizes[in_layer].max(initial=0) or 1))
        if len(weights):
            style = {"linewidths": 0.3 + 1.7 * weights, "alpha": 0.15 + 0.8 * weights}
            ends = list(places[overview.edges[shown, 2:]])
            ax.add_collection(LineCollection(ends, color=COLOURS[layer], **style))
        ax.plot(*places.T, "o", ms=3 if len(places) < 30 else 1.2, color=INK, mew=0)
        ax.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), aspect="equal", xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        text = {"fontsize": 9, "parse_math": False, "usetex": False}
        if layer == 0:
            start, end = record.segments[segments[column]]
            ax.set_title(f"{time_text(record, start)}\nto {time_text(record, end - 1)}", **text)
        if column == 0:
            ax.set_ylabel(printable(overview.layers[layer], 20), **text)
    return axes
