"""What matplotlib's plots share: their layout, and the axis of time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from tenseg._base.display import printable

INK = "#1c2430"


def new_axes(size: tuple[float, float], rows: int = 1, columns: int = 1, **options: Any) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(rows, columns, figsize=size, layout="constrained", **options)[1]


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
