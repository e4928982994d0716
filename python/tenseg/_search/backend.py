"""The inner loops of the searches, taken either from the Rust core or from their NumPy twins."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tenseg._base.extension import core_for
from tenseg._base.types import Floats
from tenseg._search.calibrated import permutations, scan, steps
from tenseg._search.calibrated.kernels import Kernels
from tenseg._search.published import cusum


@dataclass(frozen=True)
class Backend(Kernels):
    """The default method's kernels, and the published method's, which `cusum` documents."""

    isolate_detect: Callable[[Floats, str, float, int, str], list[int]]
    prune: Callable[[Floats, Sequence[int], int | None], list[int]]
    name: str


def select_backend(name: str | None) -> Backend:
    """The named backend, or by default the one that ``TENSEG_BACKEND`` names."""
    if core := core_for(name):
        return Backend(
            core.RankSearch,
            core.find_steps,
            core.largest_splits,
            core.isolate_detect,
            core.prune,
            "rust",
        )
    return Backend(
        scan.RankSearch,
        steps.find_steps,
        permutations.largest_splits,
        cusum.isolate_detect,
        cusum.prune,
        "python",
    )
