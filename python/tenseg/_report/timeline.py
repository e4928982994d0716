"""Activity over time, with the changes marked.

Users' labels are always drawn with ``parse_math=False``, so that they stay text.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from tenseg._base.display import number_text
from tenseg._base.short_names import short_names
from tenseg._base.types import Floats, Ints
from tenseg._base.words import period_name
from tenseg._episodes import KINDS
from tenseg._report.axes import COLOURS, INK, new_axes, set_margins, time_axis
from tenseg._report.episode_plots import windows
from tenseg._result.precision import distinct_texts
from tenseg._result.record import Record, episodes_of, overview_of, spikes_of
from tenseg._result.sketch import Sketch

#: A lane of a long series shows the lowest and the highest value in each of so many bins of time.
_N_BINS = 1000

_SPIKE_COLOUR = "#c1121f"
_INTERVAL_STYLE: dict[str, Any] = {"color": INK, "alpha": 0.12, "lw": 0}


def timeline(record: Record, ax: Axes | None) -> Axes:
    """The busiest layers on one pair of axes. Each mark is an artist that users can style."""
    ax = ax or new_axes((10, 3.8))
    layers, activity = overview_of(record).layers, overview_of(record).activity / _unit(record)
    x = time_axis(record.time_labels, record.shape[-1], ax)
    lines = [ax.plot(x, row, color=COLOURS[layer], lw=1)[0] for layer, row in enumerate(activity)]
    _set_scale(ax, _log_threshold(activity), from_zero=activity.min() >= 0)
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
            title=_selection(record),
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            ncols=4,
            frameon=False,
        )
        for text, name in zip(legend.get_texts(), short_names(layers, 24), strict=True):
            text.set(text=name, parse_math=False, usetex=False)
    return ax


def episodes_by_kind(record: Record) -> dict[str, list[Sketch]]:
    return {kind: [e for e in episodes_of(record) or () if e.kind == kind] for kind in KINDS}


def lane_heights(record: Record) -> list[float]:
    """The height in inches of each layer's lane, and then of each kind of episode that has any."""
    n_layers, kinds = len(overview_of(record).layers), episodes_by_kind(record).values()
    return [0.6 + 1 / n_layers] * n_layers + [0.4 + 0.09 * len(own) for own in kinds if own]


def lanes(record: Record, figure: Figure) -> None:
    """The report's timeline: a strip of axes, or *lane*, for each layer and kind of episode."""
    layers, heights = overview_of(record).layers, lane_heights(record)
    activity = overview_of(record).activity / _unit(record)
    axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    max_ticks = 10 if figure.get_figwidth() > 6 else 7
    x = time_axis(record.time_labels, record.shape[-1], axes[-1], max_ticks)
    # A matrix's columns need not share their units, so each gets a scale of its own.
    is_matrix, threshold = len(record.shape) == 2, _log_threshold(activity)
    longest_label = 0
    for ax, name, row, colour in zip(
        axes, short_names(layers, 44), activity, COLOURS, strict=False
    ):
        shown = _extremes(row)
        ax.plot(x[shown], row[shown], color=colour, lw=1)
        is_near_zero = 0 <= row.min() <= row.max() / 2 if is_matrix else activity.min() >= 0
        _set_scale(ax, _log_threshold(row) if is_matrix else threshold, is_near_zero)
        longest_label = max(longest_label, _label_ticks(ax))
        _mark_changes(record, ax, x)
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        ax.text(0.01, 0.97, name, transform=ax.transAxes, va="top", bbox=box, parse_math=False)
    kinds = filter(None, episodes_by_kind(record).values())
    for ax, episodes in zip(axes[len(layers) :], kinds, strict=True):
        windows(episodes, record.time_labels, record.shape[-1], ax, max_ticks)
        _vertical_lines(ax, x[record.change_points], lw=0.6, alpha=0.25)
    limits = np.array([ax.get_xlim() for ax in axes])
    for ax in axes:
        ax.set_xlim(limits.min(), limits.max())
        ax.xaxis.set_visible(ax is axes[-1])
    set_margins(figure, left=0.5 + 0.07 * longest_label, right=0.25, bottom=0.5, top=0.25)
    figure.subplots_adjust(hspace=0.2)
    _mark_spikes(record, axes[0], x)
    _number_changes(record, axes[0], x)
    figure.supylabel(
        ", ".join(filter(None, [_quantity(record), _selection(record)])),
        x=0.05 / figure.get_figwidth(),
        y=(axes[0].get_position().y1 + axes[len(layers) - 1].get_position().y0) / 2,
        fontsize=10,
    )


