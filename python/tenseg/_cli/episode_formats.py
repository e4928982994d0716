"""The result of ``tenseg episodes`` or ``tenseg flows`` as a table, JSON or CSV."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tenseg import Episode, Episodes
from tenseg._cli.formats import csv_text, json_text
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

    return json_text({"episodes": list(map(described, found)), **more})


def _as_csv(found: Episodes) -> str:
    columns = (*FIELDS, "id")
    rows = ([number, *(getattr(own, name) for name in columns)] for number, own in enumerate(found))
    return csv_text(["episode", *columns], rows)
