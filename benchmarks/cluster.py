"""Both methods on a Zarr tensor four times the memory of a local cluster."""

import logging
import tempfile
import time

import dask.array as da
import numpy as np
from _harness import FIRST_SEED, print_table
from _transfers import ratio_row
from distributed import Client, LocalCluster, SchedulerPlugin

import tenseg

WORKERS, WORKER_BYTES = 2, 400 * 10**6
SHAPE, CHUNK, CHANGE = (20, 100, 100, 2000), 10, 1200


class Losses(SchedulerPlugin):
    """Counts the workers that leave, for whatever reason."""

    count = 0

    def remove_worker(self, *_: object, **__: object) -> None:
        Losses.count += 1


def chunk(block_id: tuple[int, ...]) -> np.ndarray:
    """Noise and one pattern, which swings five times as widely after the change."""
    rng = np.random.default_rng([FIRST_SEED, block_id[-1]])
    pattern = np.einsum("i,j,k->ijk", *(np.cos(np.arange(length)) for length in SHAPE[:-1]))
    swings = rng.standard_normal(CHUNK) * (5 if block_id[-1] * CHUNK >= CHANGE else 1)
    return rng.standard_normal((*SHAPE[:-1], CHUNK)) + pattern[..., None] * swings


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        chunks = (*((length,) for length in SHAPE[:-1]), (CHUNK,) * (SHAPE[-1] // CHUNK))
        made = da.map_blocks(chunk, chunks=chunks, dtype=float, meta=np.empty((0,) * 4))
        made.to_zarr(folder, compressors=None)
        X, options = (
            da.from_zarr(folder),
            [{"method": "published", "rank": 2}, {"method": "calibrated"}],
        )
        whole = X.compute()
        expected = [tenseg.detect(whole, **each).change_points.tolist() for each in options]
        del whole
        cluster = LocalCluster(
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            n_workers=WORKERS,
            threads_per_worker=1,
            memory_limit=WORKER_BYTES,
            silence_logs=logging.ERROR,
        )
        with cluster, Client(cluster):
            cluster.scheduler.add_plugin(Losses())

            tenseg.detect(X[..., : 4 * CHUNK])  # The workers import what they need.
            rows, seconds = [], []
            for each, answer in zip(options, expected, strict=True):
                lost, start = Losses.count, time.perf_counter()
                found = tenseg.detect(X, **each).change_points.tolist()
                seconds.append(time.perf_counter() - start)
                rows.append([each["method"], answer, found, Losses.count - lost])

    title = f"{X.nbytes / 1e9:g} GB on {WORKERS} workers of {WORKER_BYTES / 1e6:g} MB"
    print_table(title, ("Method", "In memory", "On the cluster", "Workers lost"), rows)
    row = ratio_row("The default / published, on the cluster", *seconds[::-1], "s", 3)
    print_table("Time", ["Work", "Measured", "Ratio", "Target", ""], [row])


if __name__ == "__main__":
    main()
