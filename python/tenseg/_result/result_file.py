"""The file of a saved result: versioned JSON. The manual's reference page describes the format."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tenseg._base.atomic_write import write_atomically
from tenseg._base.checks import check_choice
from tenseg._base.runs import bounded_runs
from tenseg._base.sentences import Mentions, Sentence
from tenseg._base.types import Floats
from tenseg._decomposition import RankChoice
from tenseg._episodes import KINDS
from tenseg._episodes.shared.lead import PATTERNS
from tenseg._methods import METHODS, Calibrated, Published, method_name
from tenseg._result import codec
from tenseg._result.codec import array, each, expect, positions, read, read_optional, texts, typed
from tenseg._result.explanation import (
    Explanation,
    cell_noun_of,
    saved_correlations,
    sentence_of,
    tables_of,
)
from tenseg._result.explanation.attribution import COLUMNS
from tenseg._result.explanation.busiest import MAX_ENTRIES
from tenseg._result.explanation.correlations import Correlations
from tenseg._result.headline.spikes import Spike
from tenseg._result.overview import MAX_LAYERS, MAX_NODES, Overview
from tenseg._result.record import Record, episodes_of, overview_of, plain_sizes, spikes_of
from tenseg._result.saved_labels import decode_index, encode_index
from tenseg._result.shared.names import CELL, EDGE
from tenseg._result.sketch import GRAPH_SIZES, Sketch

FORMAT = "tenseg.result"
VERSION = 3

#: The fields of a result that are written with no conversion, in their order in the file.
_PLAIN_FIELDS = (
    *("change_points", "p_values", "intervals", "gradual", "solution_path", "criterion", "shape"),
    *("modes", "time_axis", "decomposition", "seed", "backend", "notes", "factors"),
    "period",
)

#: The most numbers that are encoded in one call, during which Ctrl-C cannot act.
_RUN = 2**16


def save(record: Record, path: str | os.PathLike[str], case: Any) -> None:
    """``case`` is encoded already, or None."""
    episodes, spikes = episodes_of(record), spikes_of(record)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "method": {"name": method_name(record.method), **asdict(record.method)},
        **{name: getattr(record, name) for name in _PLAIN_FIELDS},
        "sizes": plain_sizes(record),
        "settings": dict(record.settings),
        "time_labels": None if record.time_labels is None else encode_index(record.time_labels),
        "normo": record.normo and vars(record.normo),
        "explanations": [_encode(record.explain(i)) for i in range(len(record.change_points))],
        "overview": vars(overview_of(record)),
        "episodes": None if episodes is None else list(map(encode_sketch, episodes)),
        "spikes": None if spikes is None else [_without_blanks(vars(own)) for own in spikes],
        **({} if case is None else {"case": case}),
    }
    write_atomically(path, b"".join(piece.encode() for piece in _json_pieces(document)))


def encode_sketch(sketch: Sketch) -> dict[str, Any]:
    return _without_blanks(vars(sketch))


def _without_blanks(fields: dict[str, Any]) -> dict[str, Any]:
    """These two are optional, so that an earlier file is saved again as it was."""
    return {k: own for k, own in fields.items() if k not in ("captions", "mentions") or own}


def _encode(explanation: Explanation) -> dict[str, Any]:
    tables = [
        {"index": encode_index(table.index), "values": table.to_numpy(), "n_active": count}
        for table, count in tables_of(explanation)
    ]
    names = "kind", "summary", "before", "after"
    found = saved_correlations(explanation)
    correlations = found and [vars(one) | {"entries": encode_index(one.entries)} for one in found]
    fields = {name: getattr(explanation, name) for name in names}
    fields |= {"tables": tables, "correlations": correlations}
    if (noun := cell_noun_of(explanation)) != EDGE:
        fields["cell_noun"] = noun
    return _without_blanks(fields | {"mentions": sentence_of(explanation).mentions})


def _json_pieces(value: Any) -> Iterator[str]:
    """The text of `json.dumps`, with large arrays taken a part at a time."""
    if isinstance(value, dict) and value:
        for number, (name, item) in enumerate(value.items()):
            yield f"{', ' if number else '{'}{json.dumps(name)}: "
            yield from _json_pieces(item)
        yield "}"
    elif isinstance(value, np.ndarray) and value.size > _RUN and value[0].size <= _RUN:
        for run in bounded_runs(len(value), value[0].size, _RUN):
            yield (", " if run.start else "[") + _json(value[run])[1:-1]
        yield "]"
    elif isinstance(value, np.ndarray) and value.size > _RUN:
        for number, row in enumerate(value):
            yield ", " if number else "["
            yield from _json_pieces(row)
        yield "]"
    else:
        yield _json(value)


def _json(value: Any) -> str:
    return json.dumps(value, default=lambda numbers: numbers.tolist(), allow_nan=False)


def load(path: str | os.PathLike[str], decode_case: Callable[..., Any]) -> dict[str, Any]:
    """The fields of a `Record`. ``decode_case`` is told how many changes, episodes and times."""
    content = Path(path).read_bytes()
    with codec.reading(path, "a result saved by tenseg"):
        saved = codec.open_document(content, FORMAT, VERSION)
        if saved["version"] == 1:
            # Sizes and episodes need the data, which a saved result does not hold.
            period = read(saved, "method", typed, dict).get("period")
            saved |= {"sizes": None, "episodes": None, "period": period}
        if saved["version"] <= 2:
            # So do spikes and correlations.
            saved["spikes"] = None
            for explanation in read(saved, "explanations", each, typed, dict):
                explanation["correlations"] = None
        fields = _fields(saved)
        if "case" in saved:
            cache, n_changes = fields["_cache"], len(fields["change_points"])
            counts = n_changes, len(cache["episodes"] or ()), fields["shape"][-1]
            cache["case"] = read(saved, "case", decode_case, *counts)
        return fields


def _fields(saved: dict[str, Any]) -> dict[str, Any]:
    modes = read(saved, "modes", texts)
    shape = tuple(read(saved, "shape", array, np.int64, len(modes)).tolist())
    expect(len(shape) > 1 and min(shape) > 0, "shape", "it needs two or more positive lengths")
    n_times = shape[-1]
    points = read(saved, "change_points", positions, n_times, -1)
    expect((np.diff(points, prepend=0) > 0).all(), "change_points", "they do not ascend from 1")
    n = len(points)
    for names in ("p_values", "intervals", "gradual"), ("solution_path", "criterion"):
        n_null = sum(saved[name] is None for name in names)
        expect(n_null in (0, len(names)), ", ".join(names), "only some of these are null")
    path = read_optional(saved, "solution_path", positions, n_times, -1)
    read(saved, "settings", _json)  # Raises if they could not be saved again.
    explanations = read(saved, "explanations", each, _explanation, modes[:-1])
    expect(len(explanations) == n, "explanations", f"there are {len(explanations)}, not {n}")
    cache: dict[int | str, Any] = dict(enumerate(explanations))
    cache["overview"] = read(saved, "overview", _overview, n_times, n + 1)
    cache["episodes"] = read_optional(saved, "episodes", each, decode_sketch, n_times, KINDS)
    return {
        "change_points": points,
        "shape": shape,
        "modes": modes,
        "time_axis": read(saved, "time_axis", typed, int),
        "time_labels": read_optional(saved, "time_labels", decode_index, n_times),
        "method": read(saved, "method", _method),
        "decomposition": read(saved, "decomposition", typed, str),
        "factors": read(saved, "factors", array, float, n_times, -1),
        "normo": read_optional(saved, "normo", _normo),
        "seed": read(saved, "seed", typed, int),
        "backend": read(saved, "backend", typed, str),
        "solution_path": path,
        "criterion": None
        if path is None
        else read(saved, "criterion", array, float, len(path) + 1),
        "p_values": read_optional(saved, "p_values", array, float, n),
        "intervals": read_optional(saved, "intervals", positions, n_times, n, 2),
        "gradual": read_optional(saved, "gradual", array, bool, n),
        "sizes": read_optional(saved, "sizes", _sizes, n),
        "period": read_optional(saved, "period", typed, int),
        "settings": read(saved, "settings", typed, dict),
        "notes": read(saved, "notes", texts),
        "_spikes": read_optional(saved, "spikes", each, _spike, n_times),
        "_cache": cache,
    }


def _sizes(saved: list[Any], n: int) -> Floats:
    """Null stands for NaN."""
    is_null = [size is None for size in typed(saved, list)]
    sizes = array([0.0 if size is None else size for size in saved], float, n)
    return np.where(is_null, np.nan, sizes)


def _spike(saved: dict[str, Any], n_times: int) -> Spike:
    start, end = (read(saved, name, typed, int) for name in ("start", "end"))
    expect(0 <= start < end <= n_times, "end", "the spike is empty, or outside the times")
    size = read(saved, "size", array, float).item()
    return Spike(start, end, size, read(saved, "summary", typed, str), _mentions(saved))


def _mentions(saved: dict[str, Any]) -> Mentions:
    """Those of an object's summary."""

    def one(own: Any) -> tuple[int, int, str]:
        start, end, account = typed(own, list)
        return typed(start, int), typed(end, int), typed(account, str)

    def checked(values: Any) -> Mentions:
        return Sentence(saved["summary"], each(values, one)).mentions

    return read(saved, "mentions", checked) if "mentions" in saved else ()


