"""The result of ``tenseg detect`` as a table, JSON or CSV."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from tenseg import Result
from tenseg._base.display import label_text, spreadsheet_safe
from tenseg._base.identifiers import identifier
from tenseg._methods import method_name
from tenseg._report import result_text
from tenseg._result.explanation import plain_explanation, sentence_of
from tenseg._result.record import plain_sizes, spikes_of
from tenseg._result.saved_labels import plain_label

FORMATS = ("table", "json", "csv")


def formatted(
    result: Result, format: str, warned: Collection[str] = (), names: Mapping[str, str] = {}
) -> str:
    """A table leaves out the notes in ``warned``, which the user has just seen as warnings."""
    changes = range(len(result.change_points))
    summaries = [sentence_of(result.explain(change)).named(names) for change in changes]
    spikes = (
        replace(own, summary=own.sentence.named(names), mentions=())
        for own in spikes_of(result) or ()
    )
    result = replace(result, _spikes=tuple(spikes))
    if format == "table":
        return result_text.as_text(result, summaries, without=warned)
    return _as_json(result, summaries) if format == "json" else _as_csv(result, summaries)


def _as_json(result: Result, summaries: Sequence[str]) -> str:
    def listed(values: Any) -> Any:
        return None if values is None else values.tolist()

    document = {
        "change_points": result.change_points.tolist(),
        "times": None if result.times is None else [plain_label(time) for time in result.times],
        **{n: listed(getattr(result, n)) for n in ("p_values", "intervals", "gradual")},
        "sizes": plain_sizes(result),
        "period": result.period,
        "changes": [
            plain_explanation(result.explain(i))
            | {"summary": summary, "id": identifier("change", i)}
            for i, summary in enumerate(summaries)
        ],
        "spikes": [
            spike | {"time": plain_label(spike["time"]), "id": identifier("spike", i)}
            for i, spike in enumerate(result.spikes.to_dict("records"))
        ],
        "shape": result.shape,
        "modes": result.modes,
        "method": {"name": method_name(result.method), **asdict(result.method)},
        "rank": result.rank,
        "settings": dict(result.settings),
        "notes": result.notes,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _as_csv(result: Result, summaries: Sequence[str]) -> str:
    frame, modes = result.to_frame(), result.modes[:-1]
    # The size and the identifier come last, so that the other columns keep their places.
    sizes, frame = plain_sizes(result), frame.drop(columns="size", errors="ignore")
    last = [] if sizes is None else ["size"]
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    tops = (f"top_{mode}" for mode in modes)
    writer.writerow(["change", *frame.columns, "kind", *tops, "summary", *last, "id"])
    for change, *values in frame.itertuples():
        explanation = result.explain(change)
        leaders = [next(iter(explanation.top(mode, 1).index), "") for mode in modes]
        values = [label_text(value) if hasattr(value, "isoformat") else value for value in values]
        size = [] if sizes is None else [sizes[change]]
        cells = [change, *values, explanation.kind, *leaders, summaries[change], *size]
        writer.writerow([*map(spreadsheet_safe, cells), identifier("change", change)])
    return buffer.getvalue().removesuffix("\n")
