"""``tenseg episodes``."""

from typing import Annotated, Any

from typer import Context, Option

import tenseg
from tenseg._base.checks import check_choice, check_integer
from tenseg._cli import flags as o
from tenseg._cli.episode_formats import formatted
from tenseg._cli.lead_rows import Rows, rows_text, wanted_lead
from tenseg._cli.messages import shows_progress, stage
from tenseg._cli.reading import given_names, names_in, read, read_both
from tenseg._cli.result_formats import FORMATS
from tenseg._episodes import KINDS


@o.with_flags(o.row_flags, o.file_flags, o.item_flags)
def episodes(
    context: Context,
    files: o.Files,
    kind: Annotated[
        str | None, o.text("Search for only this kind of episode.", "burst|group")
    ] = None,
    limit: Annotated[int, Option(help="How many episodes of each kind to list.", metavar="N")] = 10,
    format: Annotated[str, Option(help="What to print.", metavar="table|json|csv")] = "table",
    names: o.Names = None,
    rows: Rows = None,
    time_axis: Annotated[int | None, o.text("The axis of time in a .npy file.", "N")] = None,
    **flags: Any,
) -> None:
    """Rank the bursts of single accounts, and the groups that deal among themselves."""
    check_choice("--format", format, FORMATS)
    check_integer("--limit", limit, 1)
    if kind is not None:
        check_choice("--kind", kind, KINDS)
    if rows is not None:
        kind, limit = wanted_lead(rows, KINDS)
    named = given_names(names)
    data, transfers = (read(context, files), None) if rows is None else read_both(context, files)
    if rows is not None and transfers is None:
        raise ValueError("A .npy array holds sums, and --rows needs the rows of an export.")
    with stage("Searching"):
        found = tenseg.episodes(
            data, kind=kind, limit=limit, time_axis=time_axis, progress=shows_progress()
        )
    with stage("Reporting"):
        if kind is not None and rows is not None:
            output = rows_text(found, kind, limit, transfers)
        else:
            settings, notes = getattr(data, "settings", {}), getattr(data, "notes", ())
            output = formatted(found, format, settings, notes, names_in(data, named))
    print(output, flush=True)
