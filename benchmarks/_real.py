"""The public data sets, from the folder that TENSEG_DATA names, and variations on them."""

import os
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import tenseg

#: Each token's first transfer, in days from the first.
LAUNCHES = {"decentraland": 80, "cybermiles": 133}

NO_DATA = "Skipped: set TENSEG_DATA to the folder with enron/ and ethereum/."


def has_data() -> bool:
    return bool(os.environ.get("TENSEG_DATA"))


@cache
def events(name: str) -> tenseg.LabelledTensor:
    folder = Path(os.environ["TENSEG_DATA"])
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        if name == "enron":
            return tenseg.read_events(folder / "enron/emails.csv.gz", every="1W", binary=True)
        files = sorted(folder.glob("ethereum/*.txt.gz"))
        return tenseg.read_events(files, columns="sender,receiver,time,amount")


def ethereum_transfers() -> pd.DataFrame:
    files = sorted(Path(os.environ["TENSEG_DATA"]).glob("ethereum/*.txt.gz"))
    layout = {"sep": r"\s+", "names": ["sender", "receiver", "time"], "usecols": range(3)}
    tables = (pd.read_csv(path, **layout).assign(token=path.name.split(".")[0]) for path in files)
    return pd.concat(tables, ignore_index=True)


def shuffled(name: str, rng: np.random.Generator) -> sparse.coo_array:
    """The slices in random order, so that nothing can have changed."""
    X = events(name).to_coo()
    *cells, times = X.coords
    return sparse.coo_array((X.data, (*cells, rng.permutation(X.shape[-1])[times])), X.shape)


def renumbered(name: str, rng: np.random.Generator) -> sparse.coo_array:
    X = events(name).to_coo()
    layers, sources, targets, times = X.coords
    numbers = rng.permutation(X.shape[1])
    return sparse.coo_array((X.data, (layers, numbers[sources], numbers[targets], times)), X.shape)


def planted_ring(rng: np.random.Generator) -> tuple[sparse.coo_array, list[int]]:
    """Shuffled Ethereum, in which four senders trade in a cycle on one token for ten days."""
    X = shuffled("ethereum", rng)
    ring = rng.choice(np.unique(X.coords[1]), 4, replace=False)
    start = int(rng.integers(20, X.shape[-1] - 30))
    edge, day = np.indices((4, 10)).reshape(2, -1)
    added = np.full(40, rng.integers(X.shape[0])), ring[edge], ring[(edge + 1) % 4], start + day
    values = np.r_[X.data, rng.poisson(1.5, 40)]
    return sparse.coo_array((values, tuple(np.hstack([X.coords, added]))), X.shape), [
        start,
        start + 10,
    ]
