"""A local Dask cluster with little memory, whose workers are watched and can be made to fail."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client, LocalCluster, SchedulerPlugin

N_WORKERS = 2


class Workers(SchedulerPlugin):
    """Counts the finished tasks, and notes which workers leave, for whatever reason."""

    def __init__(self, scheduler: Any) -> None:
        self._scheduler, self._fatal_task = scheduler, 0
        self.n_finished = 0
        #: The addresses of the workers that have left.
        self.lost: list[str] = []
        #: Of the worker that `kill_at` ended: its address, its process and how many results it had.
        self.killed, self.killed_pid, self.n_results_lost = None, None, 0

    def kill_at(self, n_tasks: int) -> None:
        """Count the tasks afresh, and end the worker that finishes the one of this number."""
        self.n_finished, self._fatal_task = 0, n_tasks

    def transition(self, key: Any, start: str, finish: str, *_: Any, **details: Any) -> None:
        if (start, finish) == ("processing", "memory"):
            self.n_finished += 1
            if self.n_finished == self._fatal_task:
                worker = self._scheduler.workers[details["worker"]]
                self.killed, self.killed_pid = worker.address, worker.pid
                self.n_results_lost = len(worker.has_what)
                os.kill(worker.pid, signal.SIGKILL)

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        self.lost.append(worker)


def start_cluster(worker_bytes: int | str = "auto") -> LocalCluster:
    """`N_WORKERS` processes of one thread each, on 127.0.0.1 only. The tests use this too."""
    return LocalCluster(
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        n_workers=N_WORKERS,
        threads_per_worker=1,
        memory_limit=worker_bytes,
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def local_cluster(worker_bytes: int) -> Iterator[tuple[Client, Workers]]:
    """Within the block, Dask computes on a new cluster."""
    with start_cluster(worker_bytes) as cluster, Client(cluster) as client:
        cluster.scheduler.add_plugin(workers := Workers(cluster.scheduler))
        yield client, workers
