"""A case as JSON values, and back. Each part is an object, with the fields in `model`."""

from __future__ import annotations

import dataclasses
import math
import types
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from tenseg._case.labelling import check_explorer
from tenseg._case.model import Case, Flows, Trace
from tenseg._episodes import FLOW_KINDS
from tenseg._episodes.shared.services import SERVICE
from tenseg._result.codec import each, expect, read, typed
from tenseg._result.result_file import decode_sketch, encode_sketch
from tenseg._result.saved_labels import decode_index, encode_index
from tenseg._result.sketch import Sketch

_fields = cache(get_type_hints)


def encode(part: Any) -> Any:
    if isinstance(part, Sketch):
        return encode_sketch(part)
    if dataclasses.is_dataclass(part):
        return {name: encode(value) for name, value in vars(part).items()}
    if isinstance(part, tuple):
        return list(map(encode, part))
    return encode_index(part) if hasattr(part, "to_flat_index") else part


def decode(saved: Any, n_changes: int, n_episodes: int, n_times: int) -> Case:
    """The counts are those of the result that it belongs to."""
    case: Case = _decoded(saved, Case)
    expect(len(case.traces) == n_changes, "traces", "each change needs its own")
    expect(len(case.dossiers) == n_episodes, "dossiers", "each episode needs one")
    findings = case.layers.findings if case.layers else ()
    traces = [*(t for own in case.traces for t in own), case.total, *(f.trace for f in findings)]
    times = [own.times[-1] for own in traces if isinstance(own, Trace)]
    times += [own.start for own in findings]
    expect(max(times, default=0) < n_times, "traces", "one is outside the times")
    expect(max(case.roles.values(), default=0) <= SERVICE, "roles", "one is unknown")
    read(saved, "explorer", check_explorer)
    return case


def _decoded(saved: Any, kind: Any) -> Any:
    """Check a value against its field's type. Every integer in a case is a count or a place."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is types.UnionType:
        return None if saved is None else _decoded(saved, parts[0])
    if origin is tuple and parts[-1] is ...:
        return each(saved, _decoded, parts[0])
    if origin is tuple:
        expect(len(typed(saved, list)) == len(parts), "length", f"it is not {len(parts)}")
        return tuple(read(saved, i, _decoded, part) for i, part in enumerate(parts))
    if origin is dict:
        return {key: read(saved, key, _decoded, parts[1]) for key in typed(saved, dict)}
    if kind is Flows:
        times = read(saved, "times", decode_index)
        sketches = read(saved, "sketches", each, decode_sketch, len(times), FLOW_KINDS)
        expect(all(own.end < len(times) for own in sketches), "times", "a window outlasts them")
        rest = {
            name: read(saved, name, _decoded, _fields(kind)[name])
            for name in ("dossiers", "share", "within")
        }
        return Flows(sketches=sketches, times=times, **rest)
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        return kind(
            **{name: read(saved, name, _decoded, own) for name, own in _fields(kind).items()}
        )
    value = typed(float(saved) if kind is float and type(saved) is int else saved, kind)
    if (kind is float and not math.isfinite(value)) or (kind is int and not 0 <= value < 2**63):
        raise ValueError(f"{value!r:.40} is out of range")
    return value
