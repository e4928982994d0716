"""What a command writes to standard error: messages, warnings and progress."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tenseg import TensegWarning
from tenseg._base.display import printable
from tenseg._cli.interrupt import prompt_interrupt
from tenseg._report.progress import ShowProgress, progress_bar


def print_message(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def printing_warnings(printed: list[str] | None = None) -> Iterator[None]:
    """Print each warning as one line, and add its text to ``printed``."""

    def show(message: Warning | str, *_: object) -> None:
        if printed is not None:
            printed.append(str(message))
        print_message(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=TensegWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def shows_progress() -> bool:
    """Only a terminal gets progress, so that logs and pipes hold nothing but messages."""
    return sys.stderr.isatty()


@contextmanager
def stage(name: str) -> Iterator[ShowProgress]:
    """A long stage of a command, which shows its progress, stops at Ctrl-C and writes no file."""
    with prompt_interrupt(), progress_bar(shows_progress(), name) as show:
        yield show
