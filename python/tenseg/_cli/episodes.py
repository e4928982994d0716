"""``tenseg episodes``."""

import csv
import io
import json
from typing import Annotated, Any

from typer import Context, Option

import tenseg
from tenseg._base.checks import check_choice, check_integer
from tenseg._base.display import label_text, spreadsheet_safe
from tenseg._cli import flags as o
from tenseg._cli.messages import shows_progress, stage
from tenseg._cli.reading import read
from tenseg._episodes import KINDS
from tenseg._report.episode_text import FIELDS, plain_fields
from tenseg._result.saved_labels import plain_label

#: The JSON output lists at most this many of an episode's edges.
_MAX_EDGES = 1000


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
    write = _FORMATS[check_choice("--format", format, _FORMATS)]
    check_integer("--limit", limit, 1)
    if kind is not None:
        check_choice("--kind", kind, KINDS)
    data = read(context, files)
    with stage("Searching"):
        found = tenseg.episodes(
            data, kind=kind, limit=limit, time_axis=time_axis, progress=shows_progress()
        )
    with stage("Reporting"):
        output = write(found, data)
    print(output, flush=True)


def _as_table(found: tenseg.Episodes, data: Any) -> str:
    return str(found)


def _as_json(found: tenseg.Episodes, data: Any) -> str:
    def plain(value: Any) -> Any:
        return None if value is None else plain_label(value)

    def described(episode: tenseg.Episode) -> dict[str, Any]:
        rows = episode.edges.head(_MAX_EDGES).to_dict("records")
        return plain_fields(episode) | {
            "n_edges": len(episode.edges),
            "edges": [{name: plain(value) for name, value in row.items()} for row in rows],
        }

    document = {
        "episodes": list(map(described, found)),
        "settings": dict(getattr(data, "settings", {})),
        "notes": getattr(data, "notes", ()),
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _as_csv(found: tenseg.Episodes, data: Any) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, tuple):
            # Each name is made safe, as a spreadsheet may split the cell at the semicolons.
            return "; ".join(str(spreadsheet_safe(label_text(label))) for label in value)
        return spreadsheet_safe(label_text(value) if hasattr(value, "isoformat") else value)

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(["episode", *FIELDS])
    for number, episode in enumerate(found):
        writer.writerow([number, *(cell(getattr(episode, name)) for name in FIELDS)])
    return buffer.getvalue().removesuffix("\n")


_FORMATS = {"table": _as_table, "json": _as_json, "csv": _as_csv}
