"""`episodes` on a local cluster with less memory than its data needs, which loses a worker.

The data's *need* is the size of its arrays when one process holds it: the sparse tensor that
`read_events` builds, or the dense array. Searching it there takes more. The benchmark fails unless
every field of every episode equals that of such a search. Peak memory comes from Linux's /proc.
"""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from _cluster import N_WORKERS, local_cluster
from _harness import FIRST_SEED, print_table
from matplotlib import pyplot

import tenseg
from tenseg._episodes import activity_of
from tenseg._tensor import tensor_of

WORKER_BYTES = 700 * 10**6
N_ACCOUNTS, N_TOKENS, N_DAYS, PARTITION_ROWS = 100_000, 20, 1000, 1_000_000
ARRAY_SHAPE, CHUNK_DAYS = (5, 200, 200, N_DAYS), 20

#: The planted ring: on each of these days, each of these accounts pays the next so many times.
RING, RING_DAYS, RING_TRANSFERS = np.arange(10, 16), np.arange(300, 305), 3


def partition(number: int, n_partitions: int) -> pd.DataFrame:
    """Transfers in one stretch of time, among accounts with lognormal weights."""
    weights = np.random.default_rng(FIRST_SEED).lognormal(0, 1.5, N_ACCOUNTS)
    rng = np.random.default_rng([FIRST_SEED, number])
    ends = rng.choice(N_ACCOUNTS, (2, PARTITION_ROWS), p=weights / weights.sum())
    days = (number + rng.random(PARTITION_ROWS)) / n_partitions * N_DAYS
    if number == RING_DAYS[0] * n_partitions // N_DAYS:
        planted = np.repeat(RING_DAYS, len(RING) * RING_TRANSFERS)
        days[: len(planted)] = planted + 0.5
        ends[0, : len(planted)] = np.resize(RING, len(planted))
        ends[1, : len(planted)] = np.resize(np.roll(RING, -1), len(planted))
    times = ((18_000 + days) * 86_400).astype("datetime64[s]")
    tokens = rng.integers(N_TOKENS, size=PARTITION_ROWS)
    return pd.DataFrame({"time": times, "token": tokens, "sender": ends[0], "receiver": ends[1]})


def chunk(block_id: tuple[int, ...]) -> np.ndarray:
    """Some days of the dense array, of which about one value in 200 is not zero."""
    rng = np.random.default_rng([FIRST_SEED, block_id[-1]])
    X = np.zeros((*ARRAY_SHAPE[:-1], CHUNK_DAYS))
    X.ravel()[rng.integers(X.size, size=X.size // 200)] = 1
    for day in RING_DAYS[block_id[-1] == RING_DAYS // CHUNK_DAYS]:
        X[0, RING, np.roll(RING, -1), day % CHUNK_DAYS] = RING_TRANSFERS
    return X


def events(n_partitions: int, in_memory: bool) -> tuple[Any, int]:
    """The data, and the bytes of its arrays if this process holds them."""
    make = partial(partition, n_partitions=n_partitions)
    if not in_memory:
        return tenseg.read_events(dd.from_map(make, range(n_partitions), meta=make(0)[:0])), 0
    read = tenseg.read_events(pd.concat(map(make, range(n_partitions)), ignore_index=True))
    cells = tensor_of(read)
    arrays = *cells.coords, cells.rows.offsets, cells.rows.times, cells.rows.values
    return read, sum(array.nbytes for array in arrays)


def array(in_memory: bool) -> tuple[Any, int]:
    chunks = *((length,) for length in ARRAY_SHAPE[:-1]), (CHUNK_DAYS,) * (N_DAYS // CHUNK_DAYS)
    X = da.map_blocks(chunk, chunks=chunks, dtype=float, meta=np.empty((0,) * 4))
    return X.compute() if in_memory else X, X.nbytes


def answer(found: tenseg.Episodes) -> list[Any]:
    """Every field of every episode, with its edges and the activity that its plot shows."""
    details = [
        (e.edges.to_dict("list"), activity_of(e).periods.tolist(), activity_of(e).values.tolist())
        for e in found
    ]
    return [found.to_frame().to_dict("list"), details]


def memory(field: str) -> int:
    """This process's resident bytes: VmRSS now, or VmHWM at their peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith(field)).split()[1])


def search_in_memory(load: Callable[..., tuple[Any, int]]) -> tuple[list[Any], int, int]:
    data, need = load(in_memory=True)
    return answer(tenseg.episodes(data)), need, memory("VmHWM")


def measure(name: str, load: Callable[..., tuple[Any, int]], n_tasks: int) -> list[object]:
    # In a process of its own, which leaves no free memory behind for the client to reuse.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        expected, need, whole_peak = pool.submit(search_in_memory, load).result()
    if need <= N_WORKERS * WORKER_BYTES:
        sys.exit(f"{name}: the data's {need / 1e6:,.0f} MB would fit in the workers.")
    with local_cluster(WORKER_BYTES) as (client, workers):
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        before = memory("VmRSS")
        data, _ = load(in_memory=False)
        workers.kill_at(n_tasks)
        start = time.perf_counter()
        found = tenseg.episodes(data)
        seconds, added = time.perf_counter() - start, memory("VmHWM") - before
        worker_peak, lost = max(client.run(memory, "VmHWM").values()), list(workers.lost)
        if workers.killed not in lost or psutil.pid_exists(workers.killed_pid):
            sys.exit(f"{name}: no worker was ended during the search.")
    if answer(found) != expected:
        sys.exit(f"{name}: the cluster's episodes differ from those in memory.")
    if sorted(found[0].accounts) != RING.tolist():
        sys.exit(f"{name}: the first episode is not the planted ring.")
    pyplot.close(found[0].plot().figure)
    return [
        name,
        *(f"{size / 1e6:,.0f} MB" for size in (need, whole_peak, worker_peak, added)),
        f"task {n_tasks:,} of {workers.n_finished:,}, holding {workers.n_results_lost:,} results",
        len(lost),
        len(found),
        f"{seconds:.0f} s",
    ]


def main() -> None:
    # Dask's defaults keep data up to 60% of a worker's limit. Python and its libraries already take
    # 40% of so small a worker, so it would be killed before it spilled.
    dask.config.set({"distributed.worker.memory.target": 0.2})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--partitions", type=int, default=40, help="of a million events each")
    n = parser.parse_args().partitions
    cases = [
        (f"{n * PARTITION_ROWS / 1e6:g} million events", partial(events, n), 2 * n * n),
        (f"Array of {' × '.join(map(str, ARRAY_SHAPE))}", array, 500),
    ]
    header = "Data", "Need", "Peak in one process", "A worker's peak", "Client's added peak"
    header += "Worker ended at", "Workers lost", "Episodes, all equal", "Search"
    title = f"Episodes on {N_WORKERS} workers of {WORKER_BYTES / 1e6:g} MB"
    print_table(title, header, (measure(*case) for case in cases))


if __name__ == "__main__":
    main()
