"""The report: one self-contained HTML page, which runs no script and fetches nothing."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import PurePath
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from tenseg._base.display import counted, listed, number_text, p_value_text, printable
from tenseg._base.words import period_name
from tenseg._methods import method_name
from tenseg._report import episode_plots, timeline
from tenseg._report.axes import set_margins
from tenseg._report.networks import network_sheet
from tenseg._report.result_text import change_groups, interval_text, size_text, time_text
from tenseg._result.explanation import leading_texts
from tenseg._result.record import Record, episodes_of, overview_of, spikes_of
from tenseg._result.sketch import Sketch

_TITLES = {"layer": "Layers", "source": "Senders", "target": "Receivers", "edge": "Edges"}
_KINDS = {
    "launch": "Launch",
    "silence": "Silence",
    "volume": "Overall volume",
    "edges": "Particular edges",
    "shift": "Shift in activity",
    "spread": "Variability",
    "structure": "Co-movement",
    "trend": "Gradual",
}
_SEGMENTS_A_FIGURE = 8
_MAX_FIGURES = 3


def render(record: Record) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tenseg", "_report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"text": printable, "number": number_text}
    overview = overview_of(record)
    return environment.get_template("page.html").render(
        title=counted(len(record.change_points), "change") + " found",
        scope=_scope(record),
        alpha=getattr(record.method, "alpha", None),
        notes=record.notes,
        is_matrix=len(record.shape) == 2,
        unit=period_name(record.settings),
        changes=[_change(record, change) for change in range(len(record.change_points))],
        groups=change_groups(record),
        spikes=[(time_text(record, each.start), each.summary) for each in spikes_of(record) or ()],
        has_old_sizes=spikes_of(record) is None,
        episodes=None if episodes_of(record) is None else timeline.episodes_by_kind(record),
        pictures=[_pictures(record, group) for group in timeline.episodes_by_kind(record)["group"]],
        wide=_timeline(record, 10),
        narrow=_timeline(record, 4.4),
        networks=_networks(record) if overview.nodes else [],
        overview=overview,
        n_segments=len(record.segments),
        n_drawn=min(len(record.segments), _SEGMENTS_A_FIGURE * _MAX_FIGURES),
        settings=_settings(record),
    )


def _scope(record: Record) -> str:
    """A sentence on the size and the span of the data."""
    first, last = time_text(record, 0), time_text(record, record.shape[-1] - 1)
    span = f"{counted(record.shape[-1], period_name(record.settings))} from {first} to {last}"
    if not isinstance(used := record.settings.get("rows_used"), int):
        return f"A {' × '.join(f'{n:,}' for n in record.shape)} tensor: {span}."
    layers = f" in {counted(record.shape[0], 'layer')}" if len(record.shape) == 4 else ""
    accounts = counted(record.shape[-2], "account")
    return f"{counted(used, 'event')} among {accounts}{layers}, over {span}."


def _change(record: Record, change: int) -> dict[str, Any]:
    """What the template shows of one change."""
    explanation = record.explain(change)
    spans = [
        f"{time_text(record, start)} to {time_text(record, end - 1)}"
        for start, end in record.segments[change : change + 2]
    ]
    return {
        "time": time_text(record, record.change_points[change]),
        "kind": _KINDS.get(explanation.kind, explanation.kind),
        "summary": explanation.summary,
        "size": size_text(record, change),
        "p_value": None if record.p_values is None else p_value_text(record.p_values[change]),
        "interval": None if record.intervals is None else interval_text(record, change),
        "spans": spans,
        "tables": [
            {
                "title": _TITLES.get(title, title),
                "is_wide": title == "edge" or table.columns[0].startswith("correlation"),
                "headers": list(table.columns),
                "rows": list(table.itertuples(name=None)),
            }
            for title, table in leading_texts(explanation)
        ],
    }


def _timeline(record: Record, width: float) -> str:
    height = 0.75 + sum(timeline.lane_heights(record))
    return _image((width, height), lambda figure: timeline.lanes(record, figure))


def _pictures(record: Record, group: Sketch) -> tuple[str, str]:
    """A group's graph and its activity, as two images, so that a narrow page can stack them."""

    def graph(figure: Figure) -> None:
        episode_plots.graph(group, figure.subplots())
        set_margins(figure, left=0.05, right=0.05, bottom=0.05, top=0.05)

    def activity(figure: Figure) -> None:
        episode_plots.activity(group, record.time_labels, record.shape[-1], figure.subplots())
        label_width = 0.09 * max(len(number_text(group.values.max())), 3)
        set_margins(figure, left=0.42 + label_width, right=0.25, bottom=0.45, top=0.1)

    return _image((3.6, 2.6), graph), _image((4.8, 2.4), activity)


def _networks(record: Record) -> list[tuple[str, int]]:
    """Each sheet of networks, with its number of segments."""
    n_layers, segments = len(overview_of(record).layers), range(len(record.segments))
    images = []
    for first in segments[::_SEGMENTS_A_FIGURE][:_MAX_FIGURES]:
        shown = segments[first : first + _SEGMENTS_A_FIGURE]
        size = 1.3 * len(shown) + 0.3, 1.3 * n_layers + 0.4
        images.append((_image(size, partial(network_sheet, record, shown)), len(shown)))
    return images


def _settings(record: Record) -> list[tuple[str, str]]:
    files = record.settings.get("data")
    settings = {
        **record.settings,
        # Earlier releases saved whole paths, whose folders may be private.
        "data": [PurePath(str(name)).name for name in files] if isinstance(files, list) else None,
        "method": method_name(record.method),
        **asdict(record.method),
        "period": record.period,
        "decomposition": record.decomposition,
        "rank": record.rank,
        "seed": record.seed,
        "backend": record.backend,
    }
    return [
        (
            name.replace("_", " "),
            listed(list(map(str, value))) if isinstance(value, list | tuple) else str(value),
        )
        for name, value in settings.items()
        if value is not None
    ]


def _image(size: tuple[float, float], draw: Callable[[Figure], object]) -> str:
    """A figure as a data URL. The browser draws its text, and has fonts for every script."""
    buffer = io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "tenseg", "text.usetex": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size)
        figure.set_layout_engine("none")  # Whatever the user's style asks for.
        draw(figure)
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator"]))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
