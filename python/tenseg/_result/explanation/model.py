"""The public `Explanation`, and its tables as text and as JSON."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any

from tenseg._base.checks import check_integer
from tenseg._base.display import label_text, listed, notebook_block, number_text, printable
from tenseg._base.sentences import Mentions, Sentence
from tenseg._base.types import Floats
from tenseg._base.warn import warn
from tenseg._result.explanation.busiest import MAX_ENTRIES
from tenseg._result.explanation.correlations import Correlations, Pair, leading_pairs
from tenseg._result.explanation.wording import Claim
from tenseg._result.saved_labels import plain_label
from tenseg._result.shared.names import CELL, EDGE, cell_text
from tenseg._result.shared.precision import distinct_texts
from tenseg._tensor.labelled import mode_number

_ALIASES = {"sender": "source", "receiver": "target", "token": "layer", CELL: EDGE}

#: A row with a lower score than this may have moved by chance.
CLEAR_SCORE = 4

#: The rows of each table that are printed.
_N_SHOWN = 5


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
    #: None if it was saved in a format that had none.
    _correlations: tuple[Correlations, ...] | None = None
    _mentions: Mentions = ()
    #: What the summary and the printed tables call a cell.
    _cell_noun: str = EDGE
    #: They refer to the data, and so are not saved.
    _claims: tuple[Claim, ...] = ()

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

    def pairs(self, n: int = 10) -> Any:
        """The ``n`` pairs of entries, within any mode, whose correlation changed most clearly.

        The DataFrame has the ``mode``, the labels of the ``first`` and ``second`` entry, their
        correlation in the segments ``before`` and ``after``, and the ``score`` that orders the
        rows. That is the difference over its standard error, and one below about 5 may be chance.
        A mode of over 100 entries gives only its busiest, with a warning.

        Examples
        --------
        >>> X, _ = tenseg.simulate.ledger("groups-comove", seed=0)
        >>> pair = tenseg.detect(X).explain(0).pairs(1).iloc[0]
        >>> pair["mode"], bool(pair["first"] < 10 <= pair["second"]), bool(pair["after"] > 0.9)
        ('mode 1', True, True)
        """
        import pandas as pd

        n, found = check_integer("n", n, 1), correlations_of(self)
        if cut := [each.description(self.modes) for each in found if each.length > MAX_ENTRIES]:
            warn(f"Of a long mode, only the busiest entries are paired: {printable(listed(cut))}.")
        rows = [(self.modes[mode], *rest) for mode, *rest in leading_pairs(found, n)]
        # Labels of several modes share a column, where integers must not become floats.
        frame = pd.DataFrame(rows, columns=list(Pair._fields), dtype=object)
        return frame.astype(dict.fromkeys(Pair._fields[3:], float))

    def __repr__(self) -> str:
        parts = [printable(self.summary)]
        for title, table in leading_texts(self):
            text = table.rename(index=printable).rename_axis(None).to_string()
            parts.append(f"{printable(title)}\n{text}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        tables = (
            table.rename(index=printable).rename_axis(printable(title)).to_html()
            for title, table in leading_texts(self)
        )
        return notebook_block(f"<p>{html.escape(printable(self.summary))}</p>{''.join(tables)}")


# The rest of the package reads an explanation's tables through these functions, which unlike
# methods are not part of the public interface.


def tables_of(explanation: Explanation) -> tuple[tuple[Any, int], ...]:
    """For each mode and then the edges: the ranked table, and how many rows were active in all."""
    return explanation._tables


def sentence_of(explanation: Explanation) -> Sentence:
    return Sentence(explanation.summary, explanation._mentions)


def cell_noun_of(explanation: Explanation) -> str:
    return explanation._cell_noun


def claims_of(explanation: Explanation) -> tuple[Claim, ...]:
    return explanation._claims


def correlations_of(explanation: Explanation) -> tuple[Correlations, ...]:
    """Those of each mode that has any."""
    if explanation._correlations is None:
        raise ValueError(
            "This result was saved by an earlier tenseg, which kept no correlations. Run detect "
            "on the data again."
        )
    return explanation._correlations


def saved_correlations(explanation: Explanation) -> tuple[Correlations, ...] | None:
    """The same, or None where `correlations_of` raises."""
    return explanation._correlations


def leading_rows(explanation: Explanation) -> dict[str, Any]:
    """The first rows of each table, by the name of its mode."""
    modes = explanation.modes
    # With one mode, the edges are the same as that mode's entries.
    names = [*modes, EDGE] if len(modes) > 1 else modes
    heads = (table.head(_N_SHOWN) for table, _ in explanation._tables)
    return {
        name: head.set_axis(head.index.to_flat_index())
        for name, head in zip(names, heads, strict=False)
    }


def leading_texts(explanation: Explanation) -> list[tuple[str, Any]]:
    """Tables of text that show what changed, each with its title: a mode's name, or a phrase.

    They are of correlations where pairs changed clearly; and unless that is the kind of the change,
    of standard deviations or of means.
    """
    import pandas as pd

    pairs = []
    for each in explanation._correlations or ():
        if leaders := leading_pairs([each], min(each.n_changed, _N_SHOWN)):
            names = [f"{label_text(pair.first)} and {label_text(pair.second)}" for pair in leaders]
            rows = [[f"{p.before:z.2f}", f"{p.after:z.2f}", f"{p.score:.1f}"] for p in leaders]
            table = pd.DataFrame(rows, pd.Index(names, object), _headers("correlation"))
            pairs.append((f"pairs of {each.description(explanation.modes)}", table))
    if pairs and explanation.kind == "structure":
        return pairs
    is_spread = explanation.kind == "spread"
    headers = _headers("sd" if is_spread else "mean")
    tables = [
        (name, pd.DataFrame([_texts(r, is_spread) for r in rows.to_numpy()], rows.index, headers))
        for name, rows in leading_rows(explanation).items()
    ]
    if explanation._cell_noun == CELL and len(explanation.modes) > 1:
        _, cells = tables.pop()
        tables.append((CELL, cells.set_axis([cell_text(label, CELL) for label in cells.index])))
    return tables + pairs


def _headers(quantity: str) -> list[str]:
    return [f"{quantity} before", "after", "score"]


def _texts(row: Floats, is_spread: bool) -> list[str]:
    """A row that clearly moved has enough digits to show the move. Rounding error shows as 0."""
    means, deviations, score = row[:2], row[3:5], row[5]
    values = deviations if is_spread else means * (abs(means) > 1e-9 * deviations) + 0.0
    shown = distinct_texts(values.tolist()) if score >= CLEAR_SCORE else map(number_text, values)
    return [*shown, f"{score:.1f}"]


def plain_explanation(explanation: Explanation) -> dict[str, Any]:
    """The kind, the summary, and the first rows of each table and of the pairs, for JSON."""
    columns = ["before", "after", "score", "sd_before", "sd_after"]
    top = {
        name: [
            {"label": plain_label(label), **dict(zip(columns, row, strict=True))}
            for label, row in zip(table.index, table[columns].to_numpy().tolist(), strict=True)
        ]
        for name, table in leading_rows(explanation).items()
    }
    pairs = [
        pair._asdict()
        | {"mode": explanation.modes[pair.mode]}
        | {"first": plain_label(pair.first), "second": plain_label(pair.second)}
        for pair in leading_pairs(explanation._correlations or (), _N_SHOWN)
    ]
    return {"kind": explanation.kind, "summary": explanation.summary, "top": top, "pairs": pairs}
