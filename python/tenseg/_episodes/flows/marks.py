"""From the places of some rows to a Boolean Series that is aligned with their frame."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.types import Ints
from tenseg._episodes.shared import frames
from tenseg._tensor.convert import is_dask_frame

_NAME = "round_trip"


@dataclass(frozen=True)
class Partition:
    """What a partition is known by. Its number changes when Dask computes only some of them."""

    length: int
    checksum: int

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Partition:
        columns = frame[[name for name in frames.COLUMNS if name in frame]]
        hashes = pd.util.hash_pandas_object(columns, index=False).to_numpy()
        return cls(len(frame), zlib.crc32(hashes.data))


def as_series(transfers: Any, positions: Ints, partitions: list[Partition]) -> Any:
    """``positions`` ascend, and count from the start of the first partition."""
    if not is_dask_frame(transfers):
        return _series(transfers, positions)
    firsts = np.cumsum([0, *(own.length for own in partitions[:-1])])
    pieces = np.split(positions, positions.searchsorted(firsts[1:]))
    marker = _Marker(partitions, [own - first for own, first in zip(pieces, firsts, strict=True)])
    # Only a map of the frame's own partitions lets Dask select its rows without their index.
    return transfers.map_partitions(marker.mark, meta=(_NAME, bool))


@dataclass(frozen=True, eq=False)
class _Marker:
    partitions: list[Partition]
    places: list[Ints]

    def mark(self, frame: pd.DataFrame, partition_info: Any = None) -> pd.Series:
        own = Partition.of(frame)
        if own not in self.partitions:
            raise ValueError("These transfers differ each time Dask computes them. Persist them.")
        number = partition_info["number"]
        number = number if self.partitions[number] == own else self.partitions.index(own)
        return _series(frame, self.places[number])


def _series(frame: pd.DataFrame, places: Ints) -> pd.Series:
    is_marked = np.zeros(len(frame), bool)
    is_marked[places] = True
    return pd.Series(is_marked, frame.index, name=_NAME)
