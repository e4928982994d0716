"""The explanation of one change: a summary, and a ranked table for each mode."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tenseg._base.checks import check_integer
from tenseg._base.display import notebook_block, number_text, printable
from tenseg._base.warn import warn
from tenseg._base.words import period_name
from tenseg._result.attribution import COLUMNS, Ranking, attribute
from tenseg._result.importance import Importance
from tenseg._result.precision import distinct_texts
from tenseg._result.saved_labels import plain_label
from tenseg._result.wording import Wording
from tenseg._tensor import LabelledTensor, tensor_of
from tenseg._tensor.labelled import mode_number

EDGE = "edge"
_ALIASES = {"sender": "source", "receiver": "target", "token": "layer", "cell": EDGE}

#: A row with a lower score than this may have moved by chance.
_CLEAR_SCORE = 4


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """What kind of change it was, and who was behind it.

    Attributes
    ----------
    kind
        ``"launch"``, ``"silence"``, ``"volume"``, ``"edges"``, ``"shift"``, ``"spread"``,
        ``"structure"`` or ``"trend"``.
    summary
        The same in a sentence or two.
    before, after
        The two segments that were compared, as half-open ranges of times.
    modes
        The modes that `top` can rank, besides ``"edge"``.
    """

    kind: str
    summary: str
    before: tuple[int, int]
    after: tuple[int, int]
    modes: tuple[str, ...]
    #: For each mode, then the edges: the leading rows, and how many were active in all.
    _tables: tuple[tuple[Any, int], ...]

    def top(self, mode: int | str, n: int = 10) -> Any:
        """The ``n`` entries of a mode that moved most clearly, as a DataFrame indexed by label.

        ``mode`` is a mode's name or number, or ``"edge"`` for single cells. The columns are the
        mean per slice ``before`` and ``after``, their ``change``, the standard deviations, and the
        ``score`` that orders the rows. The score is a z-score of the shift in level or spread, and
        one below about 4 may be chance.
        """
        n = check_integer("n", n, 1)
        names = (*self.modes, EDGE)
        if isinstance(mode, str) and mode not in names:
            alias = _ALIASES.get(mode.removesuffix("s"), mode.removesuffix("s"))
            mode = alias if alias in names else mode
        # The edges have a name but no number: the next number would be that of the time mode.
        table, n_active = self._tables[
            mode_number(names if isinstance(mode, str) else self.modes, mode)
        ]
        if len(table) < min(n, n_active):
            warn(f"Only the leading {len(table):,} of {n_active:,} are kept in an explanation.")
        return table.head(n).copy()

    def __repr__(self) -> str:
        parts = [printable(self.summary)]
        for mode, table in leading_texts(self).items():
            text = table.rename(index=printable).rename_axis(None).to_string()
            parts.append(f"{printable(mode)}\n{text}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        tables = (table.to_html() for table in leading_texts(self).values())
        return notebook_block(f"<p>{html.escape(self.summary)}</p>{''.join(tables)}")


# The rest of the package reads an explanation's tables through these functions, which unlike
# methods are not part of the public interface.


def tables_of(explanation: Explanation) -> tuple[tuple[Any, int], ...]:
    """For each mode and then the edges: the ranked table, and how many rows were active in all."""
    return explanation._tables


def _leading_rows(explanation: Explanation) -> dict[str, Any]:
    """The first five rows of each table, by the name of its mode, with the main columns."""
    modes = explanation.modes
    # With one mode, the edges are the same as that mode's entries.
    names = [*modes, EDGE] if len(modes) > 1 else modes
    heads = (table.head(5) for table, _ in explanation._tables)
    return {
        name: head.set_axis(head.index.to_flat_index())[["before", "after", "score"]]
        for name, head in zip(names, heads, strict=False)
    }


def leading_texts(explanation: Explanation) -> dict[str, Any]:
    """The same rows as text. One that clearly moved has enough digits to show the move."""
    import pandas as pd

    def texts(before: float, after: float, score: float) -> list[str]:
        means = before, after
        shown = distinct_texts(means) if score >= _CLEAR_SCORE else map(number_text, means)
        return [*shown, f"{score:.1f}"]

    return {
        name: pd.DataFrame([texts(*row) for row in table.to_numpy()], table.index, table.columns)
        for name, table in _leading_rows(explanation).items()
    }


def plain_explanation(explanation: Explanation) -> dict[str, Any]:
    """The kind, the summary and the first five rows of each table, as JSON can hold them."""
    top = {
        name: [
            {"label": plain_label(label), **dict(zip(table.columns, row, strict=True))}
            for label, row in zip(table.index, table.to_numpy().tolist(), strict=True)
        ]
        for name, table in _leading_rows(explanation).items()
    }
    return {"kind": explanation.kind, "summary": explanation.summary, "top": top}


def explain(
    data: LabelledTensor,
    start: int,
    split: int,
    end: int,
    is_gradual: bool = False,
    offset: int = 0,
) -> Explanation:
    """Compare the slices ``[start, split)`` with ``[split, end)``.

    ``offset`` is added to the times that are reported, for a monitor that has dropped old slices.
    """
    found = attribute(tensor_of(data).between(start, end), split - start)
    modes = data.modes[:-1]
    tables = [_table(r, [mode], data.labels) for mode, r in zip(modes, found.modes, strict=True)]
    tables.append(_table(found.cells, list(modes), data.labels))
    unit, importance = period_name(data.settings), Importance(found, is_gradual)
    kind, summary = Wording(found, tables, modes, data.labels, unit, importance).kind_and_summary()
    if is_gradual:
        kind = "trend"
        summary = f"This looks like slow drift or a steady trend, not a step. {summary}"
    counts = [ranking.n_active for ranking in (*found.modes, found.cells)]
    before, after = (start + offset, split + offset), (split + offset, end + offset)
    return Explanation(kind, summary, before, after, modes, tuple(zip(tables, counts, strict=True)))


def _table(ranking: Ranking, modes: list[str], labels: Mapping[str, Any]) -> Any:
    import pandas as pd

    levels = [
        labels[mode].to_flat_index().take(index) if mode in labels else index
        for mode, index in zip(modes, ranking.coords, strict=True)
    ]
    if len(modes) > 1:
        index = pd.MultiIndex.from_arrays(levels, names=modes)
    else:
        index = pd.Index(levels[0], name=modes[0])
    return pd.DataFrame(ranking.values, index, list(COLUMNS))
