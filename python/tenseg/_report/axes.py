"""What every plot shares: its colours, its layout, and the axis of time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tenseg._base.display import printable

#: Okabe and Ito's colours, which most colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c7b00", "#777777")
INK = "#1c2430"


def new_axes(size: tuple[float, float], rows: int = 1, columns: int = 1, **options: Any) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(rows, columns, figsize=size, layout="constrained", **options)[1]


def set_margins(
    figure: Figure, left: float = 0, right: float = 0, bottom: float = 0, top: float = 0
) -> None:
    """Set the margins in inches. An automatic layout would double the time to draw the report."""
    width, height = figure.get_size_inches()
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)


def time_axis(labels: Any, n_times: int, ax: Axes, max_ticks: int = 10) -> Any:
    """Give ``ax`` ticks that suit the labels, and return the position of each time on it."""
    if labels is not None and labels.dtype.kind == "M" and not labels.hasnans:
        locator = dates.AutoDateLocator(minticks=min(3, max_ticks // 3), maxticks=max_ticks)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        return labels.tz_localize(None).to_numpy()
    if labels is not None and labels.dtype.kind in "iuf" and labels.is_monotonic_increasing:
        return labels.to_numpy(float)
    if labels is not None:
        ticks = np.unique(np.linspace(0, len(labels) - 1, min(6, max_ticks // 2)).astype(int))
        ax.set_xticks(ticks, [printable(labels[t], 20) for t in ticks], parse_math=False)
    return np.arange(n_times)


def period_edges(labels: Any, n_times: int, ax: Axes, max_ticks: int = 10) -> Any:
    """`time_axis`, followed by where the last of two or more periods ends."""
    starts = time_axis(labels, n_times, ax, max_ticks)
    return np.append(starts, starts[-1] + (starts[-1] - starts[-2]))
