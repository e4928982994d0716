"""``tenseg watch``."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from time import sleep
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Context, Option

from tenseg._cli import flags as o
from tenseg._cli.messages import print_message

if TYPE_CHECKING:
    from tenseg._watch.watcher import Watcher

_POLL_SECONDS = 0.5
_STANDARD_INPUT = Path("-")


@o.with_flags(o.row_flags)
def watch(
    context: Context,
    file: Annotated[
        Path, Argument(help="A growing file of CSV or JSON Lines, or - for standard input.")
    ],
    state: Annotated[
        Path, o.text("The file that keeps the monitor and its position between runs.", "FILE")
    ],
    every: Annotated[str, Option(help=o.EVERY, metavar="LENGTH")] = "1D",
    once: Annotated[
        bool, Option("--once", help="Process the rows that are there now, and exit.")
    ] = False,
    history: Annotated[
        int, Option(help="The number of periods to learn from before watching.", metavar="N")
    ] = 60,
    false_alarm_every: Annotated[
        float, Option(help="Allow one false alarm in this many periods, on average.", metavar="N")
    ] = 1000,
    grace: Annotated[
        int, Option(help="The number of periods to wait for late events.", metavar="N")
    ] = 0,
    period: Annotated[
        int | None,
        o.text("The length of a seasonal cycle to allow for, such as 7 for daily data.", "N"),
    ] = None,
    **flags: Any,
) -> None:
    """Follow an export as it grows, and print a line of JSON for each alarm."""
    from tenseg._events.options import RowOptions
    from tenseg._watch.settings import Settings
    from tenseg._watch.watcher import Watcher

    rows = RowOptions(**o.row_options(context.params))
    binary, normalise = flags["binary"], flags["normalise"]
    settings = Settings(every, history, grace, false_alarm_every, period, binary, normalise, rows)
    is_stream = file == _STANDARD_INPUT
    with _locked(state):
        name = "standard input" if is_stream else str(file)
        watcher = Watcher(state, settings, name, print_message)
        said = _poll(watcher, file, [])
        print_message(watcher.status())
        while not (once or is_stream):
            sleep(_POLL_SECONDS)
            try:
                said = _poll(watcher, file, said)
            except FileNotFoundError:
                # In the middle of a rotation, a file is briefly missing.
                if not (state.parent.is_dir() and file.parent.is_dir()):
                    raise


def _poll(watcher: "Watcher", file: Path, said_before: list[str]) -> list[str]:
    """Print the alarms that new lines raise, and return the messages about the input.

    Such a message may stay true for many polls, so those of the last poll are not printed again.
    """
    from tenseg._watch.follow import file_batches
    from tenseg._watch.standard_input import stream_batches

    said = []

    def notify(message: str) -> None:
        said.append(message)
        if message not in said_before:
            print_message(message)

    known = watcher.position, watcher.encoding, notify, watcher.n_header_lines
    if file == _STANDARD_INPUT:
        batches = stream_batches(cast(BufferedReader, sys.stdin.buffer), *known)
    else:
        batches = file_batches(file, *known)
    for batch in batches:
        for alarm in watcher.take(batch):
            print(json.dumps(alarm.to_dict(), allow_nan=False), flush=True)
    return said


@contextmanager
def _locked(state: Path) -> Iterator[None]:
    """Lock the state file. Two runs on it, as when cron jobs overlap, would repeat each alarm."""
    from filelock import FileLock, Timeout

    o.check_writable(state)
    try:
        held = FileLock(f"{state}.lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(f"Another tenseg watch is using {state}.") from None
    with held:
        yield
