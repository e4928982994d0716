"""What matplotlib's plots share: their layout, their labels, and the axis of time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from tenseg._base.display import printable
from tenseg._base.types import Floats

INK = "#1c2430"

#: Users' labels are drawn with these options, so that a dollar sign starts no formula.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def new_axes(size: tuple[float, float], rows: int = 1, columns: int = 1, **options: Any) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(rows, columns, figsize=size, layout="constrained", **options)[1]


def safe_divisor(values: Floats) -> float:
    """1, unless the values are so near the limits of float64 that matplotlib would overflow."""
    size = float(np.abs(values).max())
    return size if size and not 1e-100 < size < 1e100 else 1.0


def with_divisor(label: str, divisor: float) -> str:
    return label if divisor == 1 else f"{label} (× {divisor:.1e})"


def time_axis(labels: Any, n_times: int, ax: Axes, max_ticks: int = 10) -> Any:
    """Give ``ax`` ticks that suit the labels, and return the position of each time on it."""
    if labels is None:
        ax.set_xlabel("time index")
        return np.arange(n_times)
    if labels.dtype.kind == "M" and not labels.hasnans:
        locator = dates.AutoDateLocator(minticks=min(3, max_ticks // 3), maxticks=max_ticks)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        return labels.tz_localize(None).to_numpy()
    ax.set_xlabel(printable("time" if labels.name is None else labels.name), **AS_TEXT)
    if labels.dtype.kind in "iuf" and labels.is_monotonic_increasing:
        return labels.to_numpy(float)
    ticks = np.unique(np.linspace(0, n_times - 1, max_ticks // 2).astype(int))
    ax.set_xticks(ticks, [printable(labels[t], 20) for t in ticks], **AS_TEXT)
    return np.arange(n_times)


def period_edges(labels: Any, n_times: int, ax: Axes, max_ticks: int = 10) -> Any:
    """`time_axis`, followed by where the last of two or more periods ends."""
    starts = time_axis(labels, n_times, ax, max_ticks)
    return np.append(starts, starts[-1] + (starts[-1] - starts[-2]))
