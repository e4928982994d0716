"""Where a folded graph's boxes, arrows and labels go, in pixels."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from tenseg._base.types import Array, Floats
from tenseg._case.model import Arrow, Graph

BOX_WIDTH, BOX_HEIGHT = 118, 36

#: From the centre of one column to the next; and the heights of a box and of a passing arrow there.
_PITCH, _BOX_ROW, _LANE_ROW = 178, 58, 16

#: Half the width of a circle, and the distance between its rows.
_RADIUS, _CIRCLE_ROW = 140, 96

_MARGIN = 22
_HALF = np.array([BOX_WIDTH, BOX_HEIGHT]) / 2

#: No other label is within this of a label's centre.
_LABEL = np.array([54, 15])

#: Where along its arrow a label is tried.
_ALONG = np.array([0.5, 0.38, 0.62, 0.27, 0.73])[:, None]


@dataclass(frozen=True)
class Line:
    arrow: Arrow
    path: str
    width: float
    #: The centre of its label, if that has room.
    label: tuple[int, int] | None
    #: Whether it goes to an earlier column.
    runs_back: bool


@dataclass(frozen=True)
class Diagram:
    width: int
    height: int
    #: The centre of each box.
    centres: list[tuple[int, int]]
    lines: list[Line]
    #: Whether two arrows share a lane.
    has_joins: bool


#: An arrow's SVG path, and the places where its label may go.
_Route = tuple[str, Floats]


def lay_out(graph: Graph) -> Diagram:
    centres, routes, size = _in_circle(graph) if graph.is_circle else _in_columns(graph)
    heaviest = max((arrow.weight for arrow in graph.arrows), default=1)
    lines, taken, n_skipping = [], np.empty((0, 2)), Counter[tuple[int, bool]]()
    for arrow in sorted(graph.arrows, key=lambda arrow: -arrow.weight):
        path, places = routes.get(arrow) or _loop(centres[arrow.source])
        is_free = _are_clear(places, taken, _LABEL)
        is_free &= _are_clear(places, centres, _HALF + _LABEL / 3)
        label = None
        if is_free.any():
            taken = np.vstack([taken, places[is_free][0]])
            label = _whole(taken[-1])
        steps = graph.boxes[arrow.target].column - graph.boxes[arrow.source].column
        n_skipping[arrow.target, steps < 0] += abs(steps) > 1
        width = round(1 + 2.6 * (arrow.weight / heaviest) ** 0.5, 1)
        lines.append(Line(arrow, path, width, label, steps < 0))
    has_joins = max(n_skipping.values(), default=0) > 1
    return Diagram(*_whole(size), list(map(_whole, centres)), lines, has_joins)


def _in_circle(graph: Graph) -> tuple[Floats, dict[Arrow, _Route], Floats]:
    """A tall ellipse, which suits a phone."""
    n = len(graph.boxes)
    angles = 2 * np.pi * (_seats(graph) + 0.5 * (n % 2 == 0)) / n
    sines = np.sin(angles).round(9)
    _, rows = np.unique(-np.cos(angles).round(9), return_inverse=True)
    widths = np.maximum(_RADIUS * abs(sines) / (abs(sines).max() or 1), _PITCH / 2 + 6)
    centres = np.column_stack([np.sign(sines) * widths, _CIRCLE_ROW * (rows - rows.max() / 2)])
    middle = _HALF + _MARGIN - centres.min(axis=0)
    centres += middle
    pairs = {(arrow.source, arrow.target) for arrow in graph.arrows}
    routes = {
        arrow: _bent(arrow, centres, middle, has_reverse=(arrow.target, arrow.source) in pairs)
        for arrow in graph.arrows
        if arrow.source != arrow.target
    }
    return centres, routes, centres.max(axis=0) + _HALF + _MARGIN


def _bent(arrow: Arrow, centres: Floats, middle: Floats, has_reverse: bool) -> _Route:
    """A quadratic curve, pulled towards the middle of the circle until it clears the boxes."""
    start, end = centres[[arrow.source, arrow.target]]
    others = np.delete(centres, [arrow.source, arrow.target], axis=0)
    for pull in np.linspace(0, 1.2, 7):
        bend = (1 - pull) * (start + end) / 2 + pull * middle
        curve = _curve(start, bend, end, np.linspace(0, 1, 30)[:, None])
        if _are_clear(curve, others, _HALF + 14).all():
            break
    if has_reverse:  # Each of the two keeps to its own left.
        left = (end - start)[::-1] * [1, -1] / np.hypot(*(end - start))
        start, bend, end = start + 6 * left, bend + 16 * left, end + 6 * left
    start = _leaving(start, bend, centres[arrow.source])
    end = _leaving(end, bend, centres[arrow.target])
    return f"M{_text(start)}Q{_text(bend)} {_text(end)}", _curve(start, bend, end, _ALONG)


def _are_clear(points: Floats, centres: Floats, reach: Floats) -> Array:
    """Whether each point is outside all the rectangles with these centres and half-sizes."""
    return ~np.any(np.all(abs(points[:, None] - centres) < reach, axis=2), axis=1)


def _curve(start: Floats, bend: Floats, end: Floats, along: Floats) -> Floats:
    return (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end


def _seats(graph: Graph) -> Floats:
    """Each box's place round the circle. Boxes change places while that shortens the arrows."""
    n = len(graph.boxes)
    links = np.zeros((n, n))
    for arrow in graph.arrows:
        links[arrow.source, arrow.target] = 1 + (arrow.weight / graph.total) ** 0.5

    def length(order: list[int]) -> float:
        gaps = np.abs(np.subtract.outer(*[np.argsort(order)] * 2))
        return float((links * np.minimum(gaps, n - gaps)).sum())

    order = list(range(n))
    while True:
        tries = [order[:i] + order[i:j][::-1] + order[j:] for i, j in combinations(range(n + 1), 2)]
        tries += [
            order[:i] + order[i + 1 : j] + [order[i]] + order[j:]
            for i, j in combinations(range(n + 1), 2)
        ]
        if length(best := min(tries, key=length)) > length(order) - 1e-9:
            return np.argsort(order).astype(float)
        order = best


