"""A result as rows of text, shared by the terminal, the notebook and the page."""

from __future__ import annotations

import html
import math
from collections.abc import Collection, Sequence
from dataclasses import asdict

from tenseg._base.display import (
    aligned,
    counted,
    notebook_block,
    p_value_text,
    printable,
    share_text,
)
from tenseg._base.identifiers import identifier
from tenseg._result.record import Record, spikes_of

_GRADUAL = "Gradual changes, whose exact times mean little"

#: Only the largest spikes are printed.
_MOST_SPIKES = 10


def heading(record: Record) -> list[str]:
    shape = " × ".join(f"{length:,}" for length in record.shape)
    span = ""
    if record.time_labels is not None:
        span = f", {time_text(record, 0)} to {time_text(record, record.shape[-1] - 1)}"
    return [
        f"{counted(len(record.change_points), 'change')} in a {shape} tensor",
        f"time: axis {record.time_axis} of the input, {counted(record.shape[-1], 'slice')}{span}",
        f"method: {method_text(record)}, {printable(record.decomposition)} of rank {record.rank}",
    ]


def method_text(record: Record) -> str:
    """The method, with the options that are not its defaults."""
    defaults = asdict(type(record.method)())
    options = (f"{k}={v!r}" for k, v in asdict(record.method).items() if v != defaults[k])
    return f"{type(record.method).__name__}({', '.join(options)})"


def time_text(record: Record, time: int) -> str:
    return printable(time if record.time_labels is None else record.time_labels[time])


def interval_text(record: Record, change: int) -> str:
    assert record.intervals is not None
    return " to ".join(dict.fromkeys(time_text(record, time) for time in record.intervals[change]))


def size_text(record: Record, change: int) -> str | None:
    """None if the change has no size."""
    if record.sizes is None or math.isnan(record.sizes[change]):
        return None
    return share_text(record.sizes[change])


def change_groups(record: Record) -> list[tuple[str | None, list[int]]]:
    """The numbers of the abrupt changes and of the gradual ones, each with its caption, if any."""
    is_gradual = [False] * len(record.change_points) if record.gradual is None else record.gradual
    groups = (
        (caption, [change for change, flag in enumerate(is_gradual) if flag == wanted])
        for caption, wanted in ((None, False), (_GRADUAL, True))
    )
    return [(caption, changes) for caption, changes in groups if changes]


def rows(record: Record, changes: Sequence[int]) -> list[list[str]]:
    """A header, then a row for each of ``changes``."""
    points = record.change_points[changes]
    columns = {"change": list(map(str, changes)), "index": list(map(str, points))}
    if record.time_labels is not None:
        columns["time"] = [time_text(record, point) for point in points]
    if record.sizes is not None:
        columns["size"] = [size_text(record, change) or "-" for change in changes]
    if record.p_values is not None:
        columns["p-value"] = [p_value_text(value) for value in record.p_values[changes]]
        columns["95% interval"] = [interval_text(record, change) for change in changes]
    columns["id"] = [identifier("change", change) for change in changes]
    return _table(columns)


def spike_rows(record: Record) -> tuple[str, list[list[str]]]:
    """A caption; and a header and a row for each of the largest spikes, or nothing if none."""
    spikes = spikes_of(record) or ()
    shown = sorted(sorted(range(len(spikes)), key=lambda i: -spikes[i].size)[:_MOST_SPIKES])
    columns = {"spike": list(map(str, shown)), "index": [str(spikes[i].start) for i in shown]}
    if record.time_labels is not None:
        columns["time"] = [time_text(record, spikes[i].start) for i in shown]
    columns["id"] = [identifier("spike", i) for i in shown]
    columns["what happened"] = [printable(spikes[i].summary) for i in shown]
    caption = "Spikes, which are too brief to be changes"
    if len(shown) < len(spikes):
        caption += f" (the {len(shown)} largest of {len(spikes):,})"
    return caption, _table(columns) if shown else []


def _table(columns: dict[str, list[str]]) -> list[list[str]]:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def as_text(record: Record, summaries: Sequence[str] = (), without: Collection[str] = ()) -> str:
    """The heading, the table and the notes. ``without`` are notes that were already printed."""
    lines = heading(record)
    for caption, changes in change_groups(record):
        table = rows(record, changes)
        if summaries:
            texts = ["what changed", *(printable(summaries[change]) for change in changes)]
            table = [[*row, text] for row, text in zip(table, texts, strict=True)]
        lines += ["", f"{caption}:", aligned(table)] if caption else [aligned(table)]
    caption, table = spike_rows(record)
    lines += ["", f"{caption}:", aligned(table)] if table else []
    notes = (f"note: {printable(note)}" for note in record.notes if note not in without)
    return "\n".join([*lines, *notes])


def as_html(record: Record) -> str:
    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<p>{'<br>'.join(map(html.escape, heading(record)))}</p>"]
    tables = [(caption, rows(record, changes)) for caption, changes in change_groups(record)]
    for caption, table in *tables, spike_rows(record):
        if cells := "".join(line(row, "td" if i else "th") for i, row in enumerate(table)):
            parts += [f"<p>{caption}:</p>" if caption else "", f"<table>{cells}</table>"]
    parts += [f"<p>{html.escape(printable(note))}</p>" for note in record.notes]
    return notebook_block("".join(parts))
