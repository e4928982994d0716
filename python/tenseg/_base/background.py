"""One long job in a thread of its own, whose progress and warnings reach the caller in order."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from threading import Event
from typing import TypeVar

from tenseg._base.threads import THREAD_NAME, n_threads
from tenseg._base.types import Progress, silent
from tenseg._base.warn import noting, warn

R = TypeVar("R")

#: Seconds between two looks at the job's progress.
_PAUSE = 0.05


@contextmanager
def in_background(
    job: Callable[[Progress], R], pays: bool, progress: Progress = silent
) -> Iterator[Callable[[], R]]:
    """Run the job beside the block, or before it unless a thread ``pays`` and is allowed.

    The block gets a function to call once. That shows the job's steps, waits for it, issues its
    warnings, and returns or raises what it did. If the block ends first, the job stops at its next
    step.
    """
    if not pays or n_threads() == 1:
        result = job(progress)
        yield lambda: result
        return
    steps: SimpleQueue[str] = SimpleQueue()
    is_abandoned = Event()

    def step(name: str) -> None:
        if is_abandoned.is_set():
            raise CancelledError
        steps.put(name)

    with noting(quietly=True) as warned:
        context = copy_context()  # The copy goes on noting the job's warnings, and only those.
    pool, waits = ThreadPoolExecutor(1, THREAD_NAME), True
    try:
        yield partial(_finish, pool.submit(context.run, job, step), steps, warned, progress)
    except KeyboardInterrupt:
        waits = False
        raise
    finally:
        is_abandoned.set()
        pool.shutdown(waits)


def _finish(future: Future[R], steps: SimpleQueue[str], warned: list[str], progress: Progress) -> R:
    is_done = False
    while not is_done:
        is_done = bool(wait([future], _PAUSE).done)
        while not steps.empty():
            progress(steps.get())
    for message in warned:
        warn(message)
    return future.result()
