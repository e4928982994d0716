"""The plot of one episode: its activity and its graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from tenseg._base.display import number_text, printable
from tenseg._base.short_names import short_names
from tenseg._base.types import Floats
from tenseg._episodes import Lead, activity_of
from tenseg._report.axes import AS_TEXT, INK, new_axes, period_edges, safe_divisor, with_divisor
from tenseg._report.style import KIND_COLOURS
from tenseg._result.sketch import CAPTION_LENGTH, Sketch, sketch

#: A graph names all its accounts if it has no more than this.
_MAX_NAMED = 12


def episode_figure(lead: Lead, ax: Axes | None) -> Axes:
    """The activity on ``ax``. If that is left out, a new figure has the graph beside it."""
    episode = sketch(lead)
    if ax is None:
        ax, beside = new_axes((10, 3.4), 1, 2, width_ratios=[3, 2])
        graph(episode, beside)
    own = activity_of(lead)
    labels = own.time_labels
    if labels is None and own.offset:
        import pandas as pd

        labels = pd.RangeIndex(own.offset, own.offset + own.n_times)
    activity(episode, labels, own.n_times, ax)
    return ax


def activity(episode: Sketch, labels: Any, n_times: int, ax: Axes) -> None:
    """A stem for each active period, in colour within the episode's shaded window."""
    periods, values, colour = episode.periods, episode.values, KIND_COLOURS[episode.kind]
    edges = period_edges(labels, n_times, ax, max_ticks=7)
    middles = edges[periods] + (edges[periods + 1] - edges[periods]) / 2
    divisor = safe_divisor(values)
    is_inside = (periods >= episode.start) & (periods < episode.end)
    width = float(np.clip(250 / n_times, 1.2, 8))
    for shown, ink in (~is_inside, "#8a93a0"), (is_inside, colour):
        ax.vlines(middles[shown], 0, values[shown] / divisor, color=ink, lw=width)
    ax.axvspan(edges[episode.start], edges[episode.end], color=colour, alpha=0.15, lw=0)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, None))
    ax.set_ylabel(with_divisor(episode.quantity, divisor), **AS_TEXT)
    is_whole = bool((values == np.rint(values)).all())
    ax.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=is_whole, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number_text(value)))
    ax.spines[["top", "right"]].set_visible(False)


def graph(episode: Sketch, ax: Axes) -> None:
    """Who sent to whom within the window, over all layers. A heavier arrow has more transfers."""
    counts = np.zeros((len(episode.nodes),) * 2)
    counts[episode.arrows[:, 0], episode.arrows[:, 1]] = episode.arrows[:, 2]
    is_edge = (counts > 0) & ~np.eye(len(counts), dtype=bool)
    places = _columns(is_edge) if episode.kind == "chain" else _layout(is_edge, episode.pattern)
    colour = KIND_COLOURS[episode.kind]
    for source, target, count in episode.arrows:
        weight = np.sqrt(count / counts.max())
        if source == target:
            x, y = places[source]
            ax.plot(x, y + 0.12, "o", ms=16, mfc="none", mec=colour, mew=0.4 + 2 * weight)
            continue
        arrow = FancyArrowPatch(
            places[source],
            places[target],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={0.15 * is_edge[target, source]}",
            mutation_scale=11,
            shrinkA=5,
            shrinkB=5,
            lw=0.4 + (2 if is_edge.sum() < 12 else 1) * weight,
            color=colour,
            alpha=0.35 + 0.6 * weight,
            in_layout=False,
        )
        ax.add_artist(arrow)
    ax.plot(*places.T, "o", ms=6, color=INK, mew=0)
    captions = episode.captions or short_names(episode.nodes, CAPTION_LENGTH)
    _name_nodes(ax, captions, places, is_edge.sum(axis=0) + is_edge.sum(axis=1))
    if len(places) < episode.n_nodes:
        which = f"{len(places)} of the {episode.n_nodes:,} accounts"
        ax.text(0.5, 0, which, transform=ax.transAxes, ha="center", fontsize=8, color="#596475")
    ax.set(xlim=(-1.7, 1.7), ylim=(-1.45, 1.3), aspect="equal")
    ax.set_axis_off()


def _layout(is_edge: Any, pattern: str) -> Floats:
    """The nodes' places: columns from senders to receivers for a flow, and otherwise a circle."""
    n_sent, n_received = is_edge.sum(axis=1), is_edge.sum(axis=0)
    is_flow = pattern == "scatter and gather" or not (n_sent * n_received).any()
    columns = 1 * (n_received > 2 * n_sent) - 1 * (n_sent > 2 * n_received)
    places = np.zeros((len(is_edge), 2))
    if is_flow and np.ptp(columns):
        places[:, 0] = columns
        for column in -1, 0, 1:
            n = int((columns == column).sum())
            places[columns == column, 1] = np.linspace(1, -1, n) * min(1, (n - 1) / 3)
        if (columns == 0).sum() == 1:
            places[columns == 0, 1] = 0.7  # Out of the way of an arrow that passes it by.
        return places
    # The centre of a star stays in the middle.
    is_outer = (n_sent + n_received < is_edge.sum()) | (len(places) < 5)
    angles = np.linspace(0, 2 * np.pi, is_outer.sum(), endpoint=False)
    angles -= np.pi / 2 * (len(places) == 2)
    places[is_outer] = np.column_stack([np.sin(angles), np.cos(angles)])
    return places


def _columns(is_edge: Any) -> Floats:
    """A chain's places, from left to right. Its relays are numbered in the order of time."""
    columns, places = np.full(len(is_edge), -1), np.zeros((len(is_edge), 2))
    for node in np.argsort(is_edge.any(axis=0), kind="stable"):
        columns[node] = columns[is_edge[:, node]].max(initial=-1) + 1
    for column in range(columns.max() + 1):
        # Keeping near the senders avoids most crossings.
        nodes = np.flatnonzero(columns == column)
        pulls = places[:, 1] @ is_edge[:, nodes] / np.maximum(is_edge[:, nodes].sum(axis=0), 1)
        heights = np.linspace(-1, 1, n := len(nodes)) * min(1, n / 4)
        places[nodes[np.argsort(pulls, kind="stable")], 1] = (
            heights if n > 1 else 0.2 * (-1) ** column
        )
    places[:, 0] = columns / max(columns.max(), 1) * 2.6 - 1.3
    return places


def _name_nodes(ax: Axes, names: Sequence[str], places: Floats, degrees: Any) -> None:
    """Label every account, or in a large graph only the few that have many of its edges."""
    busiest = [node for node in np.argsort(-degrees, kind="stable")[:4] if degrees[node] > 4]
    for node in range(len(names)) if len(names) <= _MAX_NAMED else busiest:
        x, y = places[node]
        # A crowded column has its names at the side, and the middle one has no room for them.
        is_crowded = (places[:, 0] == x).sum() > 5
        if is_crowded and x == 0:
            continue
        # Other names lean outwards, clear of the arrows' heads.
        lean = x * min(24, 2.7 * len(names[node]))
        ax.annotate(
            printable(names[node]),
            (x, y),
            xytext=(6 * x, -3) if is_crowded else (lean, 6 if y > 0.01 else -13),
            textcoords="offset points",
            ha=("left" if x > 0 else "right") if is_crowded else "center",
            fontsize=8,
            color=INK,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5},
            **AS_TEXT,
        )
