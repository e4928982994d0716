"""The inner loops of the searches, taken either from the Rust core or from their NumPy twins."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

from tenseg._base.extension import core_for
from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Floats, Ints
from tenseg._search.calibrated import permutations, scan, steps
from tenseg._search.published import cusum
from tenseg._tensor import Series


@dataclass(frozen=True)
class Backend:
    """Each function is documented at its NumPy twin, which `select_backend` names."""

    name: str
    isolate_detect: Callable[[Floats, str, float, int, str], list[int]]
    prune: Callable[[Floats, Sequence[int], int | None], list[int]]
    RankSearch: type[scan.RankSearch]
    find_steps: Callable[[Floats, Array, int, Sequence[steps.Window], int], Floats]
    largest_splits: Callable[[Floats, Ints, int], Floats]

    def rank_search(self, streams: Series, period: int, is_cyclic: Array) -> scan.RankSearch:
        """Prepare streams for the rank test. They must not store explicit zeros."""
        return self.RankSearch(*streams.arrays, (period, is_cyclic), n_threads())


def select_backend(name: str | None) -> Backend:
    """The named backend, or by default the one that ``TENSEG_BACKEND`` names."""
    if core := core_for(name):
        return Backend("rust", *(getattr(core, field.name) for field in fields(Backend)[1:]))
    return Backend(
        "python",
        cusum.isolate_detect,
        cusum.prune,
        scan.RankSearch,
        steps.find_steps,
        permutations.largest_splits,
    )
