"""The public data sets, from the folder that TENSEG_DATA names, and variations on them."""

import os
import warnings
from functools import cache
from pathlib import Path

import _planting
import numpy as np
import pandas as pd
from scipy import sparse

import tenseg

#: Each token's first transfer, in days from the first.
LAUNCHES = {"zrx": 24, "decentraland": 80, "cybermiles": 133}

#: Real thefts, as experts traced them.
CASES = ("atomic", "lifi", "xscam")

_FILES = {
    "axie": "nft/axie.csv.gz",
    "terraforms sales": "nft/terraforms.csv.gz",
    **{case: f"laundering/{case}.csv.gz" for case in CASES},
    "enron": "enron/emails.csv.gz",
    "labelled": "labelled/transfers.csv.gz",
}

NO_DATA = "Skipped: set TENSEG_DATA to the folder with enron/, ethereum/ and tokens/."


def has_data() -> bool:
    return bool(os.environ.get("TENSEG_DATA"))


@cache
def events(name: str) -> tenseg.LabelledTensor:
    """``enron``, ``ethereum``, or one of the ledgers in ``tokens/``."""
    folder = Path(os.environ["TENSEG_DATA"])
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        if name == "enron":
            return tenseg.read_events(folder / "enron/emails.csv.gz", every="1W", binary=True)
        if name != "ethereum":
            return tenseg.read_events(folder / f"tokens/{name}.csv.gz")
        files = sorted(folder.glob("ethereum/*.txt.gz"))
        return tenseg.read_events(files, columns="sender,receiver,time,amount")


def ethereum_transfers() -> pd.DataFrame:
    files = sorted(Path(os.environ["TENSEG_DATA"]).glob("ethereum/*.txt.gz"))
    layout = {"sep": r"\s+", "names": ["sender", "receiver", "time"], "usecols": range(3)}
    tables = (pd.read_csv(path, **layout).assign(token=path.name.split(".")[0]) for path in files)
    return pd.concat(tables, ignore_index=True)


@cache
def ledger(name: str) -> pd.DataFrame:
    """Ethereum, one of ``tokens/`` or one of `_FILES`, in the form that `_planting` takes."""
    if name == "ethereum":
        frame = ethereum_transfers().rename(columns={"token": "layer"})
    else:
        path = Path(os.environ["TENSEG_DATA"]) / _FILES.get(name, f"tokens/{name}.csv.gz")
        frame = pd.read_csv(path).rename(columns={"topic": "layer"})
    unit = "s" if frame["time"].dtype.kind == "i" else None
    return frame.assign(time=pd.to_datetime(frame["time"], unit=unit))


def mules(case: str) -> set[int]:
    """The accounts of one of `CASES` that both receive and send."""
    table = pd.read_csv(Path(os.environ["TENSEG_DATA"]) / "laundering/mules.csv")
    return set(table["account"][table["case"] == case])


def shocked(name: str, shock: str, seed: int) -> tuple[sparse.coo_array, list[int]]:
    """A ledger's daily counts, in their true order, with one of `_planting.SHOCKS`."""
    frame, truth = _planting.shock(ledger(name), _planting.SHOCKS[shock], seed)
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        return tenseg.read_events(frame).to_coo(), truth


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
