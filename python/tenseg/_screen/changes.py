"""What a layer's measures did at each of its changes, by the rule that `detect` follows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from tenseg._base.types import Floats
from tenseg._result.moves import Move, closest, fold_of, moves_between_weeks, nearest_moves, week_of
from tenseg._result.moves.candidates import Candidates, Sample
from tenseg._screen.finding import Finding
from tenseg._screen.measures import TRANSFERS
from tenseg._search.calibrated.change import Change

#: A change is described by its transfers, unless another measure's `Finding.fold` is more than this
#: multiple of theirs.
_CLEARER = 2


def findings_of(
    layer: int, rows: Floats, changes: Sequence[Change], cycle: int
) -> Iterator[Finding]:
    """A finding for each change. ``rows`` has the layer's measures: measures × periods."""
    bounds, week = [0, *(change.split for change in changes), rows.shape[1]], week_of(cycle)
    for change, ((start, split), (_, end)) in zip(changes, pairwise(pairwise(bounds)), strict=True):
        moves = _moves(rows, start, split, end, cycle, change.is_gradual)
        before, after = rows[TRANSFERS, start:split], rows[TRANSFERS, split:end]
        if before.any() != after.any():
            kind = "launch" if after.any() else "silence"
            own = (m for m in moves if m.key == TRANSFERS and not m.levels[kind == "silence"])
            lead = next(own, None) or _means(rows, start, split, end)
        else:
            lead = max(moves, key=_clarity, default=None) or _means(rows, start, split, end)
            kind = "trend" if change.is_gradual else "rise" if lead.half_shift > 0 else "fall"
        busier = max(before[-week:], after[:week], key=np.mean)
        same_way = (m for m in moves if (m.half_shift > 0) == (lead.half_shift > 0))
        also = sorted(m.key for m in same_way if m is not lead and m.is_weekly >= lead.is_weekly)
        yield Finding(
            layer,
            kind,
            start=split,
            measure=lead.key,
            shown=lead,
            sides=(range(start, split), range(split, end)),
            rate=float(busier.mean()),
            transfers=float(busier.sum()),
            p_value=change.p_value,
            also=tuple(also),
        )


def _moves(
    rows: Floats, start: int, split: int, end: int, cycle: int, is_gradual: bool
) -> list[Move]:
    """The moves that are closest to the change; or failing any, those of the whole segments."""
    keys, week = np.arange(len(rows)), week_of(cycle)
    whole = [Candidates(0, keys, rows, len(rows), split)]
    segments = [Candidates(0, keys, rows[:, start:end], len(rows), split - start)]

    def weekly() -> list[Move]:
        return moves_between_weeks(Sample.of(whole, 2 * week, False, cycle, ()), week)

    def nearest() -> list[Move]:
        return nearest_moves(segments, False, cycle)

    moves = [] if is_gradual else closest(weekly, nearest, True, min(split - start, end - split))
    return moves or nearest_moves(segments, False, cycle, is_gradual=True)


def _clarity(move: Move) -> tuple[bool, float]:
    return move.is_weekly, fold_of(move.levels) * (_CLEARER if move.key == TRANSFERS else 1)


def _means(rows: Floats, start: int, split: int, end: int) -> Move:
    """For a change too sparse or too brief for a move: the first measure whose means differ."""
    before, after = rows[:, start:split].mean(axis=1), rows[:, split:end].mean(axis=1)
    key = int((~np.isclose(before, after, atol=0)).argmax())
    levels, lengths = (float(before[key]), float(after[key])), (split - start, end - split)
    return Move(0, key, levels, lengths, is_weekly=False, score=0.0, is_clear=False)
