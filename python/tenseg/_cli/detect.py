"""``tenseg detect``."""

import os
import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Context, Option

import tenseg
from tenseg._base.checks import check_choice
from tenseg._cli import flags as o
from tenseg._cli.output import FORMATS, check_writable, say
from tenseg._cli.reading import read
from tenseg._methods import METHODS
from tenseg._report.progress import progress_bar


@o.with_flags(o.row_flags, o.file_flags)
def detect(
    context: Context,
    files: o.Files,
    report: Annotated[Path | None, o.text("Write an HTML report.", "FILE")] = None,
    save: Annotated[Path | None, o.text("Save the result for tenseg.load_result.", "FILE")] = None,
    format: Annotated[str, Option(help="What to print.", metavar="table|json|csv")] = "table",
    method: Annotated[str, Option(metavar="calibrated|published")] = "calibrated",
    alpha: Annotated[
        float | None, o.text("The chance of a false change. [default: 0.01]", "P")
    ] = None,
    min_size: Annotated[int | None, o.text("The shortest segment. [default: 4]", "N")] = None,
    period: Annotated[
        str | None, o.text("A cycle that is no change, such as 7 for days.", "N|auto")
    ] = None,
    rank: Annotated[str | None, o.text("The number of components.", "N|normo")] = None,
    decomposition: Annotated[str, Option(metavar="cp|hosvd|nonnegative")] = "cp",
    time_axis: Annotated[int | None, o.text("The axis of time in a .npy file.", "N")] = None,
    seed: Annotated[int, Option(help="Seeds any random start.", metavar="N")] = 0,
    **flags: Any,
) -> None:
    """Find the changes in an export of transfers, or in an array."""
    write = FORMATS[check_choice("--format", format, FORMATS)]
    chosen = _method(method, {"alpha": alpha, "min_size": min_size, "period": _period(period)})
    _check_outputs([path for path in (report, save) if path], files)
    shows_progress = sys.stderr.isatty()
    result = tenseg.detect(
        read(context, files, shows_progress),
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


def _period(given: str | None) -> int | str | None:
    if given is None or given == "auto":
        return given
    try:
        return int(given)
    except ValueError:
        problem = f"{given!r} is neither a whole number nor auto"
        raise BadParameter(problem, param_hint="'--period'") from None


def _method(name: str, options: Mapping[str, Any]) -> tenseg.Calibrated | tenseg.Published:
    kind = METHODS[check_choice("--method", name, METHODS)]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"--{option.replace('_', '-')} does not apply to the {name} method.")
    return kind(**given)


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Before the work, not after it."""
    from tenseg._events.formats.inputs import paths_of

    found = (path for given in inputs if outputs for path, _ in paths_of(given, []))
    taken = set(map(os.path.realpath, found))
    for path in outputs:
        if os.path.realpath(path) in taken:
            raise ValueError(f"Writing {path} would overwrite another file of this command.")
        check_writable(path)
        taken.add(os.path.realpath(path))
