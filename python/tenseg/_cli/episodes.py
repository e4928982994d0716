"""``tenseg episodes``."""

from typing import Annotated, Any

from typer import Context, Option

import tenseg
from tenseg._base.checks import check_choice, check_integer
from tenseg._cli import flags as o
from tenseg._cli.episode_formats import formatted
from tenseg._cli.messages import shows_progress, stage
from tenseg._cli.reading import read
from tenseg._cli.result_formats import FORMATS
from tenseg._episodes import KINDS


@o.with_flags(o.row_flags, o.file_flags)
def episodes(
    context: Context,
    files: o.Files,
    kind: Annotated[
        str | None, o.text("Search for only this kind of episode.", "burst|group")
    ] = None,
    limit: Annotated[int, Option(help="How many episodes of each kind to list.", metavar="N")] = 10,
    format: Annotated[str, Option(help="What to print.", metavar="table|json|csv")] = "table",
    time_axis: Annotated[int | None, o.text("The axis of time in a .npy file.", "N")] = None,
    **flags: Any,
) -> None:
    """Rank the bursts of single accounts, and the groups that deal among themselves."""
    check_choice("--format", format, FORMATS)
    check_integer("--limit", limit, 1)
    if kind is not None:
        check_choice("--kind", kind, KINDS)
    data = read(context, files)
    with stage("Searching"):
        found = tenseg.episodes(
            data, kind=kind, limit=limit, time_axis=time_axis, progress=shows_progress()
        )
    with stage("Reporting"):
        output = formatted(found, format, getattr(data, "settings", {}), getattr(data, "notes", ()))
    print(output, flush=True)
