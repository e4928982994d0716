"""The result of ``tenseg detect`` as a table, JSON or CSV."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from tenseg import Result
from tenseg._base.identifiers import identifier
from tenseg._cli.formats import csv_text, json_text
from tenseg._methods import method_name
from tenseg._report import result_text
from tenseg._result.explanation import plain_explanation, sentence_of
from tenseg._result.record import plain_sizes, spikes_of
from tenseg._result.saved_labels import plain_label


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
    def as_list(values: Any) -> Any:
        return None if values is None else values.tolist()

    document = {
        "change_points": result.change_points.tolist(),
        "times": None if result.times is None else [plain_label(time) for time in result.times],
        **{n: as_list(getattr(result, n)) for n in ("p_values", "intervals", "gradual")},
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
    return json_text(document)


def _as_csv(result: Result, summaries: Sequence[str]) -> str:
    """The size and the identifier come last, so that the other columns keep their places."""
    frame = result.to_frame().drop(columns="size", errors="ignore").reset_index()
    explanations = list(map(result.explain, frame["change"].tolist()))
    columns = {name: frame[name].tolist() for name in frame}
    columns["kind"] = [own.kind for own in explanations]
    for mode in result.modes[:-1]:
        columns[f"top_{mode}"] = [next(iter(own.top(mode, 1).index), "") for own in explanations]
    columns["summary"] = summaries
    if (sizes := plain_sizes(result)) is not None:
        columns["size"] = sizes
    columns["id"] = [identifier("change", change) for change in columns["change"]]
    return csv_text(columns, zip(*columns.values(), strict=True))
