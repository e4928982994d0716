"""Showing the stages of a long job on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from tenseg._base.types import Progress, silent


@contextmanager
def progress_bar(is_shown: bool) -> Iterator[Progress]:
    if not is_shown:
        yield silent
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield lambda stage: console.print(stage, markup=False, highlight=False)
        return
    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda stage: bar.update(task, description=stage)
