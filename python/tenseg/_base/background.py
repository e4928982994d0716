"""One long job in a thread of its own, whose progress and warnings reach the caller in order."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from queue import SimpleQueue
from threading import Event
from typing import TypeVar

from tenseg._base.threads import THREAD_NAME, n_threads
from tenseg._base.types import Progress
from tenseg._base.warn import noting, warn

R = TypeVar("R")

#: Seconds between two looks at the job. Windows notices Ctrl-C only between waits.
_PAUSE = 0.05


@contextmanager
def in_background(job: Callable[[Progress], R], pays: bool) -> Iterator[Callable[[Progress], R]]:
    """Start the job, and give a function to call in its place, once.

    That shows the job's steps, waits for it, issues its warnings, and returns or raises what it
    did. A job that outlasts the block stops at its next step. Unless a thread ``pays`` and
    is allowed, nothing is started, and the function is the job itself.
    """
    if not pays or n_threads() == 1:
        yield job
        return
    steps: SimpleQueue[str] = SimpleQueue()
    is_abandoned = Event()

    def step(name: str) -> None:
        if is_abandoned.is_set():
            raise CancelledError
        steps.put(name)

    def finish(progress: Progress) -> R:
        while True:
            is_done = bool(wait([future], _PAUSE).done)
            while not steps.empty():
                progress(steps.get())
            if is_done:
                break
        for message in warned:
            warn(message)
        return future.result()

    with noting(quietly=True) as warned:
        context = copy_context()
    pool = ThreadPoolExecutor(1, THREAD_NAME)
    try:
        future = pool.submit(context.run, job, step)
        yield finish
    finally:
        is_abandoned.set()
        pool.shutdown(wait=False)
