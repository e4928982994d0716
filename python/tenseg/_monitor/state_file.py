"""The file of a saved monitor: an uncompressed NumPy archive of plain arrays, with no pickle.

One array, ``document``, holds the bytes of a JSON object. The manual's reference page describes
the format.
"""

from __future__ import annotations

import io
import json
import math
import os
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from tenseg._base.atomic_write import write_atomically
from tenseg._base.checks import check_between, check_integer
from tenseg._base.types import Array
from tenseg._events.options import RowOptions
from tenseg._events.periods import Every, Periods
from tenseg._events.selection import Selection
from tenseg._monitor.component_model import ComponentModel
from tenseg._monitor.ledger_slicer import LedgerSlicer, blank_grid
from tenseg._monitor.migration import migrate_from_1, migrate_from_2
from tenseg._monitor.state import MAX_PERIOD, State, capacity
from tenseg._monitor.units import Units
from tenseg._monitor.window import Window, last
from tenseg._result import codec
from tenseg._result.codec import array, expect, positions, read, read_optional, texts, typed
from tenseg._result.saved_labels import decode_index, encode_index
from tenseg._streams.stabilise import Stabiliser
from tenseg._streams.structure import Structure
from tenseg._tensor import Sparse

FORMAT = "tenseg.monitor"
VERSION = 3

WHAT = "a monitor saved by tenseg"

#: The stabiliser gives no value this large, and undoing it for one could overflow.
_MAX_STABILISED = 360


def save(path: str | os.PathLike[str], state: State | None, watch: Any = None) -> None:
    """``watch`` is how far ``tenseg watch`` has read, which must be saved in the same step."""
    monitor, arrays = _encode(state) if state else (None, {})
    document = {"format": FORMAT, "version": VERSION, "monitor": monitor, "watch": watch}
    buffer = io.BytesIO()
    np.savez(buffer, document=np.frombuffer(json.dumps(document).encode(), np.uint8), **arrays)
    write_atomically(path, buffer.getvalue())


def load(path: str | os.PathLike[str]) -> tuple[State | None, Any]:
    """The two things that `save` was given. The caller checks the second."""
    content = io.BytesIO(Path(path).read_bytes())
    with codec.reading(path, WHAT), zipfile.ZipFile(content) as archive:
        arrays = {}
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            expect(member.compress_type == zipfile.ZIP_STORED, name, "it is compressed")
            # Reading a member whole checks its checksum.
            data = io.BytesIO(archive.read(member))
            arrays[name] = np.lib.format.read_array(data, False)
        document = codec.open_document(arrays["document"].tobytes(), FORMAT, VERSION)
        if document["version"] == 1:
            migrate_from_1(document)
            arrays |= {"origins": np.zeros(1), "scales": np.ones(1)}
        if document["version"] <= 2:
            migrate_from_2(document)
        return read_optional(document, "monitor", _decode, arrays), document["watch"]


def _encode(state: State) -> tuple[dict[str, Any], dict[str, Any]]:
    cells, units, model = state.window.cells, state.window.units, state.model
    indices, values = cells.entries()
    compact = np.array(indices).astype(np.min_scalar_type(-max(cells.shape)))
    arrays = {
        "indices": compact,
        "values": values,
        "readings": model.readings,
        "origins": units.origins,
        "scales": units.scales,
        "unmixing": model.unmixing,
    }
    arrays |= {f"factor{mode}": factor for mode, factor in enumerate(model.factors)}
    for each in model.structures:
        parts = {"basis": each.basis, "centre": each.centre, "loadings": each.loadings}
        arrays |= {f"{name}{each.mode}": part for name, part in parts.items() if part is not None}
    return {
        "false_alarm_every": state.false_alarm_every,
        "period": state.period,
        "modes": state.modes,
        "labels": {mode: encode_index(index) for mode, index in state.labels.items()},
        "ledger": state.ledger and _encode_ledger(state.ledger),
        "announced": dict(state.announced),
        "shape": cells.shape,
        "scale": units.stabiliser.scale,
        **{name: getattr(state, name) for name in ("n_seen", "regime_start", "fitted_at")},
    }, arrays


