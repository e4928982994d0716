"""Each layer's network in each segment, with the nodes in fixed places on a circle."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tenseg._base.short_names import short_names
from tenseg._base.types import Floats
from tenseg._report.axes import COLOURS, INK, new_axes, set_margins
from tenseg._report.result_text import time_text
from tenseg._result.overview import Overview
from tenseg._result.record import Record, overview_of

_MAX_SEGMENTS = 60

#: The distance between the centres of two circles of radius 1 on a sheet.
_PITCH = 2.3

#: A sheet rounds the heaviness of a line to one of so many steps.
_N_STEPS = 12

_TEXT: dict[str, Any] = {"fontsize": 9, "parse_math": False, "usetex": False}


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
    axes, places = np.reshape(axes, shape), _places(overview)
    for (layer, segment), ax in np.ndenumerate(axes):
        edges, heaviness = _edges(overview, layer)
        if (shown := edges[:, 0] == segment).any():
            _draw_lines(ax, list(places[edges[shown, 2:]]), heaviness[shown], layer)
        _draw_nodes(ax, places, overview)
        ax.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), aspect="equal", xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        if layer == 0:
            ax.set_title(_title(record, segment), **_TEXT)
        if segment == 0:
            ax.set_ylabel(short_names(overview.layers, 20)[layer], **_TEXT)
    return axes


def network_sheet(record: Record, segments: range, figure: Figure) -> None:
    """The report's form of the same grid, for some of the segments.

    It has one pair of axes, and one path for all of a layer's lines of the same heaviness. With
    axes for each network and a path for each edge, it would take ten times as long to draw.
    """
    overview, ax = overview_of(record), figure.subplots()
    places, n_layers = _places(overview), len(overview.layers)
    centres = _PITCH * np.stack(np.meshgrid(range(len(segments)), range(0, -n_layers, -1)), axis=-1)
    for layer, label in enumerate(short_names(overview.layers, 20)):
        edges, heaviness = _edges(overview, layer)
        if (shown := np.isin(edges[:, 0], segments)).any():
            ends = places[edges[shown, 2:]] + centres[layer, edges[shown, :1] - segments.start]
            # A point that is not a number lifts the pen.
            lines = np.pad(ends, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
            steps = np.rint(_N_STEPS * heaviness[shown]) / _N_STEPS
            paths = [lines[steps == step].reshape(-1, 2) for step in np.unique(steps)]
            _draw_lines(ax, paths, np.unique(steps), layer)
        ax.text(-_PITCH / 2, -_PITCH * layer, label, rotation=90, ha="right", va="center", **_TEXT)
    _draw_nodes(ax, (centres[:, :, None] + places).reshape(-1, 2), overview)
    for column, segment in enumerate(segments):
        title = _title(record, segment)
        style = _TEXT | {"fontsize": min(9, 300 / len(title))}  # A time of day needs smaller type.
        ax.text(_PITCH * column, 1.2, title, ha="center", va="bottom", **style)
    ax.set_xlim(-_PITCH / 2, _PITCH * (len(segments) - 0.5))
    ax.set_ylim(_PITCH * (0.5 - n_layers), _PITCH / 2)
    ax.set_axis_off()
    set_margins(figure, left=0.3, top=0.4)


def _places(overview: Overview) -> Floats:
    angles = np.linspace(0, 2 * np.pi, len(overview.nodes), endpoint=False)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _edges(overview: Overview, layer: int) -> tuple[Any, Floats]:
    """A layer's edges, and the heaviness of each one's line, from 0 to 1.

    All the segments share one scale, so that a quiet segment looks quiet.
    """
    in_layer = overview.edges[:, 1] == layer
    sizes = overview.sizes[in_layer]
    return overview.edges[in_layer], np.sqrt(sizes / (sizes.max(initial=0) or 1))


def _draw_lines(ax: Axes, lines: list[Floats], heaviness: Floats, layer: int) -> None:
    style: dict[str, Any] = {"linewidths": 0.3 + 1.7 * heaviness, "alpha": 0.15 + 0.8 * heaviness}
    ax.add_collection(LineCollection(lines, color=COLOURS[layer], **style), autolim=False)


def _draw_nodes(ax: Axes, places: Floats, overview: Overview) -> None:
    ax.plot(*places.T, "o", ms=3 if len(overview.nodes) < 30 else 1.2, color=INK, mew=0)


def _title(record: Record, segment: int) -> str:
    start, end = record.segments[segment]
    return f"{time_text(record, start)}\nto {time_text(record, end - 1)}"