def _method(saved: dict[str, Any]) -> Calibrated | Published:
    options = dict(typed(saved, dict))
    return METHODS[check_choice("name", options.pop("name"), METHODS)](**options)


def _normo(saved: dict[str, Any]) -> RankChoice:
    ranks = read(saved, "ranks", array, np.int64, -1)
    return RankChoice(
        rank=read(saved, "rank", typed, int),
        ranks=ranks,
        redundancy=read(saved, "redundancy", array, float, len(ranks)),
        threshold=read(saved, "threshold", typed, float),
    )


def _explanation(saved: dict[str, Any], modes: tuple[str, ...]) -> Explanation:
    tables = read(saved, "tables", each, _table)
    expect(len(tables) == len(modes) + 1, "tables", "each mode and the edges need one")
    kind, summary = (read(saved, name, typed, str) for name in ("kind", "summary"))
    before, after = (read(saved, name, array, np.int64, 2).tolist() for name in ("before", "after"))
    correlations = read_optional(saved, "correlations", each, _correlations, len(modes))
    spans = tuple(before), tuple(after)
    noun = check_choice("cell_noun", saved.get("cell_noun", EDGE), (EDGE, CELL))
    return Explanation(kind, summary, *spans, modes, tables, correlations, _mentions(saved), noun)


