"""A result as versioned JSON. The reference page of the manual describes the format."""

from __future__ import annotations

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tenseg._base.atomic_write import write_atomically
from tenseg._decomposition import RankChoice
from tenseg._episodes.lead import PATTERNS
from tenseg._methods import METHODS, method_name
from tenseg._result import codec
from tenseg._result.attribution import COLUMNS
from tenseg._result.codec import array, require, texts, typed
from tenseg._result.explanation import Explanation, tables_of
from tenseg._result.overview import MAX_LAYERS, MAX_NODES, Overview
from tenseg._result.record import Record, episodes_of, overview_of
from tenseg._result.sketch import GRAPH_SIZES, Sketch

FORMAT = "tenseg.result"
VERSION = 2

_AS_THEY_ARE = (
    *("change_points", "p_values", "intervals", "gradual", "solution_path", "criterion", "shape"),
    *("modes", "time_axis", "decomposition", "seed", "backend", "notes", "factors"),
    *("sizes", "period"),
)

#: The fields of an episode that are single texts and integers.
_PLAIN = dict.fromkeys(["kind", "pattern", "summary", "quantity"], str) | dict.fromkeys(
    ["start", "end", "n_nodes", "n_edges"], int
)


def save(record: Record, path: str | os.PathLike[str]) -> None:
    episodes = episodes_of(record)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "method": {"name": method_name(record.method), **asdict(record.method)},
        **{name: getattr(record, name) for name in _AS_THEY_ARE},
        "settings": dict(record.settings),
        "time_labels": None
        if record.time_labels is None
        else codec.encode_index(record.time_labels),
        "normo": record.normo and vars(record.normo),
        "explanations": [_encode(record.explain(i)) for i in range(len(record.change_points))],
        "overview": vars(overview_of(record)),
        "episodes": None if episodes is None else list(map(vars, episodes)),
    }
    text = json.dumps(document, default=lambda value: value.tolist(), allow_nan=False)
    write_atomically(path, text.encode())


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of a `Record`."""
    content = Path(path).read_bytes()
    with codec.reading(path, "a result saved by tenseg"):
        return _fields(_migrated(codec.open_document(content, FORMAT, VERSION)))


def _migrated(saved: dict[str, Any]) -> dict[str, Any]:
    """A document of any version in the form of the newest."""
    if saved["version"] == 1:
        # Sizes and episodes need the data, which a saved result does not hold.
        saved = {**saved, "sizes": None, "episodes": None, "period": saved["method"].get("period")}
    return saved


def _fields(saved: dict[str, Any]) -> dict[str, Any]:
    def optional(name: str, dtype: type, *shape: int) -> Any:
        return None if saved[name] is None else array(saved[name], dtype, *shape)

    shape, modes = tuple(array(saved["shape"], np.int64, -1).tolist()), texts(saved["modes"])
    require(len(shape) == len(modes) > 1 and min(shape) > 0, "the shape")
    points = array(saved["change_points"], np.int64, -1)
    require((np.diff([0, *points, shape[-1]]) > 0).all(), "the order of the change-points")
    labels = None if saved["time_labels"] is None else codec.decode_index(saved["time_labels"])
    require(labels is None or len(labels) == shape[-1], "the number of time labels")
    json.dumps(saved["settings"], allow_nan=False)  # Raises if they could not be saved again.
    options = dict(saved["method"])
    explanations = [_decode(each, modes[:-1]) for each in typed(saved["explanations"], list)]
    require(len(explanations) == len(points), "the number of explanations")
    overview = _overview(saved["overview"], shape[-1], len(points) + 1)
    episodes = saved["episodes"]
    if episodes is not None:
        episodes = tuple(_sketch(each, shape[-1]) for each in typed(episodes, list))
    fields = {
        "change_points": points,
        "shape": shape,
        "modes": modes,
        "time_axis": typed(saved["time_axis"], int),
        "time_labels": labels,
        "method": METHODS[options.pop("name")](**options),
        "decomposition": typed(saved["decomposition"], str),
        "factors": array(saved["factors"], float, shape[-1], -1),
        "normo": None if saved["normo"] is None else _normo(saved["normo"]),
        "seed": typed(saved["seed"], int),
        "backend": typed(saved["backend"], str),
        "solution_path": (path := optional("solution_path", np.int64, -1)),
        "criterion": optional("criterion", float, -1 if path is None else len(path) + 1),
        "p_values": optional("p_values", float, len(points)),
        "intervals": (intervals := optional("intervals", np.int64, len(points), 2)),
        "gradual": optional("gradual", bool, len(points)),
        "sizes": optional("sizes", float, len(points)),
        "period": None if saved["period"] is None else typed(saved["period"], int),
        "settings": typed(saved["settings"], dict),
        "notes": texts(saved["notes"]),
        "_cache": dict([*enumerate(explanations), ("overview", overview), ("episodes", episodes)]),
    }
    for together in ("p_values", "intervals", "gradual"), ("solution_path", "criterion"):
        require(len({fields[name] is None for name in together}) == 1, " or ".join(together))
    for times in path, intervals:
        require(times is None or ((times >= 0) & (times < shape[-1])).all(), "a time")
    return fields


def _encode(explanation: Explanation) -> dict[str, Any]:
    tables = [
        {"index": codec.encode_index(table.index), "values": table.to_numpy(), "n_active": count}
        for table, count in tables_of(explanation)
    ]
    names = "kind", "summary", "before", "after"
    return {**{name: getattr(explanation, name) for name in names}, "tables": tables}


def _decode(saved: dict[str, Any], modes: tuple[str, ...]) -> Explanation:
    import pandas as pd

    tables = []
    for table in typed(saved["tables"], list):
        values = array(table["values"], float, -1, len(COLUMNS))
        frame = pd.DataFrame(values, codec.decode_index(table["index"]), list(COLUMNS))
        tables.append((frame, typed(table["n_active"], int)))
    require(len(tables) == len(modes) + 1, "the number of an explanation's tables")
    before, after = (
        tuple(array(saved[side], np.int64, 2).tolist()) for side in ("before", "after")
    )
    kind, summary = typed(saved["kind"], str), typed(saved["summary"], str)
    return Explanation(kind, summary, before, after, modes, tuple(tables))


def _overview(saved: dict[str, Any], n_times: int, n_segments: int) -> Overview:
    layers, nodes = texts(saved["layers"]), texts(saved["nodes"])
    require(0 < len(layers) <= MAX_LAYERS and len(nodes) <= MAX_NODES, "the overview's size")
    edges = array(saved["edges"], np.int64, -1, 4)
    limits = n_segments, len(layers), len(nodes), len(nodes)
    sizes = array(saved["sizes"], float, len(edges))
    require(((edges >= 0) & (edges < limits)).all() and (sizes >= 0).all(), "an edge")
    return Overview(
        layers, array(saved["activity"], float, len(layers), n_times), nodes, edges, sizes
    )


def _sketch(saved: dict[str, Any], n_times: int) -> Sketch:
    edges, periods = texts(saved["edges"]), array(saved["periods"], np.int64, -1)
    plain: dict[str, Any] = {name: typed(saved[name], kind) for name, kind in _PLAIN.items()}
    found = Sketch(
        **plain,
        score=array(saved["score"], float).item(),
        nodes=texts(saved["nodes"]),
        arrows=array(saved["arrows"], np.int64, -1, 3),
        edges=edges,
        sums=array(saved["sums"], float, len(edges), 2),
        periods=periods,
        values=array(saved["values"], float, len(periods)),
    )
    require(found.pattern in PATTERNS.get(found.kind, ()), "an episode's kind")
    is_active = len(periods) and ((periods >= 0) & (periods < n_times) & (found.values >= 0)).all()
    require(n_times > 1 and 0 <= found.start < found.end <= n_times, "an episode's window")
    require(is_active and found.values.any(), "an episode's activity")
    require(0 < len(found.nodes) <= GRAPH_SIZES[found.kind], "an episode's number of accounts")
    ends, counts = found.arrows[:, :2], found.arrows[:, 2]
    require(((ends >= 0) & (ends < len(found.nodes))).all() and (counts > 0).all(), "an arrow")
    return found


def _normo(saved: dict[str, Any]) -> RankChoice:
    ranks = array(saved["ranks"], np.int64, -1)
    redundancy = array(saved["redundancy"], float, len(ranks))
    return RankChoice(
        typed(saved["rank"], int), ranks, redundancy, typed(saved["threshold"], float)
    )
