"""Showing the progress of a long job on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from tenseg._base.display import printable

#: A longer description is shortened, so that the line fits a terminal of 80 columns.
_LONGEST = 54


class ShowProgress(Protocol):
    """Takes what is being done, and the fraction of it that is finished, if that is known."""

    def __call__(self, step: str, fraction: float | None = None, /) -> None: ...


#: The line that is showing. A command opens it, and `detect` or `episodes` then reports to it.
_current: ContextVar[ShowProgress | None] = ContextVar("progress", default=None)


@contextmanager
def progress_bar(is_shown: bool, stage: str | None = None) -> Iterator[ShowProgress]:
    """One line with the time so far, a bar and the current step, which is erased at the end.

    A ``stage`` is shown at once, and then before each step, as in "Searching: decomposing".
    Anything else that is written to standard error meanwhile appears above the line. Where the line
    cannot be redrawn, as in a log, each step without a fraction gets a line of its own.
    """
    if not is_shown:
        yield lambda *_: None
    elif outer := _current.get():
        yield outer
    else:
        with _line(stage) as show:
            token = _current.set(show)
            try:
                yield show
            finally:
                _current.reset(token)


@contextmanager
def _line(stage: str | None) -> Iterator[ShowProgress]:
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    def describe(step: str) -> str:
        if stage and not step.startswith(stage):
            # "NORMO" keeps its capitals.
            step = f"{stage}: {step[0].lower() + step[1:] if step[1:2].islower() else step}"
        return printable(step, _LONGEST)

    # With soft wrapping, a long warning stays one line, which can be copied and searched.
    console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False)
    if not (console.is_interactive or console.is_jupyter):

        def log(step: str, fraction: float | None = None) -> None:
            if fraction is None:
                console.print(describe(step))

        if stage:
            log(stage)
        yield log
        return

    # The step comes last, so that the bar stays in place while the text changes.
    columns = (
        progress.TimeElapsedColumn(),
        progress.BarColumn(bar_width=12),
        progress.TaskProgressColumn(table_column=Column(width=4)),
        progress.TextColumn("{task.description}", markup=False),
    )
    bar = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    bar.add_task(stage or "", total=None)
    (task,) = bar.tasks

    def show(step: str, fraction: float | None = None) -> None:
        # `Progress.update` cannot make a total unknown again, and stops the clock at 100%.
        task.description = describe(step)
        task.completed, task.total = fraction or 0, None if fraction is None else 1

    with bar:
        yield show
