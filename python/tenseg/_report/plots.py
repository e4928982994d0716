"""Plots. Users' labels are always drawn with ``parse_math=False``, so that they stay text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tenseg._base.text import number_text, printable
from tenseg._decomposition import RankChoice
from tenseg._report.text import time_text
from tenseg._result.record import Record
from tenseg._result.wording import period_name

#: Okabe and Ito's colours, which most colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c7b00", "#777777")
INK = "#1c2430"

#: Beyond so many changes, their numbers would overlap.
_MAX_NUMBERED = 30


def timeline(record: Record, ax: Axes | None) -> Axes:
    """The busiest layers on one pair of axes."""
    ax = ax or new_axes((10, 3.8))
    layers = record._overview().layers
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


def lanes(record: Record, figure: Figure) -> None:
    """The same with a lane for each layer, which is easier to read when they cross."""
    layers = record._overview().layers
    axes = figure.subplots(len(layers), sharex=True, squeeze=False)[:, 0]
    for layer, ax in enumerate(axes):
        _activity(record, ax, [layer])
        _mark_changes(record, ax, is_numbered=layer == 0)
        ax.tick_params(axis="y", labelsize=8)
        name = printable(layers[layer], 44)
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        ax.text(0.01, 0.97, name, transform=ax.transAxes, va="top", bbox=box, parse_math=False)
    figure.supylabel(", ".join(filter(None, [_quantity(record), _selection(record)])), fontsize=10)


def _activity(record: Record, ax: Axes, layers: Sequence[int]) -> list[Line2D]:
    activity = record._overview().activity / _unit(record)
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
    for change, point in enumerate(record.change_points):
        is_gradual = record.gradual is not None and record.gradual[change]
        ax.axvline(x[point], color=INK, lw=1, ls=":" if is_gradual else "--")
        if record.intervals is not None:
            ax.axvspan(*x[record.intervals[change]], color=INK, alpha=0.12, lw=0)
        if is_numbered and len(record.change_points) <= _MAX_NUMBERED:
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
    size = float(np.abs(record._overview().activity).max())
    return size if size and not 1e-100 < size < 1e100 else 1.0


def _quantity(record: Record) -> str:
    names = {"normalise": "share", "binary": "active edges", "weight": "amount", "every": "events"}
    what = next((name for key, name in names.items() if record.settings.get(key)), "total")
    scale = "" if _unit(record) == 1 else f" (× {_unit(record):.1e})"
    return f"{what} per {period_name(record.settings)}{scale}"


def _selection(record: Record) -> str | None:
    count = len(record._overview().layers)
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


def new_axes(size: tuple[float, float], rows: int = 1, columns: int = 1) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(rows, columns, figsize=size, layout="constrained")[1]
