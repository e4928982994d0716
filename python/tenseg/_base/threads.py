"""How many threads to use, and a map over threads that last only as long as it does."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

THREAD_NAME = "tenseg"

#: A command sets this, as every thread in its process is its own.
owns_process = threading.Event()


def n_threads() -> int:
    """One limit serves BLAS and tenseg: ``OMP_NUM_THREADS``, or else every core."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(int(limit), 1024) if limit.isdecimal() and int(limit) else cores or 1


def map_in_order(function: Callable[[T], R], jobs: Iterable[T]) -> Iterator[R]:
    """Only a few jobs are under way at once, which bounds the memory that they use."""
    jobs, count = iter(jobs), min(n_threads(), 8)
    if count == 1:
        yield from map(function, jobs)
        return

    def submit(n_jobs: int) -> list[Future[R]]:
        # Each job sees the caller's context, which holds the choice of backend.
        return [pool.submit(copy_context().run, function, job) for job in islice(jobs, n_jobs)]

    pool, waits = ThreadPoolExecutor(count, THREAD_NAME), True
    try:
        running = submit(2 * count)
        while running:
            yield running.pop(0).result()
            running += submit(1)
    except KeyboardInterrupt:
        waits = False  # The jobs that have begun end by themselves, and their results are dropped.
        raise
    finally:
        pool.shutdown(waits, cancel_futures=True)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread while tenseg's own threads use the cores, if the caller is alone.

    After each product, BLAS's threads spin for a while, and take the cores from everything else.
    But OpenBLAS has one limit for the whole process, so it is left as it is where a thread of
    the caller's program might be using it.
    """
    from threadpoolctl import threadpool_limits

    # The thread that redraws a progress bar never uses BLAS.
    threads = [own for own in threading.enumerate() if not type(own).__module__.startswith("rich.")]
    is_alone = owns_process.is_set() or len(threads) == 1
    with threadpool_limits(1, "blas") if is_alone else nullcontext():
        yield
