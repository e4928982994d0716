"""The correlations among a mode's entries before and after a change, and their difference."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tenseg._base.display import counted, printable
from tenseg._base.short_names import short_names
from tenseg._base.types import Floats
from tenseg._base.words import capitalised
from tenseg._report.axes import AS_TEXT, new_axes
from tenseg._result.explanation import correlations_of
from tenseg._result.explanation.correlations import Correlations
from tenseg._result.record import Record

#: A longer mode names only every second entry, or every third, and so on.
_MOST_TICKS = 25


def structure(record: Record, change: int, axes: Any) -> Any:
    """Draw a row of three for each mode in which a pair changed clearly, or else for every mode."""
    explanation = record.explain(change)
    if not (found := correlations_of(explanation)):
        raise ValueError(
            f"Change {change} has no correlations to draw. They need two entries of one mode that "
            "vary, over six or more slices on each side."
        )
    shown = [each for each in found if each.n_changed] or found
    if axes is None:
        axes = new_axes((13, 4.3 * len(shown)), len(shown), 3)
    if np.size(axes) != 3 * len(shown):
        raise ValueError(f"axes must be a grid of {counted(len(shown), 'mode')} × 3 plots.")
    axes = np.reshape(axes, (len(shown), 3))
    for row, each in zip(axes, shown, strict=True):
        # Correlations over many cells can be small and still clear, so the scales follow the data.
        limit, difference = np.abs([each.before, each.after]).max(), each.after - each.before
        _matrix(row[0], each, each.before, limit, "Before")
        _matrix(row[1], each, each.after, limit, "After")
        title = f"After − before: {counted(each.n_changed, 'pair')} changed clearly"
        _matrix(row[2], each, difference, max(np.abs(difference).max(), limit / 2), title)
        way = "cell by cell" if each.by_cells else "of their totals"
        way = "Correlation" if len(explanation.modes) == 1 else f"Correlation {way}"
        name = printable(capitalised(each.description(explanation.modes)))
        row[0].set_ylabel(f"{name}\n{way}", **AS_TEXT)
    return axes


def _matrix(ax: Axes, found: Correlations, pairs: Floats, limit: float, title: str) -> None:
    """The diagonal is left blank."""
    n = len(found.entries)
    matrix, upper = np.full((n, n), np.nan), np.triu_indices(n, 1)
    matrix[upper] = matrix.T[upper] = pairs
    image = ax.imshow(matrix, "RdBu_r", vmin=-limit or -1, vmax=limit or 1, interpolation="none")
    ax.figure.colorbar(image, ax=ax, shrink=0.8)
    ticks = np.arange(0, n, -(-n // _MOST_TICKS))
    names = short_names(found.entries, 16)[:: ticks[1]]
    rotation = 90 if max(map(len, names)) > 2 else 0
    ax.set_xticks(ticks, names, fontsize=7, rotation=rotation, **AS_TEXT)
    ax.set_yticks(ticks, names, fontsize=7, **AS_TEXT)
    ax.set_title(title, fontsize=10)
    ax.set_facecolor("#d9d9d9")
