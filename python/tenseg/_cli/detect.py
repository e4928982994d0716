"""``tenseg detect``."""

import os
import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Context, Option

import tenseg
from tenseg._base.checks import check_choice
from tenseg._base.text import counted
from tenseg._cli import options as o
from tenseg._cli.output import FORMATS, check_writable, say
from tenseg._methods import METHODS
from tenseg._report.progress import progress_bar

_SELECTION = ("every", "start", "end", "top", "binary", "normalise")


def detect(
    context: Context,
    files: Annotated[list[Path], Argument(help="CSV, TSV, gzip, Parquet or xlsx; or one .npy.")],
    every: Annotated[str | None, o.text(f"{o.EVERY} [default: 1D]", "LENGTH")] = None,
    report: Annotated[Path | None, o.text("Write an HTML report.", "FILE")] = None,
    save: Annotated[Path | None, o.text("Save the result for tenseg.load_result.", "FILE")] = None,
    format: Annotated[str, Option(help="What to print.", metavar="table|json|csv")] = "table",
    time: o.Time = None,
    source: o.Source = None,
    target: o.Target = None,
    layer: o.Layer = None,
    no_layers: o.NoLayers = False,
    weight: o.Weight = None,
    columns: o.Columns = None,
    start: Annotated[str | None, o.text("The first date to keep.", "DATE")] = None,
    end: Annotated[str | None, o.text("The last date to keep.", "DATE")] = None,
    top: Annotated[int | None, o.text("Keep only the busiest N accounts.", "N")] = None,
    binary: o.Binary = False,
    normalise: o.Normalise = False,
    sheet: Annotated[str | None, o.text("The workbook's sheet.")] = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    dayfirst: o.Dayfirst = None,
    time_unit: o.TimeUnit = None,
    timezone: o.Timezone = "UTC",
    bad_rows: Annotated[
        str, Option(help="Stop at a bad row, or warn.", metavar="error|skip")
    ] = "error",
    method: Annotated[str, Option(metavar="calibrated|published")] = "calibrated",
    alpha: Annotated[
        float | None, o.text("The chance of a false change. [default: 0.01]", "P")
    ] = None,
    min_size: Annotated[int | None, o.text("The shortest segment. [default: 4]", "N")] = None,
    period: o.Period = None,
    rank: Annotated[str | None, o.text("The number of components.", "N|normo")] = None,
    decomposition: Annotated[str, Option(metavar="cp|hosvd|nonnegative")] = "cp",
    time_axis: Annotated[int | None, o.text("The axis of time in a .npy file.", "N")] = None,
    seed: Annotated[int, Option(help="Seeds any random start.", metavar="N")] = 0,
) -> None:
    """Find the changes in an export of transfers, or in an array."""
    write = FORMATS[check_choice("--format", format, FORMATS)]
    chosen = _method(method, {"alpha": alpha, "min_size": min_size, "period": period})
    _check_outputs([path for path in (report, save) if path], files)
    shows_progress = sys.stderr.isatty()
    result = tenseg.detect(
        _read(context, files, shows_progress),
        method=chosen,
        rank=int(rank) if rank and rank.lstrip("-").isdecimal() else rank,
        decomposition=decomposition,
        time_axis=time_axis,
        seed=seed,
        progress=shows_progress,
    )
    with progress_bar(shows_progress) as stage:
        stage("Explaining")
        output = write(result)
        for path, store in (report, result.report), (save, result.save):
            if path:
                store(path)
    print(output, flush=True)
    for path in filter(None, (report, save)):
        say(f"Wrote {path}.")


def _method(name: str, options: Mapping[str, Any]) -> tenseg.Calibrated | tenseg.Published:
    kind = METHODS[check_choice("--method", name, METHODS)]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"--{option.replace('_', '-')} does not apply to the {name} method.")
    return kind(**given)


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Before the work, not after it."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in outputs:
        if os.path.realpath(path) in taken:
            raise ValueError(f"Writing {path} would overwrite another file of this command.")
        check_writable(path)
        taken.add(os.path.realpath(path))


def _read(context: Context, files: list[Path], shows_progress: bool) -> Any:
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
    if "encoding" in settings:
        say(f"Read as {settings['encoding']}. If names look wrong, set --encoding.")
    reasons = {
        "skipped": "bad",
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
