"""How many threads to use, and a map over them that leaves none running."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def n_threads() -> int:
    """One limit serves BLAS and tenseg: ``OMP_NUM_THREADS``, or else every core."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(int(limit), 1024) if limit.isdecimal() and int(limit) else cores or 1


def map_in_order(function: Callable[[T], R], jobs: Iterable[T]) -> Iterator[R]:
    """Only a few jobs are under way at once, which bounds both memory and the wait after Ctrl-C."""
    jobs, count = iter(jobs), min(n_threads(), 8)
    if count == 1:
        yield from map(function, jobs)
        return
    with ThreadPoolExecutor(count) as pool:
        running = [pool.submit(function, job) for job in islice(jobs, 2 * count)]
        while running:
            yield running.pop(0).result()
            running += [pool.submit(function, job) for job in islice(jobs, 1)]
