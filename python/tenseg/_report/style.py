"""What the page and matplotlib's plots draw alike: colours, labels and networks."""

from __future__ import annotations

from collections.abc import Iterable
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


def spaced(places: Iterable[float], gap: float) -> list[bool]:
    """Which of some ascending places have room for a label, so that 5 and 7 never read as 57."""
    last, has_room = -np.inf, []
    for place in places:
        has_room.append(bool(place - last >= gap))
        last = place if has_room[-1] else last
    return has_room


def sums_amounts(record: Record) -> bool:
    """Whether a slice holds amounts, whose unit may differ from layer to layer."""
    return _content_of(record) == "amount"


def quantity_of(record: Record) -> str:
    """What a slice's total is, such as "events per day"."""
    return f"{_content_of(record)} per {period_name(record.settings)}"


def _content_of(record: Record) -> str:
    """The first of these settings that the reader was given decides. An array has none."""
    names = {"normalise": "share", "binary": "active edges", "weight": "amount", "every": "events"}
    return next((name for key, name in names.items() if record.settings.get(key)), "total")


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
