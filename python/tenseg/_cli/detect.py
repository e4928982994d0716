"""``tenseg detect``."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import tenseg
from tenseg._base.checks import check_choice
from tenseg._base.display import counted
from tenseg._cli import flags
from tenseg._cli.closer import report_commands
from tenseg._cli.formats import FORMATS
from tenseg._cli.interrupt import prompt_interrupt
from tenseg._cli.messages import print_message, printing_warnings, shows_progress, stage
from tenseg._cli.reading import given_names, is_pipe, names_in, read, read_both
from tenseg._cli.result_formats import formatted
from tenseg._methods import METHODS
from tenseg._report.progress import ShowProgress, progress_bar
from tenseg._result.record import is_export, overview_of


@flags.with_flags(flags.row_flags, flags.file_flags, flags.item_flags)
def detect(
    context: Context,
    files: flags.Files,
    report: Annotated[Path | None, flags.text("Write an HTML report.", "FILE")] = None,
    save: Annotated[
        Path | None, flags.text("Save the result for tenseg.load_result.", "FILE")
    ] = None,
    names: flags.Names = None,
    explorer: Annotated[
        str | None, flags.text("Link the report's accounts and hashes to this explorer.", "URL")
    ] = None,
    within: flags.Within = flags.DEFAULT_WITHIN,
    format: flags.Format = "table",
    method: Annotated[
        str,
        Option(
            help="calibrated limits false alarms; published is the article's method.",
            metavar="calibrated|published",
        ),
    ] = "calibrated",
    alpha: Annotated[
        float | None,
        flags.text(
            "The chance of reporting a change in data that has none. [default: 0.01]",
            "P",
        ),
    ] = None,
    min_size: Annotated[
        int | None, flags.text("The fewest periods between two changes. [default: 4]", "N")
    ] = None,
    period: Annotated[
        str | None,
        flags.text(
            "The length of a seasonal cycle to allow for, such as 7 for daily data.", "N|auto"
        ),
    ] = None,
    rank: Annotated[
        str | None,
        flags.text("The number of components in the decomposition; normo chooses it.", "N|normo"),
    ] = None,
    decomposition: Annotated[
        str, Option(help="The tensor decomposition.", metavar="cp|hosvd|nonnegative")
    ] = "cp",
    time_axis: flags.TimeAxis = None,
    seed: Annotated[
        int, Option(help="The seed for the decomposition's random start.", metavar="N")
    ] = 0,
    **_: Any,
) -> None:
    """Find the changes in an export of transfers, or in an array."""
    check_choice("--format", format, FORMATS)
    chosen = _method(
        method, {"alpha": alpha, "min_size": min_size, "period": flags.period_of(period)}
    )
    outputs = [path for path in (report, save) if path]
    flags.check_outputs(outputs, context.params)
    if explorer is not None and not outputs:
        raise ValueError("--explorer makes links in a report, so it needs --report or --save.")
    if within != flags.DEFAULT_WITHIN and not outputs:
        raise ValueError("--within is for a report's leads, so it needs --report or --save.")
    if outputs:
        from tenseg._case.labelling import check_explorer
        from tenseg._episodes.flows.clock import parse_within

        explorer = check_explorer(explorer, "--explorer")
        parse_within(within)
    warned: list[str] = []
    with printing_warnings(warned):
        named = given_names(names)
        data, transfers, notes = _read(context, files, needs_rows=bool(outputs))
        named = names_in(data, named, transfers)
        with stage("Searching"):
            result = tenseg.detect(
                data,
                method=chosen,
                rank=int(rank) if rank and rank.lstrip("-").isdecimal() else rank,
                decomposition=decomposition,
                time_axis=time_axis,
                seed=seed,
                progress=shows_progress(),
            )
    with progress_bar(shows_progress(), "Reporting") as show:
        # The result caches what takes long, so that Ctrl-C never has to cut a write short.
        with prompt_interrupt():
            n_changes = len(result.change_points)
            for change in range(n_changes):
                show(f"explaining change {change + 1:,} of {n_changes:,}", change / n_changes)
                result.explain(change)
            output = formatted(result, format, warned, named)
            if outputs:
                _prepare(result, transfers, named, explorer, notes, context, show)
        for path, store in (report, result.report), (save, result.save):
            if path:
                show(f"writing {path.name}")
                store(path)
    print(output, flush=True)
    if format == "csv" and (n_spikes := len(result.spikes)):
        left_out = counted(n_spikes, "spike")
        print_message(f"note: CSV has only the changes. The other formats also list {left_out}.")
    for path in outputs:
        print_message(f"Wrote {path}.")


def _read(context: Context, files: list[Path], needs_rows: bool) -> tuple[Any, Any, list[str]]:
    """The events, any transfers, and notes. Amounts that cannot be read do not stop a count."""
    if not needs_rows:
        return read(context, files), None, []
    try:
        return *read_both(context, files), []
    except ValueError as error:
        if any(map(is_pipe, files)):
            raise
        events = read(context, files)
        note = f"The report has no rows, round trips or chains, as those could not be read: {error}"
    print_message(f"warning: {note}")
    return events, None, [note]


def _prepare(
    result: tenseg.Result,
    transfers: Any,
    names: Mapping[str, str],
    explorer: str | None,
    notes: list[str],
    context: Context,
    show: ShowProgress,
) -> None:
    """Compute all that the report shows, and the saved result holds."""
    from tenseg._api.reporting import adopt
    from tenseg._case.gather import gather
    from tenseg._case.labelling import labelled

    show("summarising the activity")
    overview_of(result)
    case = gather(result, transfers, context.params["within"], show)
    commands = report_commands(context) if is_export(result) else {}
    case = replace(case, commands=commands, notes=(*notes, *case.notes))
    adopt(result, labelled(result, case, names, explorer))


def _method(name: str, options: Mapping[str, Any]) -> tenseg.Calibrated | tenseg.Published:
    kind = METHODS[check_choice("--method", name, METHODS)]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"--{option.replace('_', '-')} does not apply to the {name} method.")
    return kind(**given)
