"""``tenseg flows``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from tenseg._api.flows import ranked_flows
from tenseg._base.atomic_write import write_atomically
from tenseg._base.checks import check_choice, check_integer
from tenseg._base.display import counted
from tenseg._case.row_csv import rows_as_csv
from tenseg._cli import flags
from tenseg._cli.episode_formats import formatted
from tenseg._cli.formats import FORMATS
from tenseg._cli.lead_rows import Rows, rows_text, wanted_lead
from tenseg._cli.messages import print_message, stage
from tenseg._cli.reading import given_names, names_in, read_transfers
from tenseg._cli.shares import ranked_shares, shares_table
from tenseg._episodes import FLOW_KINDS

#: The most layers that the table lists. JSON has them all.
_MAX_LAYERS = 30


@flags.with_flags(
    flags.row_flags,
    flags.file_flags,
    flags.amount_flags,
    flags.item_flags,
    without=("weight", "binary", "normalise", "top"),
)
def flows(
    context: Context,
    files: flags.Files,
    kind: Annotated[
        str | None, flags.text("Search for only this kind.", "round-trip|chain")
    ] = None,
    limit: Annotated[int, Option(help="How many of each kind to list.", metavar="N")] = 10,
    within: flags.Within = flags.DEFAULT_WITHIN,
    format: flags.Format = "table",
    names: flags.Names = None,
    rows: Rows = None,
    marked: Annotated[
        Path | None, flags.text("Write the rows that are in round trips to this CSV file.", "FILE")
    ] = None,
    every: Annotated[
        str | None, flags.text("Any whole number says that the times count blocks or steps.", "N")
    ] = None,
    **_: Any,
) -> None:
    """Follow the money: rank the round trips and the chains."""
    from tenseg._episodes.flows.clock import parse_within

    check_choice("--format", format, FORMATS)
    check_integer("--limit", limit, 1)
    parse_within(within)
    if kind is not None:
        check_choice("--kind", kind.replace("-", " "), FLOW_KINDS)
    if rows is not None:
        kind, limit = wanted_lead(rows, FLOW_KINDS)
    flags.check_outputs([marked] if marked else [], context.params)
    named = given_names(names)
    transfers = read_transfers(context, files)
    with stage("Searching") as show:
        found, searched = ranked_flows(transfers, kind, limit, within, None, show)
        layers = ranked_shares(searched)
    settings = transfers.attrs["settings"] | {"within": within}
    own_notes = searched.notes()
    notes = [*transfers.attrs["notes"], *own_notes]
    if kind is not None and rows is not None:
        output, format = rows_text(found, kind, limit, transfers), "csv"
    else:
        output = formatted(
            found, format, settings, notes, names_in(transfers, named), layers=layers
        )
    print(output, flush=True)
    if format == "table":
        print(f"\n{shares_table(layers, _MAX_LAYERS)}", flush=True)
    elif format == "csv":
        for note in own_notes:
            print_message(f"note: {note}")
    if marked is not None:
        washed = transfers[searched.marks(transfers)]
        write_atomically(marked, rows_as_csv(washed).encode(errors="backslashreplace"))
        print_message(f"Wrote {counted(len(washed), 'row')} to {marked}.")
