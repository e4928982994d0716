"""Plots. Users' labels are always drawn with ``parse_math=False``, so that they stay text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tenseg._base.display import number_text, printable
from tenseg._base.words import period_name
from tenseg._decomposition import RankChoice
from tenseg._episodes import KINDS
from tenseg._report.axes import COLOURS, INK, new_axes, time_axis
from tenseg._report.episode_plots import windows
from tenseg._report.result_text import time_text
from tenseg._result.record import Record, episodes_of, overview_of
from tenseg._result.sketch import Sketch

#: Beyond so many changes on a solution path, their labels would overlap.
_MAX_NUMBERED = 30


def timeline(record: Record, ax: Axes | None) -> Axes:
    """The busiest layers on one pair of axes."""
    ax = ax or new_axes((10, 3.8))
    layers = overview_of(record).layers
    lines = _activity(record, ax, range(len(layers)))
    _mark_changes(record, ax, is_numbered=True)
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
        for text, name in zip(legend.get_texts(), layers, strict=True):
            text.set(text=printable(name, 24), parse_math=False, usetex=False)
    return ax


def episodes_by_kind(record: Record) -> dict[str, list[Sketch]]:
    return {kind: [e for e in episodes_of(record) or () if e.kind == kind] for kind in KINDS}


def lane_heights(record: Record) -> list[float]:
    """In inches: for each layer, and then for each kind that has episodes."""
    n_layers, kinds = len(overview_of(record).layers), episodes_by_kind(record).values()
    return [0.6 + 1 / n_layers] * n_layers + [0.4 + 0.09 * len(own) for own in kinds if own]


def lanes(record: Record, figure: Figure) -> None:
    """A lane for each layer, which is easier to read when they cross, above the episodes."""
    layers, heights = overview_of(record).layers, lane_heights(record)
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for layer, ax in enumerate(axes[: len(layers)]):
        _activity(record, ax, [layer])
        _mark_changes(record, ax, is_numbered=layer == 0)
        ax.tick_params(axis="y", labelsize=8)
        name = printable(layers[layer], 44)
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        ax.text(0.01, 0.97, name, transform=ax.transAxes, va="top", bbox=box, parse_math=False)
    kinds = filter(None, episodes_by_kind(record).values())
    for ax, episodes in zip(axes[len(layers) :], kinds, strict=True):
        for place in _time_axis(record, ax)[record.change_points]:
            ax.axvline(place, color=INK, lw=0.6, alpha=0.25)
        windows(episodes, record.time_labels, record.shape[-1], ax)
    figure.supylabel(
        ", ".join(filter(None, [_quantity(record), _selection(record)])),
        y=1 - sum(heights[: len(layers)]) / sum(heights) / 2,
        fontsize=10,
    )


def _activity(record: Record, ax: Axes, layers: Sequence[int]) -> list[Line2D]:
    activity = overview_of(record).activity / _unit(record)
    x = _time_axis(record, ax)
    lines = [ax.plot(x, activity[layer], color=COLOURS[layer], lw=1)[0] for layer in layers]
    positive = activity[activity > 0]
    if activity.min() >= 0 and len(positive) and positive.max() > 20 * np.median(positive):
        linear_up_to = max(np.quantile(positive, 0.1), positive.max() * 1e-12)
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(linear_up_to)), linscale=0.6)
        ax.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number_text(value)))
    if activity.min() >= 0:
        ax.set_ylim(bottom=0)
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)
    return lines


def _mark_changes(record: Record, ax: Axes, is_numbered: bool) -> None:
    x = _time_axis(record, ax)
    # A number needs about a fifth of an inch, and is left out where it would overlap the last.
    room, numbered = 0.22 * len(x) / (ax.bbox.width / ax.figure.dpi), -np.inf
    for change, point in enumerate(record.change_points):
        is_gradual = record.gradual is not None and record.gradual[change]
        ax.axvline(x[point], color=INK, lw=1, ls=":" if is_gradual else "--")
        if record.intervals is not None:
            ax.axvspan(*x[record.intervals[change]], color=INK, alpha=0.12, lw=0)
        if is_numbered and point - numbered >= room / (2 if change < 10 else 1):
            numbered = point
            above = ax.get_xaxis_transform()
            ax.annotate(
                str(change),
                (x[point], 1.01),
                xycoords=above,
                ha="center",
                va="bottom",
                weight="bold",
            )


def _unit(record: Record) -> float:
    """Near the limits of float64, matplotlib's own arithmetic overflows."""
    size = float(np.abs(overview_of(record).activity).max())
    return size if size and not 1e-100 < size < 1e100 else 1.0


def _quantity(record: Record) -> str:
    names = {"normalise": "share", "binary": "active edges", "weight": "amount", "every": "events"}
    what = next((name for key, name in names.items() if record.settings.get(key)), "total")
    scale = "" if _unit(record) == 1 else f" (× {_unit(record):.1e})"
    return f"{what} per {period_name(record.settings)}{scale}"


def _selection(record: Record) -> str | None:
    count = len(overview_of(record).layers)
    return f"the {count} busiest of {record.shape[0]:,}" if 1 < count < record.shape[0] else None


def solution_path(record: Record, ax: Axes | None) -> Axes:
    if record.solution_path is None or record.criterion is None:
        raise ValueError(
            "Only the published method, with stopping='ic' and no subsampling, has a solution path."
        )
    ax = ax or new_axes((7, 3.8))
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
    ax = ax or new_axes((7, 3.8))
    _curve(ax, choice.ranks, choice.redundancy, choice.rank)
    ax.axhline(
        choice.threshold, color=COLOURS[5], lw=1, label=f"redundant above {choice.threshold:g}"
    )
    ax.set(xlabel="rank", ylabel="largest correlation of two components", ylim=(-0.03, 1.05))
    ax.legend(frameon=False, loc="upper left")
    return ax


def _curve(ax: Axes, x: Any, y: Any, chosen: int) -> None:
    ax.plot(x, y, "o-", color=COLOURS[0], ms=4)
    ax.axvline(chosen, color=INK, lw=1, ls="--", label=f"chosen: {chosen}")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)


def _time_axis(record: Record, ax: Axes) -> Any:
    return time_axis(record.time_labels, record.shape[-1], ax)
