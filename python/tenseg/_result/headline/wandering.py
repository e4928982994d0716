"""A note for data that plainly moves, though it has no change: it never moves abruptly."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tenseg._base.display import printable
from tenseg._base.sentences import Sentence
from tenseg._result.headline.series import Headline, headline_series
from tenseg._result.moves import typical_level, week_of
from tenseg._result.moves.noise import winsorised
from tenseg._result.shared.names import name_of
from tenseg._result.shared.precision import distinct_texts
from tenseg._streams.activity import SHORT_MODE, Activity
from tenseg._tensor import LabelledTensor, tensor_of

#: The series is cut into at most so many stretches, each of a week or more.
_N_STRETCHES = 20

#: It moves if the stretches' levels range over so many times the noise of a slice, or of a cycle.
_LEAST_RANGE = 5


def wandering_note(data: LabelledTensor, period: int, activity: Activity | None) -> list[str]:
    """A note on the series that moves most for its noise, if any moves plainly."""
    n = data.shape[-1]
    width = max(week_of(period), period * math.ceil(n / _N_STRETCHES / period))
    if (n_stretches := n // width) < 2:
        return []
    starts = np.linspace(0, n - width, n_stretches).round().astype(int)
    best, notes = float(_LEAST_RANGE), []
    for mode, part in _series(data, activity):
        levels = typical_level(part.rows[:, starts[:, None] + np.arange(width)], True)
        steps = part.rows[:, period:] - part.rows[:, :-period]
        noise = np.sqrt(np.square(winsorised(steps)).mean(axis=1) / 2 / period)
        ranges = np.ptp(levels, axis=1) / np.maximum(
            noise, 1e-10 * np.abs(levels).max(axis=1) + 1e-300
        )
        if ranges[row := int(ranges.argmax())] > best:
            best, path = ranges[row], levels[row]
            turns = np.unique([0, path.argmin(), path.argmax(), n_stretches - 1])
            # A turn that is close to the level before it adds nothing.
            turns = turns[np.abs(np.diff(path[turns], prepend=np.inf)) > np.ptp(path) / 5]
            times = starts[turns] + width // 2
            places = [
                f"index {t}" if data.times is None else printable(data.times[t]) for t in times
            ]
            texts = distinct_texts([float(each) * float(part.scales[row]) for each in path[turns]])
            entry = None if part.entries is None else int(part.entries[row])
            name = Sentence.of(name_of(data, mode, entry)).text
            stops = (f"{level} near {place}" for level, place in zip(texts, places, strict=True))
            notes = [
                f"No change was found, but {name} does move: it is {', then '.join(stops)}. Slow "
                "drift or a smooth trend has no one time of change, so look at the plot."
            ]
    return notes


def _series(data: LabelledTensor, activity: Activity | None) -> Iterator[tuple[int, Headline]]:
    """The headline series, and the entries of a tensor's short modes, each with its mode."""
    yield from ((0, part) for part in headline_series(data, activity))
    tensor = tensor_of(data)
    for mode, length in enumerate(data.shape[:-1]):
        if data.ndim > 2 and 1 < length <= SHORT_MODE:
            rows = tensor.rescaled().entry_totals(mode, entries := np.arange(length)).to_dense()
            yield mode, Headline.of(rows, entries, length, tensor.safe_scale())
