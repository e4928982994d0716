"""A result as a table, JSON or CSV."""

from __future__ import annotations

import csv
import io
import json
import sys
from collections import deque
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tenseg import Result
from tenseg._base.display import label_text, printable, spreadsheet_safe
from tenseg._methods import method_name
from tenseg._report import result_text
from tenseg._result.explanation import plain_label

#: What `say` printed last, so that a table does not repeat a note that was given as a warning. It
#: is bounded because a watch goes on saying things for months.
_said: deque[str] = deque(maxlen=1000)


def say(message: str) -> None:
    _said.append(message)
    print(printable(message), file=sys.stderr, flush=True)


def check_writable(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written: it is a folder, or its folder is missing.")


def as_table(result: Result) -> str:
    seen = [note for note in result.notes if any(note in message for message in _said)]
    return result_text.as_text(result, with_summaries=True, without=seen)


def as_json(result: Result) -> str:
    def listed(values: Any) -> Any:
        return None if values is None else values.tolist()

    document = {
        "change_points": result.change_points.tolist(),
        "times": None if result.times is None else [plain_label(time) for time in result.times],
        **{n: listed(getattr(result, n)) for n in ("p_values", "intervals", "gradual", "sizes")},
        "period": result.period,
        "changes": [result.explain(i)._brief() for i in range(len(result.change_points))],
        "shape": result.shape,
        "modes": result.modes,
        "method": {"name": method_name(result.method), **asdict(result.method)},
        "rank": result.rank,
        "settings": dict(result.settings),
        "notes": result.notes,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def as_csv(result: Result) -> str:
    frame, modes = result.to_frame(), result.modes[:-1]
    # The size comes last, so that the other columns keep their places.
    sizes, frame = frame.filter(["size"]), frame.drop(columns="size", errors="ignore")
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    tops = (f"top_{mode}" for mode in modes)
    writer.writerow(["change", *frame.columns, "kind", *tops, "summary", *sizes.columns])
    for change, *values in frame.itertuples():
        explanation = result.explain(change)
        leaders = [next(iter(explanation.top(mode, 1).index), "") for mode in modes]
        values = [label_text(value) if hasattr(value, "isoformat") else value for value in values]
        cells = [
            change,
            *values,
            explanation.kind,
            *leaders,
            explanation.summary,
            *sizes.loc[change],
        ]
        writer.writerow(map(spreadsheet_safe, cells))
    return buffer.getvalue().removesuffix("\n")


FORMATS = {"table": as_table, "json": as_json, "csv": as_csv}