def _correlations(saved: dict[str, Any], n_modes: int) -> Correlations:
    entries = read(saved, "entries", decode_index)
    expect(1 < len(entries) <= MAX_ENTRIES, "entries", f"there must be 2 to {MAX_ENTRIES}")
    n_pairs = math.comb(len(entries), 2)
    found = Correlations(
        mode=read(saved, "mode", positions, n_modes).item(),
        entries=entries,
        length=read(saved, "length", typed, int),
        by_cells=read(saved, "by_cells", typed, bool),
        before=read(saved, "before", array, float, n_pairs),
        after=read(saved, "after", array, float, n_pairs),
        scores=read(saved, "scores", array, float, n_pairs),
        chance=read(saved, "chance", array, float).item(),
    )
    for name in "before", "after":
        expect(np.abs(getattr(found, name)).max() <= 1, name, "a correlation is beyond ±1")
    return found


def _table(saved: dict[str, Any]) -> tuple[Any, int]:
    import pandas as pd

    values = read(saved, "values", array, float, -1, len(COLUMNS))
    index = read(saved, "index", decode_index, len(values))
    return pd.DataFrame(values, index, list(COLUMNS)), read(saved, "n_active", typed, int)


def _overview(saved: dict[str, Any], n_times: int, n_segments: int) -> Overview:
    layers, nodes = read(saved, "layers", texts), read(saved, "nodes", texts)
    expect(0 < len(layers) <= MAX_LAYERS, "layers", f"there must be 1 to {MAX_LAYERS}")
    expect(len(nodes) <= MAX_NODES, "nodes", f"there are more than {MAX_NODES}")
    activity = read(saved, "activity", array, float, len(layers), n_times)
    limits = n_segments, len(layers), len(nodes), len(nodes)
    edges = read(saved, "edges", positions, limits, -1, 4)
    sizes = read(saved, "sizes", array, float, len(edges))
    expect((sizes >= 0).all(), "sizes", "one is negative")
    return Overview(layers, activity, nodes, edges, sizes)


def decode_sketch(saved: dict[str, Any], n_times: int, kinds: Collection[str]) -> Sketch:
    nodes, edges = read(saved, "nodes", texts), read(saved, "edges", texts)
    periods = read(saved, "periods", positions, n_times, -1)
    plain: dict[str, Any] = {
        **{name: read(saved, name, typed, str) for name in ("kind", "pattern", "summary")},
        **{name: read(saved, name, typed, int) for name in ("start", "end", "n_nodes", "n_edges")},
    }
    captions = read(saved, "captions", texts) if "captions" in saved else None
    expect(captions is None or len(captions) == len(nodes), "captions", "each node needs one")
    found = Sketch(
        **plain,
        score=read(saved, "score", array, float).item(),
        nodes=nodes,
        captions=captions,
        mentions=_mentions(saved),
        arrows=read(saved, "arrows", positions, (len(nodes), len(nodes), np.inf), -1, 3),
        edges=edges,
        sums=read(saved, "sums", array, float, len(edges), 2),
        periods=periods,
        values=read(saved, "values", array, float, len(periods)),
        quantity=read(saved, "quantity", typed, str),
    )
    check_choice("pattern", found.pattern, PATTERNS[check_choice("kind", found.kind, kinds)])
    is_inside = n_times > 1 and 0 <= found.start < found.end <= n_times
    expect(is_inside, "end", "the window is empty, or outside the times")
    is_active = (found.values >= 0).all() and found.values.any()
    expect(is_active, "values", "one is negative, or none is positive")
    most = GRAPH_SIZES[found.kind]
    expect(0 < len(nodes) <= most, "nodes", f"there must be 1 to {most}")
    expect(found.arrows[:, 2].all(), "arrows", "one has no transfers")
    return found
