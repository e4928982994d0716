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
from tenseg._cli.output import check_writable, say

_POLL_SECONDS = 0.5


@o.with_flags(o.row_flags)
def watch(
    context: Context,
    file: Annotated[
        Path, Argument(help="A growing file of CSV or JSON Lines, or - for standard input.")
    ],
    state: Annotated[Path, o.text("Where the monitor and its position are kept.", "FILE")],
    every: Annotated[str, Option(help=o.EVERY, metavar="LENGTH")] = "1D",
    once: Annotated[bool, Option("--once", help="Handle what is there, and exit.")] = False,
    history: Annotated[int, Option(help="Periods to learn from first.", metavar="N")] = 60,
    false_alarm_every: Annotated[
        float, Option(help="The least mean number of periods between false alarms.", metavar="N")
    ] = 1000,
    grace: Annotated[int, Option(help="Periods to wait for late events.", metavar="N")] = 0,
    period: Annotated[
        int | None, o.text("A cycle that is no change, such as 7 for days.", "N")
    ] = None,
    **flags: Any,
) -> None:
    """Follow an export as it grows, and print a line of JSON for each alarm."""
    from tenseg._events.options import RowOptions
    from tenseg._watch.follow import file_batches
    from tenseg._watch.settings import Settings
    from tenseg._watch.stream import stream_batches
    from tenseg._watch.watcher import Watcher

    rows = RowOptions(**o.row_options(context.params))
    binary, normalise = flags["binary"], flags["normalise"]
    settings = Settings(every, history, grace, false_alarm_every, period, binary, normalise, rows)
    is_stream = str(file) == "-"
    with _locked(state):
        watcher = Watcher(state, settings, "standard input" if is_stream else str(file), say)

        said: list[str] = []

        def look() -> None:
            # What is said of the files may stay true from one look to the next.
            before, said[:] = list(said), []

            def say_if_new(message: str) -> None:
                said.append(message)
                if message not in before:
                    say(message)

            known = watcher.position, watcher.encoding, say_if_new, watcher.n_header_lines
            source: Any = sys.stdin.buffer if is_stream else file
            for batch in (stream_batches if is_stream else file_batches)(source, *known):
                for alarm in watcher.take(batch):
                    print(json.dumps(alarm.to_dict(), allow_nan=False), flush=True)

        look()
        say(watcher.status())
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
    """Two runs on one state, as when cron overlaps, would each print every alarm."""
    from filelock import FileLock, Timeout

    check_writable(state)
    try:
        held = FileLock(f"{state}.lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(f"Another tenseg watch is using {state}.") from None
    with held:
        yield
