"""The command line. Results go to standard output, and everything else to standard error.

Each command has a module of its name. It checks its `flags`, reads its files through `reading`,
calls the library, and prints what its ``*_formats`` module makes of the answer. `messages` has the
warnings and the progress, and `main` turns an error into one line and an exit status.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import tenseg
from tenseg._base.memory import keep_freed_memory
from tenseg._base.threads import owns_process
from tenseg._cli import detect, episodes, flows, screen, simulate, watch
from tenseg._cli.interrupt import INTERRUPTED
from tenseg._cli.messages import print_message, printing_warnings

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(detect.detect)
app.command()(screen.screen)
app.command()(episodes.episodes)
app.command()(flows.flows)
app.command()(watch.watch)
app.command()(simulate.simulate)
app.command()(simulate.demo)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Find when a network of networks changed, and who changed it."""
    if version or context.invoked_subcommand is None:
        print(f"tenseg {tenseg.__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit with 0 on success, 1 for bad input, 2 for bad usage and 130 after Ctrl-C."""
    # Only where the process is the command's own, and ends with one job.
    if arguments is None and sys.argv[1:2] in (["detect"], ["screen"], ["episodes"], ["flows"]):
        keep_freed_memory()
        owns_process.set()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with printing_warnings():
        try:
            status = app(arguments, prog_name="tenseg", standalone_mode=False)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 1
        except (KeyboardInterrupt, typer.Abort):
            status = INTERRUPTED
        except Exception as error:
            status, message = _describe(error)
            print_message(f"error: {' '.join(message.splitlines())}")
    sys.exit(status or 0)


def _describe(error: Exception) -> tuple[int, str]:
    """The exit status and the message for an error that the user can mend. Others are raised."""
    # Typer's usage errors come from Click, and their classes move between Typer's versions.
    if hasattr(error, "format_message"):
        return 2, f"{error.format_message().rstrip('.')}. See tenseg --help."
    if isinstance(error, OSError) and error.filename:
        return 1, f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return 1, "There is not enough memory. Try a longer --every, or --top."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return 1, str(error)
    raise error
