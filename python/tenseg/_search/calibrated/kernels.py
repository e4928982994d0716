"""The default method's inner loops, as its steps see them: in Rust or in NumPy alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Floats, Ints
from tenseg._search.calibrated import scan, steps
from tenseg._tensor import Series


@dataclass(frozen=True)
class Kernels:
    """Each is documented at its NumPy twin, in `scan`, `steps` or `permutations`."""

    RankSearch: type[scan.RankSearch]
    find_steps: Callable[[Floats, Array, int, Sequence[steps.Window], int], Floats]
    largest_splits: Callable[[Floats, Ints, int], Floats]

    def rank_search(self, streams: Series, period: int, is_cyclic: Array) -> scan.RankSearch:
        """Prepare streams for the rank test. They must not store explicit zeros."""
        return self.RankSearch(*streams.arrays, (period, is_cyclic), n_threads())