def _decode(saved: dict[str, Any], arrays: dict[str, Array]) -> State:
    modes = read(saved, "modes", texts)
    shape = tuple(read(saved, "shape", array, np.int64, len(modes)).tolist())
    expect(len(shape) > 1 and min(shape) > 0, "shape", "it needs two or more positive lengths")
    period = check_integer("period", saved["period"], 1, MAX_PERIOD)
    expect(shape[-1] <= capacity(period), "shape", "it has more slices than a monitor keeps")
    n_seen = check_integer("n_seen", saved["n_seen"], shape[-1], 2**62)
    values = read(arrays, "values", array, float, -1)
    expect((np.abs(values) < _MAX_STABILISED).all(), "values", "one is too large to be stabilised")
    limits = np.array(shape)[:, None]
    indices = read(arrays, "indices", positions, limits, len(shape), len(values))
    cells = Sparse.from_entries(shape, list(indices), values)
    ledger = read_optional(saved, "ledger", _decode_ledger)
    model = _decode_model(arrays, len(shape) - 1)
    if ledger:
        expect((*ledger.grid.positions, "time") == modes, "modes", "they are not the ledger's")
        expect(ledger.grid.slice_shape == shape[:-1], "shape", "it is not the ledger's")
        read(saved, "n_seen", ledger.time)  # Raises if that period has no date.
    else:
        expect(tuple(map(len, model.factors)) == shape[:-1], "shape", "it is not the factors'")
    readings = read(arrays, "readings", array, float, -1, model.read(last(cells, 1)).shape[1])
    units = _decode_units(saved["scale"], arrays, shape, can_grow=ledger is not None)
    return State(
        false_alarm_every=check_between(
            "false_alarm_every", saved["false_alarm_every"], 1, math.inf
        ),
        period=period,
        modes=modes,
        labels=read(saved, "labels", _decode_labels, dict(zip(modes, shape, strict=True))),
        ledger=ledger,
        window=Window.of(cells, units, capacity(period)),
        model=replace(model, readings=readings),
        n_seen=n_seen,
        regime_start=check_integer("regime_start", saved["regime_start"], 0, n_seen - 1),
        fitted_at=check_integer("fitted_at", saved["fitted_at"], 0, n_seen),
        announced=read(saved, "announced", _decode_times),
    )


def _decode_labels(saved: dict[str, Any], lengths: dict[str, int]) -> dict[str, Any]:
    return {mode: read(saved, mode, decode_index, lengths[mode]) for mode in typed(saved, dict)}


def _decode_times(saved: dict[str, Any]) -> dict[str, int]:
    return {layer: read(saved, layer, typed, int) for layer in typed(saved, dict)}


def _decode_units(
    scale: Any, arrays: dict[str, Array], shape: tuple[int, ...], can_grow: bool
) -> Units:
    stabiliser = Stabiliser(0.0, check_between("scale", scale, 0, math.inf))
    origins = read(arrays, "origins", array, float, -1)
    scales = read(arrays, "scales", array, float, len(origins))
    is_matrix = len(shape) == 2 and len(origins) == shape[0]
    expect((scales > 0).all(), "scales", "one is not positive")
    expect(is_matrix or scales.tolist() == [1], "scales", "only a matrix's columns have their own")
    # With an origin other than zero, every cell of a slice is stored, so that must be affordable.
    is_dense = not can_grow and math.prod(shape) <= 1000 * (len(arrays["values"]) + 10**5)
    expect(is_matrix or is_dense or not origins.any(), "origins", "sparse data must have 0")
    return Units(stabiliser, origins, scales)


def _decode_model(arrays: dict[str, Array], n_modes: int) -> ComponentModel:
    def matrix(name: str) -> Array:
        return read(arrays, name, array, float, -1, -1)

    structures = [
        Structure(
            mode,
            matrix(f"basis{mode}") if f"basis{mode}" in arrays else None,
            read(arrays, f"centre{mode}", array, float, -1),
            matrix(f"loadings{mode}"),
        )
        for mode in range(n_modes)
        if f"centre{mode}" in arrays
    ]
    factors = tuple(matrix(f"factor{mode}") for mode in range(n_modes))
    return ComponentModel(factors, matrix("unmixing"), tuple(structures))


def _encode_ledger(ledger: LedgerSlicer) -> dict[str, Any]:
    grid = ledger.grid
    return {
        "every": grid.periods.every.text,
        "origin": grid.periods.origin,
        "selection": {
            name: getattr(grid.selection, name) for name in ("top", "binary", "normalise")
        },
        "options": asdict(ledger.options),
        "layers": list(grid.positions["layer"]) if "layer" in grid.positions else None,
        "accounts": list(grid.positions["source"]),
    }


def _decode_ledger(saved: dict[str, Any]) -> LedgerSlicer:
    every = read(saved, "every", Every.parse)
    options = read(saved, "options", lambda given: RowOptions(**given))
    selection = read(saved, "selection", lambda given: Selection(every, **given))
    origin = check_integer("origin", saved["origin"], -(2**62), 2**62)
    layers, accounts = read_optional(saved, "layers", texts), read(saved, "accounts", texts)
    periods = Periods(every, origin, options.timezone)
    grid = blank_grid(selection, periods, None if layers is None else list(layers), list(accounts))
    return LedgerSlicer(grid, options)
