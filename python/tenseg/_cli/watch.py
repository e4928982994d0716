"""``tenseg watch``."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep
from typing import Annotated, Any

from typer import Argument, Context, Option

from tenseg._cli import flags as o
from tenseg._cli.messages import print_message

_POLL_SECONDS = 0.5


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
    from tenseg._watch.follow import file_batches
    from tenseg._watch.settings import Settings
    from tenseg._watch.standard_input import stream_batches
    from tenseg._watch.watcher import Watcher

    rows = RowOptions(**o.row_options(context.params))
    binary, normalise = flags["binary"], flags["normalise"]
    settings = Settings(every, history, grace, false_alarm_every, period, binary, normalise, rows)
    is_stream = str(file) == "-"
    with _locked(state):
        watcher = Watcher(
            state, settings, "standard input" if is_stream else str(file), print_message
        )

        latest: list[str] = []

        def look() -> None:
            # A message about the files may stay true for many polls, and is printed only once.
            before, latest[:] = list(latest), []

            def print_if_new(message: str) -> None:
                latest.append(message)
                if message not in before:
                    print_message(message)

            known = watcher.position, watcher.encoding, print_if_new, watcher.n_header_lines
            source: Any = sys.stdin.buffer if is_stream else file
            for batch in (stream_batches if is_stream else file_batches)(source, *known):
                for alarm in watcher.take(batch):
                    print(json.dumps(alarm.to_dict(), allow_nan=False), flush=True)

        look()
        print_message(watcher.status())
        while not (once or is_stream):
            sleep(_POLL_SECONDS)
            try:
                look()
            except FileNotFoundError:
                # In the middle of a rotation, a file is briefly missing.
                if not (state.parent.is_dir() and file.parent.is_dir()):
                    raise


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