def _leaving(start: Floats, towards: Floats, centre: Floats) -> Floats:
    """Where a line from within a box crosses that box's edge, with a little gap."""
    step = towards - start
    room = _HALF + 3 - np.sign(step) * (start - centre)
    return start + step * (room / np.maximum(np.abs(step), 1e-9)).min()


def _in_columns(graph: Graph) -> tuple[Floats, dict[Arrow, _Route], Floats]:
    """An arrow that skips columns gets a *lane* between the boxes of each, and so crosses none."""
    n = len(graph.boxes)
    columns = [box.column for box in graph.boxes]
    lanes: dict[tuple[int, int], int] = {}
    stops: dict[Arrow, list[int]] = {}
    for arrow in graph.arrows:
        first, last = columns[arrow.source], columns[arrow.target]
        between = range(first, last, 1 if last > first else -1)[1:]
        for column in between:  # Arrows to one box share their lanes.
            if lanes.setdefault((arrow.target, column), len(columns)) == len(columns):
                columns.append(column)
        if first != last:
            stops[arrow] = [arrow.source, *(lanes[arrow.target, c] for c in between), arrow.target]
    heights = _heights(columns, n, [pair for own in stops.values() for pair in pairwise(own)])
    centres = np.column_stack([np.array(columns) * _PITCH + _HALF[0] + 2, heights])
    routes = {}
    n_out = Counter(own[0] for own in stops.values())
    n_in = Counter(stop for own in stops.values() for stop in own[1:])
    for arrow, own in stops.items():
        side = np.array([np.sign(columns[own[-1]] - columns[own[0]]) * (_HALF[0] + 1), 0])
        points = centres[own].copy()
        # The ends of a box's arrows fan out, each towards where it leads.
        points[[0, -1], 1] += np.clip((points[[1, -2], 1] - points[[0, -1], 1]) / 8, -13, 13)
        points[[0, -1], 1] += 9 * (side[0] < 0)
        legs = [(a + side, b - side) for a, b in pairwise(points)]
        path = "L".join(f"{_text(a)}L{_text(b)}" for a, b in legs)
        start, end = legs[0]
        # A label keeps away from the end at which more arrows meet.
        lean = 0.12 * np.sign(n_out[arrow.source] - n_in[own[1]])
        places = start + (_ALONG + lean) * (end - start) - [0, 9 * (abs(end - start)[1] < 20)]
        routes[arrow] = f"M{path}", places
    return centres[:n], routes, centres.max(axis=0) + _HALF + [2, _MARGIN / 2]


def _heights(columns: list[int], n_boxes: int, links: list[tuple[int, int]]) -> Floats:
    """Each column is sorted by the mean height of its neighbours, which avoids most crossings."""
    rows = np.where(np.arange(len(columns)) < n_boxes, _BOX_ROW, _LANE_ROW)
    neighbours = defaultdict(list)
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    heights = np.zeros(len(columns))
    for sweep in range(5):
        for column in sorted(set(columns), reverse=sweep % 2 == 1):
            own = np.flatnonzero(np.array(columns) == column)
            pulls = [heights[neighbours[i] or [i]].mean() for i in own.tolist()]
            own = own[np.argsort(pulls, kind="stable")]
            heights[own] = np.cumsum(rows[own]) - rows[own] / 2 - rows[own].sum() / 2
    return heights - heights.min() + _HALF[1] + _MARGIN


def _loop(centre: Floats) -> _Route:
    x, y = centre - [0, _HALF[1] + 1]
    path = f"M{x + 10:.0f} {y:.0f}c-4-22 30-22 26 0"
    return path, np.array([[x - 14, y - 10]])


def _whole(point: Floats) -> tuple[int, int]:
    return round(point[0]), round(point[1])


def _text(point: Floats) -> str:
    return f"{point[0]:.0f} {point[1]:.0f}"
