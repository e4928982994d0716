"""Each layer's network in each segment, with the nodes in fixed places on a circle."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tenseg._base.short_names import short_names
from tenseg._base.types import Floats
from tenseg._report.axes import AS_TEXT, INK, new_axes
from tenseg._report.result_text import time_text
from tenseg._report.style import COLOURS, layer_edges, node_places
from tenseg._result.record import Record, overview_of

_MAX_SEGMENTS = 60


def networks(record: Record, axes: Any) -> Any:
    """Draw on a grid of axes, with a row for each layer and a column for each segment."""
    overview = overview_of(record)
    if not overview.nodes:
        raise ValueError(
            "Networks need (layer ×) node × node × time data with the same nodes in both modes, "
            f"and the shape is {record.shape}."
        )
    shape = len(overview.layers), len(record.segments)
    if axes is None:
        if shape[1] > _MAX_SEGMENTS:
            raise ValueError(f"{shape[1]:,} segments are too many for one figure.")
        axes = new_axes((1.6 * shape[1] + 0.5, 1.6 * shape[0] + 0.5), *shape)
    if np.size(axes) != shape[0] * shape[1]:
        raise ValueError(f"axes must be a grid of {shape[0]} layers × {shape[1]} segments.")
    axes, places = np.reshape(axes, shape), node_places(overview)
    for (layer, segment), ax in np.ndenumerate(axes):
        edges, heaviness = layer_edges(overview, layer)
        if (shown := edges[:, 0] == segment).any():
            _draw_lines(ax, list(places[edges[shown, 2:]]), heaviness[shown], layer)
        ax.plot(*places.T, "o", ms=3 if len(places) < 30 else 1.2, color=INK, mew=0)
        ax.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), aspect="equal", xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        if layer == 0:
            ax.set_title(_title(record, segment), fontsize=9, **AS_TEXT)
        if segment == 0:
            ax.set_ylabel(short_names(overview.layers, 20)[layer], fontsize=9, **AS_TEXT)
    return axes


def _draw_lines(ax: Axes, lines: list[Floats], heaviness: Floats, layer: int) -> None:
    style: dict[str, Any] = {"linewidths": 0.3 + 1.7 * heaviness, "alpha": 0.15 + 0.8 * heaviness}
    ax.add_collection(LineCollection(lines, color=COLOURS[layer], **style), autolim=False)


def _title(record: Record, segment: int) -> str:
    start, end = record.segments[segment]
    return f"{time_text(record, start)}\nto {time_text(record, end - 1)}"
