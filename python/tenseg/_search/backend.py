"""The protocol of the search, and the choice between its two implementations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from tenseg._base.backend import core_for
from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Floats, Ints
from tenseg._search.calibrated import permutations, scan, steps
from tenseg._search.calibrated.ranks import follows_cycle
from tenseg._search.published import cusum
from tenseg._tensor import Series


@dataclass(frozen=True)
class Backend:
    """The NumPy twins say what each function means."""

    name: str
    isolate_detect: Callable[[Floats, str, float, int, str], list[int]]
    prune: Callable[[Floats, Sequence[int], int | None], list[int]]
    RankSearch: type[scan.RankSearch]
    find_steps: Callable[[Floats, Array, int, Sequence[steps.Window], int], Floats]
    largest_splits: Callable[[Floats, Ints, int], Floats]

    def rank_search(self, streams: Series, period: int) -> scan.RankSearch:
        """Prepare streams, which may store no zeros, for the calibrated scan."""
        layout = streams.offsets.astype(np.int64), streams.times.astype(np.int32, copy=False)
        cycle = period, follows_cycle(streams, period)
        return self.RankSearch(*layout, streams.values, streams.n_times, cycle, n_threads())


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
