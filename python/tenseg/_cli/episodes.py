"""``tenseg episodes``."""

from typing import Annotated, Any

from typer import Context, Option

import tenseg
from tenseg._base.checks import check_choice, check_integer
from tenseg._cli import flags
from tenseg._cli.episode_formats import formatted
from tenseg._cli.formats import FORMATS
from tenseg._cli.lead_rows import Rows, rows_text, wanted_lead
from tenseg._cli.messages import shows_progress, stage
from tenseg._cli.reading import given_names, names_in, read, read_both
from tenseg._episodes import KINDS


@flags.with_flags(flags.row_flags, flags.file_flags, flags.item_flags)
def episodes(
    context: Context,
    files: flags.Files,
    kind: Annotated[
        str | None, flags.text("Search for only this kind of episode.", "burst|group")
    ] = None,
    limit: Annotated[int, Option(help="How many episodes of each kind to list.", metavar="N")] = 10,
    format: flags.Format = "table",
    names: flags.Names = None,
    rows: Rows = None,
    time_axis: flags.TimeAxis = None,
    **_: Any,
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
