"""The result of ``tenseg episodes`` or ``tenseg flows`` as a table, JSON or CSV."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tenseg import Episode, Episodes
from tenseg._base.display import label_text, spreadsheet_safe
from tenseg._episodes import sentence_in
from tenseg._report.episode_text import FIELDS, plain_fields
from tenseg._result.saved_labels import plain_values

#: The JSON output lists at most this many of an episode's edges.
_MAX_EDGES = 1000


def formatted(
    found: Episodes,
    format: str,
    settings: Mapping[str, Any],
    notes: Sequence[str],
    names: Mapping[str, str],
    **more: Any,
) -> str:
    """Only JSON has the settings, the notes and ``more``."""
    named = (replace(own, summary=sentence_in(own).named(names), _mentions=()) for own in found)
    found = replace(found, _episodes=tuple(named))
    if format == "json":
        return _as_json(found, {**more, "settings": dict(settings), "notes": notes})
    return str(found) if format == "table" else _as_csv(found)


def _as_json(found: Episodes, more: dict[str, Any]) -> str:
    def described(episode: Episode) -> dict[str, Any]:
        rows = episode.edges.head(_MAX_EDGES).to_dict("records")
        return plain_fields(episode) | {
            "n_edges": len(episode.edges),
            "edges": list(map(plain_values, rows)),
            "id": episode.id,
        }

    document = {"episodes": list(map(described, found)), **more}
    return json.dumps(document, indent=2, allow_nan=False)


def csv_cell(value: Any) -> Any:
    if isinstance(value, tuple):
        # Each name is made safe, as a spreadsheet may split the cell at the semicolons.
        return "; ".join(str(spreadsheet_safe(label_text(label))) for label in value)
    return spreadsheet_safe(label_text(value) if hasattr(value, "isoformat") else value)


def _as_csv(found: Episodes) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(["episode", *FIELDS, "id"])
    for number, episode in enumerate(found):
        writer.writerow([number, *(csv_cell(getattr(episode, name)) for name in (*FIELDS, "id"))])
    return buffer.getvalue().removesuffix("\n")
