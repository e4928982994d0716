"""The curves behind two choices: the published method's number of changes, and NORMO's rank."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from tenseg._decomposition import RankChoice
from tenseg._report.axes import AS_TEXT, INK, new_axes
from tenseg._report.result_text import time_text
from tenseg._report.style import COLOURS
from tenseg._result.record import Record

#: Beyond so many changes on a solution path, their labels would overlap.
_MAX_NUMBERED = 30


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
        ax.annotate(time_text(record, point), (count, values[count]), **offset, **AS_TEXT)  # type: ignore[arg-type]
    ax.margins(0.1, 0.2)
    ax.set(
        xlabel="changes kept, labelled with the last one added",
        ylabel="criterion, minus its value for no change",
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
