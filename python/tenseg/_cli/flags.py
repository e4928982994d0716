"""The flags that the commands share, and their checks. Most of them set how events are read.

A function such as `row_flags` is never called: its signature declares a group of flags, which
`with_flags` adds to a command. Their values are read from the context's ``params``.
"""

import csv
import inspect
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, BadParameter, Option

Command = TypeVar("Command", bound=Callable[..., None])

EVERY = "The length of a period, such as 15min, 1h, 1D, 1W or 1month, or a number of blocks."

Files = Annotated[
    list[Path],
    Argument(help="CSV, JSON, Parquet, Feather or xlsx files, folders, or one .npy array."),
]

Format = Annotated[str, Option(help="What to print.", metavar="table|json|csv")]

TimeAxis = Annotated[
    int | None, Option(help="The axis of time in a .npy file.", metavar="N", show_default=False)
]

DEFAULT_WITHIN = "30D"

Within = Annotated[
    str, Option(help="How long money is followed, or for how many blocks.", metavar="LENGTH")
]

Names = Annotated[
    Path | None,
    Option(help="A CSV file of addresses and their names.", metavar="FILE", show_default=False),
]


def text(description: str, metavar: str = "NAME") -> Any:
    """A flag that takes a value, and whose help does not show its default."""
    return Option(help=description, metavar=metavar, show_default=False)


def row_flags(
    *,
    time: Annotated[str | None, text("The column of times.")] = None,
    source: Annotated[str | None, text("The column of senders.")] = None,
    target: Annotated[str | None, text("The column of receivers.")] = None,
    layer: Annotated[str | None, text("The column of tokens, or other layers.")] = None,
    no_layers: Annotated[
        bool, Option("--no-layers", help="Merge all the layers into one.")
    ] = False,
    weight: Annotated[
        str | None, text("A column to add up. Without it, events are counted.")
    ] = None,
    only: Annotated[
        list[str] | None, text("Keep only these layers, by symbol or contract.", "A,B")
    ] = None,
    ignore: Annotated[
        list[str] | None, text("Drop these accounts, or those listed in a file.", "A,B|FILE")
    ] = None,
    min_amount: Annotated[
        float | None, text("Drop the transfers that are smaller than this.", "NUMBER")
    ] = None,
    amount: Annotated[str | None, text("The column of amounts.")] = None,
    columns: Annotated[
        str | None, text("Every column's name, if there is no header.", "A,B,C")
    ] = None,
    binary: Annotated[
        bool, Option("--binary", help="Record only whether each edge was active.")
    ] = False,
    normalise: Annotated[
        bool, Option("--normalise", help="Divide each period by its total.")
    ] = False,
    encoding: Annotated[
        str | None, text("The text encoding, if it is not UTF-8, UTF-16 or Windows-1252.")
    ] = None,
    decimal: Annotated[str | None, text("The decimal mark, if it is ambiguous.", ".|,")] = None,
    dayfirst: Annotated[
        bool | None,
        Option(
            "--dayfirst/--monthfirst",
            help="The order of day and month in a date such as 01/02/2024.",
            show_default=False,
        ),
    ] = None,
    time_unit: Annotated[str | None, text("The unit of numeric times.", "s|ms|us|ns|excel")] = None,
    timezone: Annotated[
        str, Option(help="The time zone in which periods start and end.", metavar="ZONE")
    ] = "UTC",
    keep_failed: Annotated[
        bool, Option("--keep-failed", help="Count failed transactions too.")
    ] = False,
) -> None:
    """The flags of every command that reads events."""


def file_flags(
    *,
    every: Annotated[
        str | None, text(f"{EVERY} auto aims at 300 periods. [default: 1D]", "LENGTH")
    ] = None,
    start: Annotated[str | None, text("The first date to keep.", "DATE")] = None,
    end: Annotated[str | None, text("The last date to keep.", "DATE")] = None,
    top: Annotated[int | None, text("Keep only the busiest N accounts.", "N")] = None,
    sheet: Annotated[str | None, text("The sheet to read from an xlsx workbook.")] = None,
    bad_rows: Annotated[
        str,
        Option(
            help="Stop at a row that cannot be read, or skip it and warn.", metavar="error|skip"
        ),
    ] = "error",
) -> None:
    """The extra flags of the commands that read whole files."""


def amount_flags(
    *,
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
) -> None:
    """The flag of the commands for which amounts and weights are the same."""


def item_flags(
    *,
    no_amount: Annotated[
        bool, Option("--no-amount", help="Read no amounts, as when they are quantities of items.")
    ] = False,
    item: Annotated[str | None, text("The column of items, such as NFTs' IDs.")] = None,
) -> None:
    """The extra flags of the commands that keep each row's amount and item."""


def with_flags(
    *groups: Callable[..., None], without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command the parameters of ``groups`` in place of its ``**`` parameter.

    Typer makes flags from a signature, and has no other way to share them between commands.
    A parameter takes the place of any with the same name in an earlier group, and the command's
    own come first of all.
    """

    def add(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        named = {n: p for group in groups for n, p in inspect.signature(group).parameters.items()}
        shared = [p for name, p in named.items() if name not in {*without, *signature.parameters}]
        command.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in own + shared}
        return command

    return add


def period_of(given: str | None) -> int | str | None:
    if given is None or given == "auto":
        return given
    try:
        return int(given)
    except ValueError:
        problem = f"{given!r} is neither a whole number nor auto"
        raise BadParameter(problem, param_hint="'--period'") from None


def check_writable(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written: it is a folder, or its folder is missing.")


def check_outputs(outputs: Collection[Path], given: Mapping[str, Any]) -> None:
    """Refuse, before any long work, to write where that would fail or lose a command's input."""
    from tenseg._events.formats.files import paths_of

    if not outputs:
        return
    exports = (path for own in given["files"] for path, _ in paths_of(own, []))
    inputs = *exports, *filter(None, [given["names"]]), *ignore_files(given)
    taken = set(map(_identity, inputs))
    for path in outputs:
        check_writable(path)
        if _identity(path) in taken:
            raise ValueError(
                f"{path} is the input, or another output, and this would overwrite it. "
                "Choose another name."
            )
        taken.add(_identity(path))


def _identity(path: str | Path) -> tuple[int, int] | str:
    """The same for all the names of one file."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def ignore_files(given: Mapping[str, Any]) -> list[str]:
    """The values of ``--ignore`` that are files of accounts."""
    from tenseg._events.options import may_be_file

    return [own for own in given["ignore"] or () if may_be_file(own)]


def row_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `RowOptions` among a command's parameters."""
    from tenseg._events.options import RowOptions

    options = {f.name: given[f.name] for f in fields(RowOptions) if f.name in given}
    for name, flag in ("layer", "no_layers"), ("amount", "no_amount"):
        if given.get(flag):
            if given[name]:
                raise ValueError(f"--{name} and --{flag.replace('_', '-')} contradict each other.")
            options[name] = False
    for name in "only", "ignore":
        options[name] = (
            [own for text in given[name] for own in _names(text, name)] if given[name] else None
        )
    return options


def _names(value: str, flag: str) -> list[str] | list[Path]:
    """A file of accounts; or names between commas. One in double quotes may hold commas."""
    from tenseg._events.options import may_be_file

    if flag == "ignore" and may_be_file(value):
        return [Path(value)]
    rows = csv.reader(value.splitlines(keepends=True), skipinitialspace=True)
    return [name for row in rows for name in row]
