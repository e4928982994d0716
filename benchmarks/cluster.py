"""Both methods on a Zarr tensor four times the memory of a local cluster."""

import tempfile
import time

import dask.array as da
import numpy as np
from _cluster import N_WORKERS, local_cluster
from _harness import FIRST_SEED, print_table
from _transfers import ratio_row

import tenseg

WORKER_BYTES = 400 * 10**6
SHAPE, CHUNK, CHANGE = (20, 100, 100, 2000), 10, 1200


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
        with local_cluster(WORKER_BYTES) as (_, workers):
            tenseg.detect(X[..., : 4 * CHUNK])  # The workers import what they need.
            rows, seconds = [], []
            for each, answer in zip(options, expected, strict=True):
                lost, start = len(workers.lost), time.perf_counter()
                found = tenseg.detect(X, **each).change_points.tolist()
                seconds.append(time.perf_counter() - start)
                rows.append([each["method"], answer, found, len(workers.lost) - lost])

    title = f"{X.nbytes / 1e9:g} GB on {N_WORKERS} workers of {WORKER_BYTES / 1e6:g} MB"
    print_table(title, ("Method", "In memory", "On the cluster", "Workers lost"), rows)
    row = ratio_row("The default / published, on the cluster", *seconds[::-1], "s", 3)
    print_table("Time", ["Work", "Measured", "Ratio", "Target", ""], [row])


if __name__ == "__main__":
    main()
