from collections.abc import Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from tenseg._base.types import Floats, Ints
from tenseg._tensor.products import Csr

__all__ = [
    "Dictionary",
    "RankSearch",
    "aggregate",
    "contract",
    "cusum",
    "find_dealings",
    "find_groups",
    "find_laps",
    "find_links",
    "find_spells",
    "find_steps",
    "gram_times",
    "isolate_detect",
    "join_rows",
    "largest_splits",
    "order_texts",
    "pooled_gram",
    "prune",
    "slice_grams",
]

def cusum(streams: Floats, start: int, end: int) -> Floats: ...
def aggregate(scores: Floats, norm: str) -> Floats: ...
def isolate_detect(
    streams: Floats, norm: str, threshold: float, step: int, restart: str
) -> list[int]: ...
def prune(streams: Floats, candidates: Sequence[int], min_distance: int | None) -> list[int]: ...
def find_steps(
    levels: Floats,
    active: NDArray[np.bool_],
    shortest: int,
    windows: Sequence[tuple[int, float]],
    n_threads: int,
) -> Floats: ...
def largest_splits(products: Floats, orders: Ints, margin: int) -> Floats: ...
def find_spells(
    offsets: Ints,
    times: NDArray[np.int32],
    values: Ints,
    clock: Floats,
    rule: tuple[int, int, float],
) -> tuple[Ints, Ints]: ...
def find_dealings(
    keys: Ints, periods: Ints, counts: Ints, n_accounts: int
) -> tuple[Ints, Ints]: ...
def find_groups(
    listed: tuple[NDArray[np.int32], NDArray[np.float32]],
    tally: tuple[Ints, Ints],
    n_spells: Ints,
    clock: Floats,
    windows: NDArray[np.int32],
    least: float,
    n_threads: int,
) -> tuple[Floats, Ints, Ints]: ...

_Rows: TypeAlias = NDArray[np.int32]
_Moves: TypeAlias = tuple[Ints, Ints, _Rows, _Rows, Floats, NDArray[np.uint8]]

def find_laps(
    moves: _Moves, within: int, pause: int, are_items: bool
) -> tuple[_Rows, NDArray[np.uint8]]: ...
def find_links(
    moves: _Moves, within: int, pause: int, small: Floats
) -> tuple[_Rows, _Rows, Floats, Floats, NDArray[np.int32]]: ...
def join_rows(moves: _Moves, pairs: Sequence[_Rows], gap: int) -> _Rows: ...
def contract(
    series: Csr, coords: Sequence[Ints], factors: Sequence[Floats], mode: int, n_threads: int
) -> Floats: ...
def slice_grams(fibres: Csr, starts: Ints, basis: Floats | None) -> Floats: ...
def gram_times(fibres: Csr, vectors: Floats) -> Floats: ...
def pooled_gram(series: Csr, edges: Ints, n_threads: int) -> Floats: ...

_Texts: TypeAlias = tuple[NDArray[np.uint8], Ints]

def order_texts(texts: _Texts) -> Ints: ...

@final
class Dictionary:
    def __new__(cls) -> Self: ...
    def encode(self, texts: _Texts) -> NDArray[np.int32]: ...
    def finish(self) -> _Texts: ...

@final
class RankSearch:
    def __new__(
        cls,
        offsets: Ints,
        times: NDArray[np.int32],
        values: Floats,
        n_times: int,
        cycle: tuple[int, NDArray[np.bool_]],
        n_threads: int,
    ) -> Self: ...
    def block_correlations(
        self, chosen: tuple[int, int], size: int
    ) -> tuple[Ints, Ints, Floats]: ...
    def scan(
        self,
        adjustments: Floats,
        segment: tuple[int, int],
        windows: Sequence[tuple[int, int, int, int, float]],
        pairs: Sequence[tuple[int, int, int, int, float]],
        floor: float,
        keep: int,
    ) -> list[tuple[float, int, int, int, int, int]]: ...
