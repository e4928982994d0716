"""`explain`: the steps from two segments of the data to their `Explanation`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from tenseg._base.sentences import Sentence
from tenseg._base.types import Ints
from tenseg._result.explanation.attribution import COLUMNS, Ranking, attribute
from tenseg._result.explanation.model import Explanation
from tenseg._result.explanation.wording import Wording
from tenseg._result.moves import closest, nearest_moves, weekly_moves
from tenseg._result.shared.names import EDGE, cell_noun
from tenseg._tensor import LabelledTensor, tensor_of

#: A shift in level disturbs correlations a little. So beside one, a pair needs this multiple of the
#: score that would otherwise be clear.
_BESIDE_A_MOVE = 1.5


def explain(
    data: LabelledTensor,
    start: int,
    split: int,
    end: int,
    is_gradual: bool = False,
    offset: int = 0,
    period: int = 1,
) -> Explanation:
    """Compare the slices ``[start, split)`` with ``[split, end)``.

    ``offset`` is added to the times that are reported, for a monitor that has dropped old slices.
    ``period`` is the length of a cycle that is no change.
    """
    found = attribute(tensor_of(data).between(start, end), split - start)
    modes, labels = data.modes[:-1], data.labels
    tables = [_table(r, [mode], labels) for mode, r in zip(modes, found.modes, strict=True)]
    tables.append(_table(found.cells, list(modes), labels))
    options, known = (found.has_one_scale, period), found.known
    nearest = partial(nearest_moves, found.candidates, *options, is_gradual, known)
    weekly = partial(weekly_moves, tensor_of(data), split, *options, known)
    shorter = min(found.lengths)
    moves = nearest() if is_gradual else closest(weekly, nearest, found.has_one_scale, shorter)
    correlations = tuple(
        replace(
            each,
            entries=_labels(labels, modes[each.mode], each.entries),
            chance=each.chance * (_BESIDE_A_MOVE if moves else 1),
        )
        for each in found.correlations
    )
    kind, draft, claims = Wording(data, found, moves, correlations, period, is_gradual).words()
    counts = [ranking.n_active for ranking in (*found.modes, found.cells)]
    before, after = (start + offset, split + offset), (split + offset, end + offset)
    ranked, said = tuple(zip(tables, counts, strict=True)), Sentence.of(draft)
    noun = cell_noun(data) if len(modes) > 1 else EDGE  # A matrix has no table of cells to name.
    return Explanation(
        kind, said.text, before, after, modes, ranked, correlations, said.mentions, noun, claims
    )


def _labels(labels: Mapping[str, Any], mode: str, entries: Ints) -> Any:
    import pandas as pd

    return labels[mode].to_flat_index().take(entries) if mode in labels else pd.Index(entries)


def _table(ranking: Ranking, modes: list[str], labels: Mapping[str, Any]) -> Any:
    import pandas as pd

    levels = [_labels(labels, *each) for each in zip(modes, ranking.coords, strict=True)]
    if len(modes) > 1:
        index = pd.MultiIndex.from_arrays(levels, names=modes)
    else:
        index = pd.Index(levels[0], name=modes[0])
    return pd.DataFrame(ranking.values, index, list(COLUMNS))
