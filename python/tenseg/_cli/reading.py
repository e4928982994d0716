"""Reading a command's files, and printing a summary of what was read."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from typer import Context

from tenseg._base.display import counted
from tenseg._base.warn import noting
from tenseg._cli import flags
from tenseg._cli.messages import print_message, stage
from tenseg._tensor import LabelledTensor, account_names_of

_SELECTION = ("every", "start", "end", "top", "binary", "normalise")
_ROLES = (
    "time",
    "date",
    "source",
    "target",
    "layer",
    "contract",
    "issuer",
    "weight",
    "amount",
    "item",
)


def read(context: Context, files: list[Path]) -> Any:
    """The events in ``files``, read according to the flags; or the array in a .npy file."""
    if _has_array(files):
        given = flags.row_options(context.params) | {
            name: context.params[name] for name in _SELECTION
        }
        defaults = {parameter.name: parameter.default for parameter in context.command.params}
        for name in (name for name, value in given.items() if value != defaults[name]):
            raise ValueError(f"--{name.replace('_', '-')} applies to events, not to a .npy array.")
        return _read_array(files)
    from tenseg._events import read as reader

    events, warned = _read_with(reader.read, context, files)
    _print_events(events, events.settings, warned)
    return events


def read_both(context: Context, files: list[Path], weighs: bool = False) -> tuple[Any, Any]:
    """The events and the transfers, which are None for an array.

    If it ``weighs``, any amounts are added up; otherwise the events are those that `read` gives.
    """
    if _has_array(files):
        return read(context, files), None
    from tenseg._events import read as reader

    (events, transfers), warned = _read_with(
        partial(reader.read_both, weighs=weighs), context, files
    )
    unused = {name: None for name in ("amount", "item") if name not in transfers}
    _print_events(events, {**events.settings, **unused}, warned)
    return events, transfers


def names_in(data: Any, given: dict[str, str], transfers: Any = None) -> dict[str, str]:
    """The export's own names for its accounts, and then those ``given``. It warns if none suits."""
    own: Mapping[str, str] = {}
    accounts = []
    if isinstance(data, LabelledTensor):
        own, accounts = account_names_of(data), [data.labels["source"]]
    elif not isinstance(data, np.ndarray):
        own, accounts = data.attrs.get("names", {}), [data["source"], data["target"]]
    if transfers is not None:  # They also have the accounts that --top pools.
        accounts += [transfers["source"], transfers["target"]]
    if given and accounts:
        from tenseg._events.account_names import warn_if_none_match

        warn_if_none_match(given, *accounts)
    return {**own, **given}


def is_pipe(path: str | Path) -> bool:
    """Whether it cannot be read twice."""
    return (path := Path(path)).exists() and not (path.is_file() or path.is_dir())


def given_names(path: Path | None) -> dict[str, str]:
    """Read before the export is, so that a fault in it costs no time."""
    if path is None:
        return {}
    from tenseg._events.account_names import read_names

    return read_names(path)


def read_transfers(context: Context, files: list[Path]) -> Any:
    """The transfers in ``files``, read according to the flags."""
    if _has_array(files):
        raise ValueError("A .npy array holds sums, and this needs the rows of an export.")
    from tenseg._events import read as reader

    transfers, warned = _read_with(reader.read_rows, context, files)
    _print_columns(transfers.attrs["settings"], "layer" in transfers)
    _print_rows(transfers.attrs["settings"], "", transfers.attrs["notes"], warned)
    return transfers


def _read_with(
    reader: Callable[..., Any], context: Context, files: list[Path]
) -> tuple[Any, list[str]]:
    """What the reader returns, and what it warned of."""
    from tenseg._events.options import RowOptions
    from tenseg._events.periods import parse_every
    from tenseg._events.selection import Selection

    options = RowOptions(**flags.row_options(context.params))
    chosen = {name: context.params[name] for name in _SELECTION if name in context.params}
    selection = Selection(**chosen | {"every": parse_every(chosen["every"])})
    with noting() as warned, stage("Reading") as show:
        return reader(files, options, selection, show), warned


def _has_array(files: list[Path]) -> bool:
    return any(path.suffix.lower() == ".npy" for path in files)


def _print_events(events: Any, settings: Mapping[str, Any], warned: list[str]) -> None:
    weight = settings.get("weight")
    shown = {**settings, "weight": None} if weight == settings.get("amount") else settings
    _print_columns(shown, "layer" in events.modes, "; events are counted" * (weight is None))
    size = f"{counted(events.shape[-2], 'account')}, {counted(events.shape[-1], 'period')}"
    _print_rows(settings, f": {size} of {settings['every']}", events.notes, warned)


def _print_columns(settings: Mapping[str, Any], has_layers: bool, remark: str = "") -> None:
    used = [f"{role}={settings[role]}" for role in _ROLES if settings.get(role)]
    if has_layers and "layer" not in settings:
        used.append("a layer for each file")
    print_message(f"Columns: {', '.join(used)}{remark}.")


def _print_rows(
    settings: Mapping[str, Any], size: str, notes: Sequence[str], warned: list[str]
) -> None:
    """The numbers of rows that were used and left out, and the notes that are news."""
    from tenseg._events.ledger.notes import REASONS

    left = [
        f"{settings[f'rows_{k}']:,} {why}" for k, why in REASONS.items() if f"rows_{k}" in settings
    ]
    rows = counted(settings["rows_used"], "row") + (f" (not {', '.join(left)})" if left else "")
    print_message(f"Used {rows}{size}.")
    # That has already said what ``every`` is.
    for note in (own for own in notes if own not in warned and not own.startswith("every=")):
        print_message(f"note: {note}")


def _read_array(files: list[Path]) -> Any:
    if len(files) > 1:
        raise ValueError("Give one .npy file, and no others with it.")
    files[0].stat()
    try:
        # With a memory map, a header that claims more than the file holds costs no memory.
        return np.lib.format.open_memmap(files[0], "r")
    except Exception as error:
        raise ValueError(f"{files[0]} is not a .npy file of numbers: {error}") from error
