"""Reading a command's files, and printing a summary of what was read."""

from pathlib import Path
from typing import Any

import numpy as np
from typer import Context

import tenseg
from tenseg._base.display import counted
from tenseg._base.warn import noting
from tenseg._cli import flags as o
from tenseg._cli.messages import print_message, stage

_SELECTION = ("every", "start", "end", "top", "binary", "normalise")


def read(context: Context, files: list[Path]) -> Any:
    """The events in ``files``, read according to the flags; or the array in a .npy file."""
    rows = o.row_options(context.params)
    chosen = {name: context.params[name] for name in _SELECTION}
    if any(path.suffix.lower() == ".npy" for path in files):
        defaults = {parameter.name: parameter.default for parameter in context.command.params}
        for name in (name for name, value in (rows | chosen).items() if value != defaults[name]):
            raise ValueError(f"--{name.replace('_', '-')} applies to events, not to a .npy array.")
        return _read_array(files)
    from tenseg._events import read as reader
    from tenseg._events.options import RowOptions
    from tenseg._events.periods import parse_every
    from tenseg._events.selection import Selection

    options = RowOptions(**rows)
    selection = Selection(**chosen | {"every": parse_every(chosen["every"])})
    with noting() as warned, stage("Reading") as show:
        events = reader.read(files, options, selection, show)
    _print_summary(events)
    # The summary has already said what ``every`` is.
    for note in (own for own in events.notes if own not in warned and not own.startswith("every=")):
        print_message(f"note: {note}")
    return events


def _print_summary(events: tenseg.LabelledTensor) -> None:
    """The columns that were chosen, and the numbers of rows that were used and left out."""
    from tenseg._events.ledger.notes import REASONS

    settings = events.settings
    roles = ("time", "date", "source", "target", "layer", "contract", "issuer", "weight", "amount")
    used = [f"{role}={settings[role]}" for role in roles if settings.get(role)]
    if "layer" in events.modes and "layer" not in settings:
        used.append("a layer for each file")
    print_message(
        f"Columns: {', '.join(used)}{'' if 'weight' in settings else '; events are counted'}."
    )
    left = [
        f"{settings[f'rows_{k}']:,} {why}" for k, why in REASONS.items() if f"rows_{k}" in settings
    ]
    rows = counted(settings["rows_used"], "row") + (f" (not {', '.join(left)})" if left else "")
    size = f"{counted(events.shape[-2], 'account')}, {counted(events.shape[-1], 'period')}"
    print_message(f"Used {rows}: {size} of {settings['every']}.")


def _read_array(files: list[Path]) -> Any:
    if len(files) > 1:
        raise ValueError("Give one .npy file, and no others with it.")
    files[0].stat()
    try:
        # With a memory map, a header that claims more than the file holds costs no memory.
        return np.lib.format.open_memmap(files[0], "r")
    except Exception as error:
        raise ValueError(f"{files[0]} is not a .npy file of numbers: {error}") from error
