"""Reading a command's files, and saying what was read."""

from pathlib import Path
from typing import Any

import numpy as np
from typer import Context

import tenseg
from tenseg._base.display import counted
from tenseg._cli import flags as o
from tenseg._cli.output import say
from tenseg._report.progress import progress_bar

_SELECTION = ("every", "start", "end", "top", "binary", "normalise")


def read(context: Context, files: list[Path], shows_progress: bool) -> Any:
    """The events in ``files``, read as the command's flags say; or the array in a .npy file."""
    options = o.row_options(context.params) | {name: context.params[name] for name in _SELECTION}
    if any(path.suffix.lower() == ".npy" for path in files):
        defaults = {parameter.name: parameter.default for parameter in context.command.params}
        for name in (name for name, value in options.items() if value != defaults[name]):
            raise ValueError(f"--{name.replace('_', '-')} applies to events, not to a .npy array.")
        return _read_array(files)
    with progress_bar(shows_progress) as stage:
        stage("Reading")
        events = tenseg.read_events(files, **options)
    settings = events.settings
    roles = ("time", "date", "source", "target", "layer", "contract", "weight")
    used = [f"{role}={settings[role]}" for role in roles if settings.get(role)]
    if "layer" in events.modes and "layer" not in settings:
        used.append("a layer for each file")
    say(f"Columns: {', '.join(used)}{'' if 'weight' in settings else '; events are counted'}.")
    reasons = {
        "skipped": "bad",
        "failed": "failed",
        "no_receiver": "with no receiver",
        "repeated": "repeated",
        "outside_range": "outside the range",
        "outside_top": "outside --top",
    }
    left = [
        f"{settings[f'rows_{k}']:,} {why}" for k, why in reasons.items() if f"rows_{k}" in settings
    ]
    rows = counted(settings["rows_used"], "row") + (f" (not {', '.join(left)})" if left else "")
    size = f"{counted(events.shape[-2], 'account')}, {counted(events.shape[-1], 'period')}"
    say(f"Used {rows}: {size} of {settings['every']}.")
    return events


def _read_array(files: list[Path]) -> Any:
    if len(files) > 1:
        raise ValueError("Give one .npy file, and no others with it.")
    files[0].stat()
    try:
        # Mapped, so that a header which claims more than the file holds costs no memory.
        return np.lib.format.open_memmap(files[0], "r")
    except Exception as error:
        raise ValueError(f"{files[0]} is not a .npy file of numbers: {error}") from error
