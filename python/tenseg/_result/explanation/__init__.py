"""Who was behind one change, and what kind of change it was. Start at `build`.

1. `attribution` ranks each mode's entries and the cells, by their `scores`. It also ranks pairs of
   the `busiest` entries, by the change in their `correlations`.
2. The leading series are tested for moves, and `choice` picks the moves to tell.
3. `wording` writes the summary.

`model` has the public class that holds the outcome.
"""

from tenseg._result.explanation.build import explain
from tenseg._result.explanation.model import (
    CLEAR_SCORE,
    Explanation,
    cell_noun_of,
    claims_of,
    correlations_of,
    leading_rows,
    leading_texts,
    plain_explanation,
    saved_correlations,
    sentence_of,
    tables_of,
)
from tenseg._result.shared.names import EDGE

__all__ = [
    "CLEAR_SCORE",
    "EDGE",
    "Explanation",
    "cell_noun_of",
    "claims_of",
    "correlations_of",
    "explain",
    "leading_rows",
    "leading_texts",
    "plain_explanation",
    "saved_correlations",
    "sentence_of",
    "tables_of",
]
