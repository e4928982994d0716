"""Plots. Users' labels are always drawn with ``parse_math=False``, so that they stay text."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tenseg._base.text import number_text, printable
from tenseg._decomposition import RankChoice
from tenseg._report.text import time_text
from tenseg._result.record import Record

#: Okabe and Ito's colours, which most colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c7b00", "#777777")
_INK = "#1c2430"

#: Beyond so many changes, their numbers would overlap.
_MAX_NUMBERED = 30
_MAX_SEGMENTS = 60


def timeline(record: Record, ax: Axes | None, legend_columns: int = 8) -> Axes:
    ax = ax or _new_axes((10, 3.8))
    overview = record._overview()
    x = _time_axis(record, ax)
    size = np.abs(overview.activity).max()
    # Near the limits of float64 matplotlib's own arithmetic overflows.
    unit = size if size and not 1e-100 < size < 1e100 else 1.0
    activity = overview.activity / unit
    lines = [ax.plot(x, row, color=c, lw=1)[0] for row, c in zip(activity, _COLOURS, strict=False)]
    positive = activity[activity > 0]
    if activity.min() >= 0 and len(positive) and positive.max() > 20 * np.median(positive):
        ax.set_yscale(
            "symlog", linthresh=10 ** np.floor(np.log10(np.quantile(positive, 0.1))), linscale=0.4
        )
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number_text(value)))

    for change, point in enumerate(record.change_points):
        ax.axvline(x[point], color=_INK, lw=1, ls="--")
        if record.intervals is not None:
            ax.axvspan(*x[record.intervals[change]], color=_INK, alpha=0.12, lw=0)
        if len(record.change_points) <= _MAX_NUMBERED:
            place = {"xycoords": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            ax.annotate(str(change), (x[point], 1.01), fontweight="bold", color=_INK, **place)  # type: ignore[arg-type]
    what = "amount" if "weight" in record.settings else "events" if record.settings else "total"
    if record.settings.get("binary") or record.settings.get("normalise"):
        what = "share" if record.settings.get("normalise") else "active edges"
    ax.set_ylabel(f"{what} per period" + (f" (× {unit:.1e})" if unit != 1 else ""))
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)
    if len(lines) > 1:
        is_cut = len(lines) < record.shape[0]
        legend = ax.legend(
            lines,
            ["label"] * len(lines),  # Set below: legend() would hide a label that starts with "_".
            title=f"the {len(lines)} busiest of {record.shape[0]:,}" if is_cut else None,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            ncols=legend_columns if max(map(len, overview.layers)) < 14 else legend_columns // 2,
            frameon=False,
            handlelength=1.2,
            columnspacing=1.2,
        )
        for text, name in zip(legend.get_texts(), overview.layers, strict=True):
            text.set(text=printable(name, 24), parse_math=False, usetex=False)
    return ax


def network_grid(record: Record) -> tuple[int, int]:
    """The rows (layers) and columns (segments) that `networks` fills."""
    overview = record._overview()
    if not overview.nodes:
        raise ValueError(
            "Networks need (layer ×) node × node × time data with the same nodes in both modes, "
            f"and the shape is {record.shape}."
        )
    return len(overview.layers), len(record.segments)


def networks(record: Record, axes: Any, segments: range | None = None) -> Any:
    n_layers, n_segments = network_grid(record)
    segments = segments or range(n_segments)
    shape = n_layers, len(segments)
    if axes is None:
        if len(segments) > _MAX_SEGMENTS:
            raise ValueError(f"{len(segments):,} segments are too many for one figure.")
        axes = _new_axes((1.6 * shape[1] + 0.5, 1.6 * shape[0] + 0.5), *shape)
    if np.size(axes) != shape[0] * shape[1]:
        raise ValueError(f"axes must be a grid of {shape[0]} layers × {shape[1]} segments.")
    axes = np.reshape(axes, shape)
    overview = record._overview()
    angles = np.linspace(0, 2 * np.pi, len(overview.nodes), endpoint=False)
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    for (layer, column), ax in np.ndenumerate(axes):
        in_layer = overview.edges[:, 1] == layer
        shown = in_layer & (overview.edges[:, 0] == segments[column])
        # One scale for a whole row, so that a quiet segment looks quiet.
        weights = np.sqrt(overview.sizes[shown] / (overview.sizes[in_layer].max(initial=0) or 1))
        if len(weights):
            style = {"linewidths": 0.3 + 1.7 * weights, "alpha": 0.15 + 0.8 * weights}
            ends = list(places[overview.edges[shown, 2:]])
            ax.add_collection(LineCollection(ends, color=_COLOURS[layer], **style))
        ax.plot(*places.T, "o", ms=1.6, color=_INK, mew=0)
        ax.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), aspect="equal", xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        text = {"fontsize": 9, "parse_math": False, "usetex": False}
        if layer == 0:
            start, end = record.segments[segments[column]]
            ax.set_title(f"{time_text(record, start)}\nto {time_text(record, end - 1)}", **text)
        if column == 0:
            ax.set_ylabel(printable(overview.layers[layer], 20), **text)
    return axes


def solution_path(record: Record, ax: Axes | None) -> Axes:
    if record.solution_path is None or record.criterion is None:
        raise ValueError(
            "Only the published method, with stopping='ic' and no subsampling, has a solution path."
        )
    ax = ax or _new_axes((7, 3.8))
    values = record.criterion - record.criterion[0]
    _curve(ax, np.arange(len(values)), values, int(values.argmin()))
    for count, point in enumerate(record.solution_path[:_MAX_NUMBERED], 1):
        offset = {"xytext": (3, 5), "textcoords": "offset points", "fontsize": 8, "rotation": 45}
        ax.annotate(time_text(record, point), (count, values[count]), parse_math=False, **offset)  # type: ignore[arg-type]
    ax.margins(0.1, 0.2)
    ax.set(
        xlabel="changes kept, labelled with the last one added",
        ylabel="criterion, less that for none",
    )
    return ax


def normo_curve(choice: RankChoice, ax: Axes | None) -> Axes:
    ax = ax or _new_axes((7, 3.8))
    _curve(ax, choice.ranks, choice.redundancy, choice.rank)
    ax.axhline(
        choice.threshold, color=_COLOURS[5], lw=1, label=f"redundant above {choice.threshold:g}"
    )
    ax.set(xlabel="rank", ylabel="largest correlation of two components", ylim=(-0.03, 1.05))
    ax.legend(frameon=False, loc="upper left")
    return ax


def _curve(ax: Axes, x: Any, y: Any, chosen: int) -> None:
    ax.plot(x, y, "o-", color=_COLOURS[0], ms=4)
    ax.axvline(chosen, color=_INK, lw=1, ls="--", label=f"chosen: {chosen}")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)


def _time_axis(record: Record, ax: Axes) -> Any:
    """The position of each time, with ticks to suit the labels."""
    labels = record.time_labels
    if labels is not None and labels.dtype.kind == "M" and not labels.hasnans:
        locator = dates.AutoDateLocator(minticks=3, maxticks=10)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        return labels.tz_localize(None).to_numpy()
    if labels is not None and labels.dtype.kind in "iuf" and labels.is_monotonic_increasing:
        return labels.to_numpy(float)
    if labels is not None:
        ticks = np.unique(np.linspace(0, len(labels) - 1, 6).astype(int))
        ax.set_xticks(ticks, [printable(labels[t], 20) for t in ticks], parse_math=False)
    return np.arange(record.shape[-1])


def _new_axes(size: tuple[float, float], rows: int = 1, columns: int = 1) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(rows, columns, figsize=size, layout="constrained")[1]
