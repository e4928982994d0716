"""Warnings about how several files fit together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tenseg._base.text import counted
from tenseg._base.types import Array
from tenseg._events.grid import Grid
from tenseg._events.periods import DAY
from tenseg._events.rows import Rows


def overlap_notes(parts: Sequence[Rows], grid: Grid) -> Iterator[str]:
    parts = [part for part in map(grid.selection.in_range, parts) if len(part.times)]
    if len(parts) < 2:
        return
    spans = sorted((part.times.min(), part.times.max()) for part in parts)
    if all(earlier[1] < later[0] for earlier, later in pairwise(spans)):
        if "layer" in grid.positions and not any("layer" in part.names for part in parts):
            yield (
                "Each file is taken as a layer, but they follow one another in time. If they are "
                "parts of one export, join them with layer=False (--no-layers)."
            )
        return
    # With whole days, blocks or steps for times, different events can look the same.
    if all(part.is_dated and (part.times % DAY).any() for part in parts):
        digests = [np.unique(_digests(part, grid)) for part in parts]
        if repeats := sum(map(len, digests)) - len(np.unique(np.concatenate(digests))):
            yield (
                f"The files overlap: {counted(repeats, 'event')} in one seem{'s' * (repeats == 1)} "
                "to be in another too, and will count twice. Trim the files so that they do not."
            )


def _digests(part: Rows, grid: Grid) -> Array:
    columns = {mode: part.labels[mode].positions(index) for mode, index in grid.positions.items()}
    frame = pd.DataFrame({**columns, "time": part.times})
    frame = frame[(frame["source"] >= 0) & (frame["target"] >= 0)]
    return pd.util.hash_pandas_object(frame, index=False).to_numpy()
