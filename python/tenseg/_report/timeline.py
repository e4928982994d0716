"""Activity over time, with the changes marked.

Users' labels are always drawn with ``parse_math=False``, so that they stay text.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from tenseg._base.display import number_text
from tenseg._base.short_names import short_names
from tenseg._report.axes import INK, new_axes, time_axis
from tenseg._report.style import COLOURS, log_threshold, quantity_of, selection_of
from tenseg._result.record import Record, overview_of, spikes_of

_SPIKE_COLOUR = "#c1121f"
_INTERVAL_STYLE: dict[str, Any] = {"color": INK, "alpha": 0.12, "lw": 0}


def timeline(record: Record, ax: Axes | None) -> Axes:
    """The busiest layers on one pair of axes. Each mark is an artist that users can style."""
    ax = ax or new_axes((10, 3.8))
    layers, activity = overview_of(record).layers, overview_of(record).activity / _unit(record)
    x = time_axis(record.time_labels, record.shape[-1], ax)
    lines = [ax.plot(x, row, color=COLOURS[layer], lw=1)[0] for layer, row in enumerate(activity)]
    _set_scale(ax, log_threshold(activity), from_zero=activity.min() >= 0)
    for point, style in zip(record.change_points, _line_styles(record), strict=True):
        ax.axvline(x[point], color=INK, lw=1, ls=style)
    for interval in () if record.intervals is None else record.intervals:
        ax.axvspan(*x[interval], **_INTERVAL_STYLE)
    _mark_spikes(record, ax, x)
    _number_changes(record, ax, x)
    ax.set_ylabel(_quantity(record))
    if len(lines) > 1:
        legend = ax.legend(
            lines,
            ["label"] * len(lines),  # Set below: legend() would hide a label that starts with "_".
            title=selection_of(record),
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            ncols=4,
            frameon=False,
        )
        for text, name in zip(legend.get_texts(), short_names(layers, 24), strict=True):
            text.set(text=name, parse_math=False, usetex=False)
    return ax


def _set_scale(ax: Axes, threshold: float | None, from_zero: bool) -> None:
    if threshold:
        ax.set_yscale("symlog", linthresh=threshold, linscale=0.6)
        ax.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number_text(value)))
    if from_zero:
        ax.set_ylim(bottom=0)
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)


def _line_styles(record: Record) -> list[Any]:
    """Dashed for an abrupt change, and dotted for a gradual one."""
    if record.gradual is None:
        return ["--"] * len(record.change_points)
    return [":" if is_gradual else "--" for is_gradual in record.gradual]


def _mark_spikes(record: Record, ax: Axes, x: Any) -> None:
    """A triangle on the top edge at each. The spike may be in a series that is not drawn."""
    if starts := [spike.start for spike in spikes_of(record) or ()]:
        style: dict[str, Any] = {"marker": "v", "s": 24, "color": _SPIKE_COLOUR, "clip_on": False}
        ax.scatter(x[starts], np.ones(len(starts)), transform=ax.get_xaxis_transform(), **style)


def _number_changes(record: Record, ax: Axes, x: Any) -> None:
    """A number is left out where it would run into the last, so that 5 and 7 never read as 57."""
    times_per_inch, numbered = len(x) / (ax.bbox.width / ax.figure.dpi), -np.inf
    above = ax.get_xaxis_transform()
    for change, point in enumerate(record.change_points):
        if point - numbered >= times_per_inch * (0.08 + 0.1 * len(str(change))):
            numbered = point
            place = x[point], 1.01
            ax.annotate(str(change), place, xycoords=above, ha="center", va="bottom", weight="bold")


def _unit(record: Record) -> float:
    """What to divide by: near the limits of float64, matplotlib's own arithmetic overflows."""
    activity = overview_of(record).activity
    size = float(max(activity.max(), -activity.min()))
    return size if size and not 1e-100 < size < 1e100 else 1.0


def _quantity(record: Record) -> str:
    scale = "" if (unit := _unit(record)) == 1 else f" (× {unit:.1e})"
    return quantity_of(record) + scale
