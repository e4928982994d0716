"""``tenseg flows``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from tenseg._api.flows import ranked_flows
from tenseg._base.atomic_write import write_atomically
from tenseg._base.checks import check_choice, check_integer
from tenseg._base.display import aligned, counted, number_text, printable, spreadsheet_safe
from tenseg._cli import flags as o
from tenseg._cli.episode_formats import formatted
from tenseg._cli.messages import print_message, stage
from tenseg._cli.reading import read_transfers
from tenseg._cli.result_formats import FORMATS
from tenseg._episodes import FLOW_KINDS

#: The table lists at most so many layers. JSON has them all.
_MAX_LAYERS = 30


@o.with_flags(o.row_flags, o.file_flags, without=("weight", "binary", "normalise", "top"))
def flows(
    context: Context,
    files: o.Files,
    kind: Annotated[str | None, o.text("Search for only this kind.", "round-trip|chain")] = None,
    limit: Annotated[int, Option(help="How many of each kind to list.", metavar="N")] = 10,
    within: Annotated[
        str, Option(help="How long money is followed, or for how many blocks.", metavar="LENGTH")
    ] = "30D",
    format: Annotated[str, Option(help="What to print.", metavar="table|json|csv")] = "table",
    marked: Annotated[
        Path | None, o.text("Write the rows that are in round trips to this CSV file.", "FILE")
    ] = None,
    amount: Annotated[
        str | None,
        Option(
            "--amount",
            "--weight",
            help="The column of amounts.",
            metavar="NAME",
            show_default=False,
        ),
    ] = None,
    no_amount: Annotated[
        bool, Option("--no-amount", help="Read no amounts, as when they are quantities of items.")
    ] = False,
    item: Annotated[str | None, o.text("The column of items, such as NFTs' IDs.")] = None,
    every: Annotated[
        str | None, o.text("Any whole number says that the times count blocks or steps.", "N")
    ] = None,
    **flags: Any,
) -> None:
    """Follow the money: rank the round trips and the chains."""
    from tenseg._episodes.flows.clock import parse_within

    check_choice("--format", format, FORMATS)
    check_integer("--limit", limit, 1)
    parse_within(within)
    if kind is not None:
        check_choice("--kind", kind.replace("-", " "), FLOW_KINDS)
    if marked is not None:
        o.check_writable(marked)
        if marked.exists() and any(path.exists() and marked.samefile(path) for path in files):
            raise ValueError(f"{marked} is the input. Give --marked another name.")
    transfers = read_transfers(context, files)
    with stage("Searching") as show:
        found, searched = ranked_flows(transfers, kind, limit, within, None, show)
        shares = searched.shares().sort_values(["share", "transfers"], ascending=False)
    settings = transfers.attrs["settings"] | {"within": within}
    own_notes, layers = searched.notes(), shares.to_dict("records")
    notes = [*transfers.attrs["notes"], *own_notes]
    print(formatted(found, format, settings, notes, layers=layers), flush=True)
    if format == "table":
        print(f"\n{_shares_table(layers)}", flush=True)
    elif format == "csv":
        for note in own_notes:
            print_message(f"note: {note}")
    if marked is not None:
        rows = transfers[searched.marks(transfers)]
        write_atomically(marked, _as_csv(rows).encode(errors="backslashreplace"))
        print_message(f"Wrote {counted(len(rows), 'row')} to {marked}.")


def _shares_table(layers: list[dict[str, Any]]) -> str:
    def row(own: dict[str, Any]) -> list[str]:
        share = "<0.1%" if 0 < own["share"] < 0.001 else f"{own['share']:.1%}"
        counts = (f"{own[name]:,}" for name in ("transfers", "round_trip_transfers"))
        volumes = (number_text(own[name]) for name in ("volume", "round_trip_volume"))
        return [printable(own.get("layer", "all")), *counts, *volumes, share]

    header = ["layer", "transfers", "in round trips", "volume", "in round trips", "share of volume"]
    table = aligned([header, *map(row, layers[:_MAX_LAYERS])])
    if len(layers) > _MAX_LAYERS:
        table += (
            f"\n--format json also has the other {counted(len(layers) - _MAX_LAYERS, 'layer')}."
        )
    return table


def _as_csv(rows: Any) -> str:
    texts = [name for name in rows if rows.dtypes[name].kind not in "iufM"]
    safe = {name: rows[name].astype(object).map(spreadsheet_safe) for name in texts}
    return rows.assign(**safe).to_csv(index=False, lineterminator="\n")
