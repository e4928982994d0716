"""A monitor as a versioned file: an uncompressed NumPy archive of plain arrays, with no pickle."""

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
from tenseg._events.building.selection import Selection
from tenseg._events.options import RowOptions
from tenseg._events.periods import Every, Periods
from tenseg._monitor.ledger import Ledger, blank_grid
from tenseg._monitor.migration import migrate_from_1
from tenseg._monitor.model import Model
from tenseg._monitor.state import MAX_PERIOD, State, capacity
from tenseg._monitor.units import Units
from tenseg._monitor.window import Window, last
from tenseg._result import codec
from tenseg._result.codec import array, require, texts, typed
from tenseg._streams.stabilise import Stabiliser
from tenseg._streams.structure import Structure
from tenseg._tensor import Sparse

FORMAT = "tenseg.monitor"
VERSION = 2

WHAT = "a monitor saved by tenseg"


def save(path: str | os.PathLike[str], state: State | None, watch: Any = None) -> None:
    """``watch`` is the position of ``tenseg watch``, which must be saved in the same step."""
    monitor, arrays = _encode(state) if state else (None, {})
    document = {"format": FORMAT, "version": VERSION, "monitor": monitor, "watch": watch}
    buffer = io.BytesIO()
    np.savez(buffer, document=np.frombuffer(json.dumps(document).encode(), np.uint8), **arrays)
    write_atomically(path, buffer.getvalue())


def load(path: str | os.PathLike[str]) -> tuple[State | None, Any]:
    content = io.BytesIO(Path(path).read_bytes())
    with codec.reading(path, WHAT), zipfile.ZipFile(content) as archive:
        arrays = {}
        for member in archive.infolist():
            require(member.compress_type == zipfile.ZIP_STORED, "the archive's compression")
            # Reading a member whole checks its checksum.
            data = io.BytesIO(archive.read(member))
            arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(data, False)
        document = codec.open_document(arrays["document"].tobytes(), FORMAT, VERSION)
        if document["version"] == 1:
            migrate_from_1(document)
            arrays |= {"origins": np.zeros(1), "scales": np.ones(1)}
        saved = document["monitor"]
        return None if saved is None else _decode(saved, arrays), document["watch"]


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
        "labels": {mode: codec.encode_index(index) for mode, index in state.labels.items()},
        "ledger": state.ledger and _encode_ledger(state.ledger),
        "announced": dict(state.announced),
        "shape": cells.shape,
        "scale": units.stabiliser.scale,
        **{name: getattr(state, name) for name in ("n_seen", "regime_start", "fitted_at")},
    }, arrays


def _decode(saved: dict[str, Any], arrays: dict[str, Array]) -> State:
    modes = texts(saved["modes"])
    shape = tuple(array(saved["shape"], np.int64, len(modes)).tolist())
    period = check_integer("period", saved["period"], 1, MAX_PERIOD)
    n_seen = check_integer("n_seen", saved["n_seen"], shape[-1], 2**62)
    require(len(shape) > 1 and min(shape) > 0 and shape[-1] <= capacity(period), "the shape")
    values = array(arrays["values"], float, -1)
    require((np.abs(values) < 360).all(), "a stabilised value")
    cells = Sparse.from_entries(
        shape, list(array(arrays["indices"], np.int64, len(shape), len(values))), values
    )
    labels = {mode: codec.decode_index(index) for mode, index in saved["labels"].items()}
    require(all(len(labels[m]) == shape[modes.index(m)] for m in labels), "the number of labels")
    ledger = None if saved["ledger"] is None else _decode_ledger(saved["ledger"])
    model = _decode_model(arrays, len(shape) - 1)
    if ledger:
        require((*ledger.grid.positions, "time") == modes, "the modes' names")
        require(ledger.grid.slice_shape == shape[:-1], "the number of labels")
        ledger.time(n_seen)
    else:
        require(tuple(map(len, model.factors)) == shape[:-1], "the model's shape")
    readings = array(arrays["readings"], float, -1, model.read(last(cells, 1)).shape[1])
    units = _decode_units(saved["scale"], arrays, shape, can_grow=ledger is not None)
    return State(
        false_alarm_every=check_between(
            "false_alarm_every", saved["false_alarm_every"], 1, math.inf
        ),
        period=period,
        modes=modes,
        labels=labels,
        ledger=ledger,
        window=Window.of(cells, units, capacity(period)),
        model=replace(model, readings=readings),
        n_seen=n_seen,
        regime_start=check_integer("regime_start", saved["regime_start"], 0, n_seen - 1),
        fitted_at=check_integer("fitted_at", saved["fitted_at"], 0, n_seen),
        announced={key: typed(time, int) for key, time in saved["announced"].items()},
    )


def _decode_units(
    scale: Any, arrays: dict[str, Array], shape: tuple[int, ...], can_grow: bool
) -> Units:
    stabiliser = Stabiliser(0.0, check_between("scale", scale, 0, math.inf))
    origins = array(arrays["origins"], float, -1)
    scales = array(arrays["scales"], float, len(origins))
    is_matrix = len(shape) == 2 and len(origins) == shape[0]
    require((is_matrix or scales.tolist() == [1]) and (scales > 0).all(), "a scale")
    # An origin makes every cell a stored value.
    is_dense = not can_grow and math.prod(shape) <= 1000 * (len(arrays["values"]) + 10**5)
    require(is_matrix or is_dense or not origins.any(), "the origin")
    return Units(stabiliser, origins, scales)


def _decode_model(arrays: dict[str, Array], n_modes: int) -> Model:
    def matrix(name: str) -> Array:
        return array(arrays[name], float, -1, -1)

    structures = [
        Structure(
            mode,
            matrix(f"basis{mode}") if f"basis{mode}" in arrays else None,
            array(arrays[f"centre{mode}"], float, -1),
            matrix(f"loadings{mode}"),
        )
        for mode in range(n_modes)
        if f"centre{mode}" in arrays
    ]
    factors = tuple(matrix(f"factor{mode}") for mode in range(n_modes))
    return Model(factors, matrix("unmixing"), tuple(structures))


def _encode_ledger(ledger: Ledger) -> dict[str, Any]:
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


def _decode_ledger(saved: dict[str, Any]) -> Ledger:
    every = Every.parse(saved["every"])
    options = RowOptions(**saved["options"])
    origin = check_integer("origin", saved["origin"], -(2**62), 2**62)
    periods = Periods(every, origin, options.timezone)
    layers = None if saved["layers"] is None else list(texts(saved["layers"]))
    grid = blank_grid(
        Selection(every, **saved["selection"]), periods, layers, list(texts(saved["accounts"]))
    )
    return Ledger(grid, options)
