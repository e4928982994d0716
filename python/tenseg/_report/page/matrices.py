"""The correlations that a change's summary speaks of, as two small matrices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.short_names import short_names
from tenseg._base.types import Array, Floats
from tenseg._result.explanation import Explanation, saved_correlations
from tenseg._result.explanation.correlations import Correlations

#: Of a longer mode, only the entries of the clearest pairs are drawn.
_MOST_ENTRIES = 24

_N_SHADES = 10


@dataclass(frozen=True)
class Matrices:
    description: str
    names: list[str]
    is_whole: bool
    #: The correlation of the darkest shade.
    limit: float
    #: Before and after: for each shade from −1 to 1, the SVG path of its cells.
    sides: list[list[tuple[float, str]]]
    #: The path of the cells that changed clearly.
    changed: str


def of(explanation: Explanation) -> Matrices | None:
    """Those of the mode with the clearest change, if any has one."""
    changed = [own for own in saved_correlations(explanation) or () if own.n_changed]
    if not changed:
        return None
    found = max(changed, key=lambda own: own.scores.max())
    n = len(found.entries)
    pairs = np.column_stack(np.triu_indices(n, 1))[np.argsort(-found.scores, kind="stable")]
    kept = sorted(list(dict.fromkeys(pairs.ravel().tolist()))[:_MOST_ENTRIES])
    before, after, scores = (
        _square(found, own)[np.ix_(kept, kept)] for own in (found.before, found.after, found.scores)
    )
    # Correlations over many cells can be small and still clear, so the scale follows the data.
    limit = float(np.abs([before, after]).max()) or 1.0
    shades = [np.rint(own / limit * _N_SHADES) / _N_SHADES for own in (before, after)]
    return Matrices(
        found.description(explanation.modes),
        short_names(found.entries[kept], 16),
        len(kept) == n,
        limit,
        [
            [(shade, _cells(own == shade)) for shade in np.unique(own).tolist() if shade]
            for own in shades
        ],
        _cells(scores > found.chance),
    )


def _square(found: Correlations, pairs: Floats) -> Floats:
    matrix = np.zeros((len(found.entries),) * 2)
    matrix[np.triu_indices(len(matrix), 1)] = pairs
    return matrix + matrix.T


def _cells(is_drawn: Array) -> str:
    return "".join(f"M{x} {y}h1v1h-1z" for y, x in np.argwhere(is_drawn).tolist())
