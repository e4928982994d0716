"""What the page and matplotlib's plots draw alike: colours, scales, labels and networks."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._base.types import Floats
from tenseg._base.words import period_name
from tenseg._result.overview import Overview
from tenseg._result.record import Record, overview_of

#: Okabe and Ito's colours, which most colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c7b00", "#777777")

KIND_COLOURS = {
    "group": COLOURS[5],
    "burst": COLOURS[0],
    "round trip": COLOURS[3],
    "chain": COLOURS[2],
}


def log_threshold(activity: Floats) -> float | None:
    """If a few peaks dwarf the rest, the value above which the scale should be logarithmic."""
    positive = activity[activity > 0]
    if activity.min() < 0 or not len(positive) or positive.max() / 20 <= np.quantile(positive, 0.5):
        return None
    return 10 ** np.floor(np.log10(max(np.quantile(positive, 0.1), positive.max() * 1e-12)))


def quantity_of(record: Record) -> str:
    """What a slice's total is, such as "events per day"."""
    names = {"normalise": "share", "binary": "active edges", "weight": "amount", "every": "events"}
    what = next((name for key, name in names.items() if record.settings.get(key)), "total")
    return f"{what} per {period_name(record.settings)}"


def selection_of(record: Record) -> str | None:
    """Which layers are drawn, if they are not all."""
    count = len(overview_of(record).layers)
    if not 1 < count < record.shape[0]:
        return None
    if len(record.shape) == 2:
        return f"{count} of {record.shape[0]:,} columns"
    return f"the {count} busiest of {record.shape[0]:,}"


def node_places(overview: Overview) -> Floats:
    angles = np.linspace(0, 2 * np.pi, len(overview.nodes), endpoint=False)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def layer_edges(overview: Overview, layer: int) -> tuple[Any, Floats]:
    """A layer's edges, and the heaviness of each one's line, from 0 to 1.

    All the segments share one scale, so that a quiet segment looks quiet.
    """
    in_layer = overview.edges[:, 1] == layer
    sizes = overview.sizes[in_layer]
    return overview.edges[in_layer], np.sqrt(sizes / (sizes.max(initial=0) or 1))
