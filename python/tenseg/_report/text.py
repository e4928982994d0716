"""A result as rows of text, shared by the terminal, the notebook and the page."""

from __future__ import annotations

import html
from dataclasses import asdict

from tenseg._base.text import aligned, counted, notebook_block, p_value_text, printable
from tenseg._result.record import Record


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
    return printable(record._time_label(time))


def interval_text(record: Record, change: int) -> str:
    assert record.intervals is not None
    return " to ".join(dict.fromkeys(time_text(record, time) for time in record.intervals[change]))


def rows(record: Record) -> list[list[str]]:
    """A header, then a row for each change; or nothing."""
    changes = range(len(record.change_points))
    columns = {"change": list(map(str, changes)), "index": list(map(str, record.change_points))}
    if record.time_labels is not None:
        columns["time"] = [time_text(record, point) for point in record.change_points]
    if record.p_values is not None:
        columns["p-value"] = [p_value_text(value) for value in record.p_values]
        columns["95% interval"] = [interval_text(record, change) for change in changes]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))] if changes else []


def as_text(record: Record) -> str:
    notes = (f"note: {printable(note)}" for note in record.notes)
    return "\n".join(filter(None, [*heading(record), aligned(rows(record)), *notes]))


def as_html(record: Record) -> str:
    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    table = "".join(line(row, "td" if i else "th") for i, row in enumerate(rows(record)))
    head = "<br>".join(map(html.escape, heading(record)))
    notes = "".join(f"<p>{html.escape(printable(note))}</p>" for note in record.notes)
    return notebook_block(f"<p>{head}</p><table>{table}</table>{notes}")
