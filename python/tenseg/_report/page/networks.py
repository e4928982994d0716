"""Each layer's network in each segment, on a circle whose radius is 49."""

from __future__ import annotations

import numpy as np

from tenseg._report.style import layer_edges, node_places
from tenseg._result.overview import Overview

#: The heaviness of a line is rounded to one of this many steps, each of which is one path.
_N_STEPS = 6


def nodes(overview: Overview) -> str:
    return "".join(f"M{point}h0" for point in _points(overview))


def lines(overview: Overview, layer: int, segment: int) -> list[tuple[float, str]]:
    """Each heaviness, from 0 to 1, with the SVG path of its edges."""
    (edges, heaviness), points = layer_edges(overview, layer), _points(overview)
    is_shown = edges[:, 0] == segment
    ends, steps = edges[is_shown, 2:], np.rint(_N_STEPS * heaviness[is_shown]) / _N_STEPS
    return [
        (step, "".join(f"M{points[a]} {points[b]}" for a, b in ends[steps == step].tolist()))
        for step in np.unique(steps).tolist()
    ]


def _points(overview: Overview) -> list[str]:
    return [f"{x} {y}" for x, y in np.rint(50 + node_places(overview) * [49, -49]).astype(int)]