def _extremes(row: Floats) -> Ints:
    """The times that are enough to draw a series: both ends, and each bin's lowest and highest."""
    size = len(row) // _N_BINS
    if size <= 2:
        return np.arange(len(row))
    bins = np.pad(row, (0, -len(row) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(bins))
    return np.unique([0, *starts + bins.argmin(1), *starts + bins.argmax(1), len(row) - 1])


def _log_threshold(activity: Floats) -> float | None:
    """If a few peaks dwarf the rest, the value above which the scale should be logarithmic."""
    positive = activity[activity > 0]
    if activity.min() < 0 or not len(positive) or positive.max() <= 20 * np.median(positive):
        return None
    return 10 ** np.floor(np.log10(max(np.quantile(positive, 0.1), positive.max() * 1e-12)))


def _set_scale(ax: Axes, log_threshold: float | None, from_zero: bool) -> None:
    if log_threshold:
        ax.set_yscale("symlog", linthresh=log_threshold, linscale=0.6)
        ax.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number_text(value)))
    if from_zero:
        ax.set_ylim(bottom=0)
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)


def _label_ticks(ax: Axes) -> int:
    """Fix the ticks of a lane's values, and return the length of the longest label."""
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_locator(ticker.MaxNLocator(3, steps=[1, 2, 5, 10]))
    low, high = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    labels = distinct_texts(ticks)
    ax.set_yticks(ticks, labels, fontsize=8)
    ax.minorticks_off()
    return max(map(len, labels), default=0)


def _line_styles(record: Record) -> list[Any]:
    """Dashed for an abrupt change, and dotted for a gradual one."""
    if record.gradual is None:
        return ["--"] * len(record.change_points)
    return [":" if is_gradual else "--" for is_gradual in record.gradual]


def _mark_changes(record: Record, ax: Axes, x: Any) -> None:
    """One artist holds all the lines, and one all the intervals, as that is far quicker to draw."""
    if len(record.change_points):
        _vertical_lines(ax, x[record.change_points], lw=1, linestyles=_line_styles(record))
    if record.intervals is not None:
        spans = [ax.convert_xunits(x[interval]) for interval in record.intervals]
        boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in spans]
        bands = PolyCollection(boxes, transform=ax.get_xaxis_transform(), **_INTERVAL_STYLE)
        ax.add_collection(bands, autolim=False)


def _mark_spikes(record: Record, ax: Axes, x: Any) -> None:
    """A triangle on the top edge at each. The spike may be in a series that is not drawn."""
    if starts := [spike.start for spike in spikes_of(record) or ()]:
        style: dict[str, Any] = {"marker": "v", "s": 24, "color": _SPIKE_COLOUR, "clip_on": False}
        ax.scatter(x[starts], np.ones(len(starts)), transform=ax.get_xaxis_transform(), **style)


def _vertical_lines(ax: Axes, places: Any, **style: Any) -> None:
    segments = [[(place, 0), (place, 1)] for place in ax.convert_xunits(places)]
    lines = LineCollection(segments, transform=ax.get_xaxis_transform(), color=INK, **style)
    ax.add_collection(lines, autolim=False)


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
    names = {"normalise": "share", "binary": "active edges", "weight": "amount", "every": "events"}
    what = next((name for key, name in names.items() if record.settings.get(key)), "total")
    scale = "" if (unit := _unit(record)) == 1 else f" (× {unit:.1e})"
    return f"{what} per {period_name(record.settings)}{scale}"


def _selection(record: Record) -> str | None:
    count = len(overview_of(record).layers)
    if not 1 < count < record.shape[0]:
        return None
    if len(record.shape) == 2:
        return f"{count} of {record.shape[0]:,} columns"
    return f"the {count} busiest of {record.shape[0]:,}"
