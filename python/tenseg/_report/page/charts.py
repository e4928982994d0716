"""The geometry of series over time. Places are percentages of a chart's width or height."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tenseg._base.display import number_text, printable
from tenseg._base.types import Floats, Ints
from tenseg._case.model import SPARK_HEIGHT, Trace
from tenseg._case.traces import extremes
from tenseg._report.scale import Scale
from tenseg._result.sketch import Sketch

#: A place, and its label.
Tick = tuple[float, str]

#: A series with no more values than this gets a dot on each.
_DOTTED = 70


@dataclass(frozen=True, eq=False)
class Axis:
    """The periods from ``start`` up to ``end``, each of the same width."""

    labels: Any
    start: int
    end: int

    def edge(self, period: Any) -> Any:
        """Where a period begins."""
        return np.round(100 * np.clip((period - self.start) / (self.end - self.start), 0, 1), 2)

    def middle(self, period: Any) -> Any:
        return self.edge(period + 0.5)

    def text(self, period: int) -> str:
        return printable(period if self.labels is None else self.labels[period], 28)

    def ticks(self, most: int = 7) -> list[Tick]:
        """At the starts of years, months or days, if there are several; or else evenly spaced."""
        labels = self.labels
        if labels is not None and labels.dtype.kind == "M" and labels.is_monotonic_increasing:
            months = np.asarray(12 * labels.year + labels.month - 1)
            days = 31 * months + np.asarray(labels.day)
            for keys, form in (months // 12, "%Y"), (months, "%b %Y"), (days, "%Y-%m-%d"):
                if len(starts := np.flatnonzero(np.diff(keys)) + 1) >= 3:
                    starts = starts[:: -(-len(starts) // most)]
                    return [(self.edge(t), labels[t].strftime(form)) for t in starts]
        n = self.end - self.start
        most = 3 if len(self.text(self.start)) > 12 else most
        step = next(m * 10**k for k in range(19) for m in (1, 2, 5) if m * 10**k * most >= n)
        return [(self.middle(t), self.text(t)) for t in range(self.start, self.end, step)]

    def ticks_around(self, split: int) -> list[Tick]:
        """At the change, and at each end that is far enough from it."""
        place, room = self.edge(split), 4 * len(self.text(split)) - 2
        ends = (0, self.text(self.start)), (100, self.text(self.end - 1))
        return [(place, self.text(split)), *(own for own in ends if abs(own[0] - place) > room)]


@dataclass(frozen=True)
class Chart:
    axis: Axis
    scale: Scale
    #: SVG paths: a line through the values, dots on them, and stems up to them.
    line: str = ""
    dots: str = ""
    stems: str = ""
    #: Marks over those: the stems within a window, or the levels of a summary.
    marks: str = ""


def series(axis: Axis, times: Any, values: Any, scale: Scale | None = None) -> Chart:
    scale = scale or Scale.of(values)
    points = _points(axis.middle(np.asarray(times)), scale.place(values))
    dots = "".join(f"M{point}h0" for point in points) * (len(points) <= _DOTTED)
    return Chart(axis, scale, "M" + " ".join(points), dots)


def lanes(axis: Axis, activity: Floats) -> list[Chart]:
    """Each row has a scale of its own, as rows need not share their units."""
    kept: list[Ints] = [extremes(row, 500) for row in activity]
    return [
        series(axis, own, row[own], Scale.of(row)) for row, own in zip(activity, kept, strict=True)
    ]


def change(trace: Trace, labels: Any, split: int) -> Chart:
    """The summary's levels are lines over the slices that they are of; a spread's are bands."""
    axis, values = Axis(labels, trace.times[0], trace.times[-1] + 1), np.array(trace.values)
    spans: list[tuple[int, int, float]] = []
    if trace.levels and trace.lengths:
        bounds = (split - trace.lengths[0], split), (split, split + trace.lengths[1])
        for (start, end), level in zip(bounds, trace.levels, strict=True):
            if trace.is_spread:
                side = values[(np.array(trace.times) < split) == (start < split)]
                centre = float((side / max(len(side), 1)).sum())
                start, end = (axis.start, split) if start < split else (split, axis.end)
                spans += [(start, end, centre + level), (start, end, centre - level)]
            else:
                spans.append((start, end, level))
    levels = np.nan_to_num([level for *_, level in spans])
    scale = Scale.of(np.r_[values, levels])
    marks = "".join(
        f"M{axis.edge(start):g} {scale.place(level):g}H{axis.edge(end):g}"
        for (start, end, _), level in zip(spans, levels, strict=True)
    )
    return replace(series(axis, trace.times, values, scale), marks=marks)


def activity(sketch: Sketch, axis: Axis) -> Chart:
    scale = Scale.of(np.append(sketch.values, 0), may_be_log=False)
    points = _points(axis.middle(sketch.periods), scale.place(sketch.values))
    is_inside = ((sketch.periods >= sketch.start) & (sketch.periods < sketch.end)).tolist()
    outside, inside = (
        "".join(
            f"M{point}V100" for point, own in zip(points, is_inside, strict=True) if own == side
        )
        for side in (False, True)
    )
    return Chart(axis, scale, stems=outside, marks=inside)


def sparkline(heights: Sequence[int]) -> str:
    """The outline of its bars, in steps from the bottom left."""
    path, level, width = f"M0 {SPARK_HEIGHT}", 0, 0
    for height in (*heights, 0):
        if height != level:
            path, level, width = f"{path}{f'h{width}' * (width > 0)}v{level - height}", height, 0
        width += 1
    return path


def brief(value: float, least: float = 0) -> str:
    """Such as 8.1M, where there is little room. A value below ``least`` is written out."""
    if abs(value) < least:
        return number_text(value)
    for limit, letter in (1e12, ""), (1e9, "B"), (1e6, "M"), (1e4, "k"):
        if abs(value) >= limit * 0.9995:
            unit = limit / 10 if letter == "k" else limit
            return f"{value / unit:.3g}{letter}" if letter else f"{value:.3g}".replace("+", "")
    return number_text(value)


def _points(xs: Floats, ys: Floats) -> list[str]:
    return [f"{x:g} {y:g}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
