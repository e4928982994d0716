"""What the commands' output has in common: the choice of a format, and how CSV and JSON look."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Mapping
from typing import Any

from tenseg._base.display import label_text, spreadsheet_safe

FORMATS = ("table", "json", "csv")


def json_text(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Without a last newline. None is an empty cell, and no cell can run as a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return buffer.getvalue().removesuffix("\n")


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        # Each name is made safe, as a spreadsheet may split the cell at the semicolons.
        return "; ".join(str(spreadsheet_safe(label_text(label))) for label in value)
    return spreadsheet_safe(label_text(value) if hasattr(value, "isoformat") else value)
