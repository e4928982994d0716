"""Episodes as text, for the terminal and the notebook."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any

from tenseg._base.display import aligned, counted, listed, notebook_block, number_text, printable
from tenseg._episodes import Lead
from tenseg._result.saved_labels import plain_values

#: The columns of a table of episodes.
FIELDS = (
    *("kind", "pattern", "score", "start", "end", "start_time", "end_time"),
    *("accounts", "layers", "summary"),
)

_CAUTION = "A score orders the leads of one kind. It is not a p-value, and a lead is not proof."


def plain_fields(lead: Lead) -> dict[str, Any]:
    """`FIELDS` as JSON can hold them."""
    return plain_values({name: getattr(lead, name) for name in FIELDS})


def one_line(lead: Lead) -> str:
    return f"Episode({lead.kind}, score {number_text(lead.score)}: {printable(lead.summary)})"


def as_text(leads: Sequence[Lead], kinds: Sequence[str], notes: Sequence[str]) -> str:
    lines = [_heading(leads, kinds), aligned(_rows(leads)), _CAUTION]
    return "\n".join([*(lines if leads else lines[:1]), *map(printable, notes)])


def as_html(leads: Sequence[Lead], kinds: Sequence[str], notes: Sequence[str]) -> str:
    table = "".join(
        "<tr>"
        + "".join(f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in row)
        + "</tr>"
        for row, tag in zip(_rows(leads), ["th", *["td"] * len(leads)], strict=True)
    )
    details = f"<table>{table}</table><p>{_CAUTION}</p>" if leads else ""
    details += "".join(f"<p>{html.escape(printable(note))}</p>" for note in notes)
    return notebook_block(f"<p>{_heading(leads, kinds)}</p>{details}")


def _heading(leads: Sequence[Lead], kinds: Sequence[str]) -> str:
    counts = [counted(sum(lead.kind == kind for lead in leads), kind) for kind in kinds]
    return listed(counts) or "0 episodes"


def _rows(leads: Sequence[Lead]) -> list[list[str]]:
    rows = (
        [str(number), lead.kind, number_text(lead.score), lead.id, printable(lead.summary)]
        for number, lead in enumerate(leads)
    )
    return [["episode", "kind", "score", "id", "what happened"], *rows]
