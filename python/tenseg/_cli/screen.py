"""``tenseg screen``."""

from typing import Annotated, Any

from typer import Context, Option

import tenseg
from tenseg._api.flows import search_flows
from tenseg._api.screen import screened
from tenseg._base.checks import check_choice, check_integer
from tenseg._cli import flags
from tenseg._cli.closer import closer_command, given_within
from tenseg._cli.formats import FORMATS
from tenseg._cli.messages import print_message, printing_warnings, shows_progress, stage
from tenseg._cli.reading import given_names, names_in, read_both
from tenseg._cli.screen_formats import Screened
from tenseg._cli.shares import ranked_shares
from tenseg._screen import KINDS

#: The rows of a table, unless ``--limit`` is given.
_SHORT = 10


@flags.with_flags(
    flags.row_flags, flags.file_flags, flags.amount_flags, flags.item_flags, without=("weight",)
)
def screen(
    context: Context,
    files: flags.Files,
    alpha: Annotated[
        float, Option(help="The chance of any false change in the whole table.", metavar="P")
    ] = 0.01,
    period: Annotated[
        str | None, flags.text("A cycle that is not a change, such as 7 for days.", "N|auto")
    ] = None,
    kind: Annotated[str | None, flags.text("List only this kind.", "|".join(KINDS))] = None,
    limit: Annotated[
        int | None,
        flags.text(f"How many rows to list. [default: {_SHORT} in a table, or all]", "N"),
    ] = None,
    within: flags.Within = flags.DEFAULT_WITHIN,
    format: flags.Format = "table",
    names: flags.Names = None,
    time_axis: flags.TimeAxis = None,
    **_: Any,
) -> None:
    """Find which tokens, or other layers, changed or spiked, and when."""
    from tenseg._episodes.flows.clock import parse_within

    check_choice("--format", format, FORMATS)
    if limit is not None:
        check_integer("--limit", limit, 1)
    if kind is not None:
        check_choice("--kind", kind, KINDS)
    method = tenseg.Calibrated(alpha=alpha, period=flags.period_of(period))
    parse_within(within)
    warned: list[str] = []
    with printing_warnings(warned):
        named = given_names(names)
        events, transfers = read_both(context, files, weighs=True)
        named = names_in(events, named)
        with stage("Searching") as show:
            screening = screened(events, method, time_axis, None, shows_progress())
            summaries = [sentence.named(named) for sentence in screening.sentences]
            table = screening.table.assign(summary=summaries, id=screening.ids)
            shares, more_notes = _shares(transfers, within, show)
    notes = [*screening.table.attrs["notes"], *more_notes]
    if shares and context.params["top"]:
        notes.append("The round trips are of all accounts, whatever --top says.")
    news = [note for note in notes if note not in (*warned, *getattr(events, "notes", ()))]
    found = Screened(table if kind is None else table[table["kind"] == kind], shares, kind, limit)
    if format == "json":
        settings = {**getattr(events, "settings", {}), "alpha": alpha, "period": method.period}
        print(found.as_json(settings | {"within": within}, notes), flush=True)
    elif format == "csv":
        print(found.as_csv(), flush=True)
        for note in news:
            print_message(f"note: {note}")
    else:
        commands = (
            [] if transfers is None else _commands(context, found, events.settings, transfers)
        )
        print(found.as_text(limit or _SHORT, news, commands), flush=True)


def _shares(transfers: Any, within: str, show: Any) -> tuple[list[dict[str, Any]], list[str]]:
    """Each layer's share of volume in round trips, if there is anything to follow; and notes."""
    from tenseg._episodes.flows.clock import length_of, parse_within

    if transfers is None or not {"amount", "item"} & set(transfers.columns):
        return [], []
    try:
        length_of(parse_within(within), transfers.dtypes["time"].kind == "M")
    except ValueError as error:
        return [], [f"Round trips were not sought: {error}"]
    searched = search_flows(transfers, within, False, None, show)
    return ranked_shares(searched), list(searched.notes())


def _commands(context: Context, found: Screened, settings: Any, transfers: Any) -> list[str]:
    """For the layer that leads the table, and the one with the most in round trips."""
    commands, given = [], context.params
    if len(found.table):
        first = found.table.iloc[0]
        more = {}
        if first["measure"] == "amount" and isinstance(settings["weight"], str):
            # Unlike an amount, a weight may not be missing, even in another layer.
            more["weight"] = settings["weight"]
            more |= {"bad_rows": "skip"} if transfers["amount"].hasnans else {}
        # A layer on its own starts at its launch and stops at its silence, so detect sees neither.
        name = "episodes" if first["kind"] in ("launch", "silence") else "detect"
        more |= {"period": given["period"]} if name == "detect" else {}
        unused = ("item", "no_amount", "normalise", *["amount"] * (given["min_amount"] is None))
        commands.append(closer_command(context, name, first["layer"], unused, **more))
    if found.washed:
        unused = "binary", "normalise", "top"
        within = given_within(context)
        layer = found.washed[0].get("layer")
        commands.append(closer_command(context, "flows", layer, unused, within=within))
    return commands
