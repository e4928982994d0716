"""Activity over time, with the changes marked.

Series in one unit, such as counts, share a vertical axis. A matrix's columns, and the amounts of
different layers, may each have their own unit, so each gets a *lane*: a strip with its own axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import blended_transform_factory

from tenseg._base.display import number_text, printable
from tenseg._base.short_names import short_names
from tenseg._base.types import Floats
from tenseg._report.axes import AS_TEXT, INK, new_axes, safe_divisor, time_axis, with_divisor
from tenseg._report.scale import Scale, log_threshold
from tenseg._report.style import COLOURS, quantity_of, selection_of, spaced, sums_amounts
from tenseg._result.record import Record, overview_of, spikes_of
from tenseg._result.shared.names import entries_name

_SPIKE_COLOUR = "#c1121f"

#: The fraction of a lane's height that is left blank above it, and below it.
_LANE_GAP = 0.12


def timeline(record: Record, ax: Axes | None) -> Axes:
    """Every line and mark is an artist of ``ax``, so users can style it.

    Axes that a caller gives get no lanes, as the caller may set their scale or draw on them.
    """
    overview = overview_of(record)
    names = short_names(overview.layers, 24)
    has_lanes = ax is None and _has_many_units(record)
    ax = ax or new_axes((10, max(3.8, 0.8 * len(names) * has_lanes)))
    x = time_axis(record.time_labels, record.shape[-1], ax)
    if has_lanes:
        lines = _draw_in_lanes(record, ax, x, overview.activity, names)
    else:
        lines = _draw_together(record, ax, x, overview.activity)
    if len(lines) > 1:
        _legend(record, ax, lines, names).set_visible(not has_lanes)
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)
    _mark_changes(record, ax, x)
    _mark_spikes(record, ax, x)
    return ax


def _has_many_units(record: Record) -> bool:
    return len(overview_of(record).layers) > 1 and (len(record.shape) == 2 or sums_amounts(record))


def _draw_together(record: Record, ax: Axes, x: Any, rows: Floats) -> list[Line2D]:
    rows = rows / (divisor := safe_divisor(rows))
    lines = [ax.plot(x, row, color=COLOURS[i], lw=1)[0] for i, row in enumerate(rows)]
    if threshold := log_threshold(rows):
        ax.set_yscale("symlog", linthresh=threshold, linscale=0.6)
        ax.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number_text(value)))
    if rows.min() >= 0:
        ax.set_ylim(bottom=0)
    quantity = "value" if len(record.shape) == 2 else quantity_of(record)
    ax.set_ylabel(
        with_divisor(quantity, divisor) + ", each in its own unit" * _has_many_units(record)
    )
    return lines


def _legend(record: Record, ax: Axes, lines: list[Line2D], names: Sequence[str]) -> Legend:
    entries = printable(entries_name(record.modes[0]))
    legend = ax.legend(
        lines,
        ["label"] * len(lines),  # Set below: legend() would hide a label that starts with "_".
        title=", ".join(filter(None, [entries, selection_of(record)])),
        loc="upper center",
        bbox_to_anchor=(0.5, -0.16),
        ncols=4,
        frameon=False,
    )
    legend.get_title().set(**AS_TEXT)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **AS_TEXT)
    return legend


def _draw_in_lanes(
    record: Record, ax: Axes, x: Any, rows: Floats, names: Sequence[str]
) -> list[Line2D]:
    """A lane is an inset that only supplies a vertical axis. The first is at the top."""
    if len(record.shape) > 2:
        names = [f"{name}\n{quantity_of(record)}" for name in names]
    elif all(map(str.isdecimal, names)):  # A bare number would read as a tick.
        names = [f"column {name}" for name in names]
    lines = []
    for i, (row, name) in enumerate(zip(rows, names, strict=True)):
        bottom, height = 1 - (i + 1 - _LANE_GAP) / len(rows), (1 - 2 * _LANE_GAP) / len(rows)
        lane, divisor = ax.inset_axes((0, bottom, 1, height), facecolor="none"), safe_divisor(row)
        lane.xaxis.set_visible(False)
        lane.spines[["top", "right", "bottom"]].set_visible(False)
        _set_scale(lane, scale := Scale.of(row), divisor)
        label = name + "\nlog scale" * bool(scale.threshold)
        lane.set_ylabel(label, rotation=0, ha="right", va="center", fontsize=9, **AS_TEXT)
        in_lane = blended_transform_factory(ax.transData, lane.transData)
        lines += ax.plot(x, row / divisor, color=COLOURS[i], lw=1, transform=in_lane)
    ax.yaxis.set_visible(False)
    ax.spines["left"].set_visible(False)
    if selection := selection_of(record):
        ax.set_title(selection, loc="left", fontsize=9, pad=18)
    return lines


def _set_scale(lane: Axes, scale: Scale, divisor: float) -> None:
    if scale.threshold:
        lane.set_yscale("asinh", linear_width=scale.threshold / divisor)
        lane.minorticks_off()
    low, high = scale.low / divisor, scale.high / divisor
    lane.set_ylim(low, high if high > low else low + max(abs(low), 1))
    values, texts = zip(*scale.ticks(), strict=True)
    lane.set_yticks(np.divide(values, divisor), texts, fontsize=8)


def _mark_changes(record: Record, ax: Axes, x: Any) -> None:
    """A dashed line, or a dotted one if it is gradual; its interval; and its number, if it fits."""
    points = record.change_points
    for change, point in enumerate(points):
        is_gradual = record.gradual is not None and record.gradual[change]
        ax.axvline(x[point], color=INK, lw=1, ls=":" if is_gradual else "--")
    for interval in () if record.intervals is None else record.intervals:
        ax.axvspan(*x[interval], color=INK, alpha=0.12, lw=0)
    inches = points / len(x) * ax.bbox.width / ax.figure.dpi
    above = ax.get_xaxis_transform()
    gap = 0.08 + 0.1 * len(str(len(points) - 1))
    for change in np.flatnonzero(spaced(inches, gap)).tolist():
        place = x[points[change]], 1.01
        ax.annotate(str(change), place, xycoords=above, ha="center", va="bottom", weight="bold")


def _mark_spikes(record: Record, ax: Axes, x: Any) -> None:
    """A triangle on the top edge at each. The spike may be in a series that is not drawn."""
    if starts := [spike.start for spike in spikes_of(record) or ()]:
        style: dict[str, Any] = {"marker": "v", "s": 24, "color": _SPIKE_COLOUR, "clip_on": False}
        ax.scatter(x[starts], np.ones(len(starts)), transform=ax.get_xaxis_transform(), **style)
