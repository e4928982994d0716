"""The series that a change's summary speaks of, around that change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tenseg._base.sentences import Sentence
from tenseg._base.types import Floats, Ints
from tenseg._case.model import Trace
from tenseg._result.explanation import claims_of
from tenseg._result.moves import WEEK, Move
from tenseg._result.record import Record, overview_of
from tenseg._tensor import LabelledTensor, tensor_of

TOTAL = Sentence("total activity")

#: The fewest slices that a change's plot shows on each side, and the bins of time that it keeps.
_LEAST_REACH, _N_BINS = 4 * WEEK, 150


def extremes(row: Floats, n_bins: int) -> Ints:
    """The times that are enough to draw a series: both ends, and each bin's lowest and highest."""
    size = len(row) // n_bins
    if size <= 2:
        return np.arange(len(row))
    bins = np.pad(row, (0, -len(row) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(bins))
    return np.unique([0, *starts + bins.argmin(1), *starts + bins.argmax(1), len(row) - 1])


def whole(name: Sentence, row: Floats) -> Trace:
    times = extremes(row, 700)
    return Trace(name, tuple(times.tolist()), tuple(row[times].tolist()))


def around(
    name: Sentence, row: Floats, split: int, move: Move | None = None, is_spread: bool = False
) -> Trace:
    """The series near ``split``, over half as many slices again as the ``move`` compares."""
    before, after = (max(3 * n // 2, _LEAST_REACH) for n in (move.lengths if move else (0, 0)))
    start = max(split - before, 0)
    times = start + extremes(row[start : split + after], _N_BINS)
    points = name, tuple(times.tolist()), tuple(row[times].tolist())
    return Trace(*points, move.levels, move.lengths, is_spread) if move else Trace(*points)


def totals_of(data: LabelledTensor) -> Floats:
    return next(_rows(data, 0, [0]))


def traces_of(record: Record, data: LabelledTensor) -> tuple[tuple[Trace, ...], ...]:
    """A summary that speaks of no series gets the total. Each mode is read once for all changes."""
    points = record.change_points.tolist()
    claims = [claims_of(record.explain(change)) for change in range(len(points))]
    wanted: dict[int, set[int]] = defaultdict(set)
    for own in claims:
        for source, key in [(claim.move.source, claim.move.key) for claim in own] or [(0, 0)]:
            wanted[source].add(key)
    rows = {
        (source, key): row
        for source, keys in wanted.items()
        for key, row in zip(sorted(keys), _rows(data, source, sorted(keys)), strict=True)
    }
    return tuple(
        tuple(
            around(c.name, rows[c.move.source, c.move.key], split, c.move, c.is_spread) for c in own
        )
        or (around(TOTAL, rows[0, 0], split),)
        for own, split in zip(claims, points, strict=True)
    )


def saved_traces(record: Record) -> tuple[tuple[Trace, ...], ...]:
    """For a result that was saved without any: the change's leading layer, or else the first."""
    overview, found = overview_of(record), []
    for change, split in enumerate(record.change_points.tolist()):
        leaders = map(str, record.explain(change).top(0, 1).index)
        layer = next((overview.layers.index(own) for own in leaders if own in overview.layers), 0)
        found.append((around(Sentence(overview.layers[layer]), overview.activity[layer], split),))
    return tuple(found)


def _rows(data: LabelledTensor, source: int, keys: Sequence[int]) -> Iterator[Floats]:
    """Sources are numbered as a `Move`'s are: the total, each mode, and the cells."""
    tensor, scale = tensor_of(data), 1.0
    if source == 0 or data.ndim > 2:  # Sums may overflow, and a matrix's columns may underflow.
        tensor, scale = tensor.rescaled(), tensor.safe_scale()
    if source == 0:
        rows = tensor.slice_sums(np.asarray)
    elif source < data.ndim and data.ndim > 2:
        rows = tensor.entry_totals(source - 1, np.array(keys)).to_dense()
    else:
        rows = tensor.series(np.array(keys)).to_dense()
    with np.errstate(over="ignore"):
        return iter(np.nan_to_num(rows.astype(float) * scale))
