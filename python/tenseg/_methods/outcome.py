"""What a method hands back, before labels and presentation are added."""

from __future__ import annotations

from dataclasses import dataclass

from tenseg._base.types import Array, Floats, Ints
from tenseg._decomposition import Decomposition, RankChoice
from tenseg._streams.activity import Activity


@dataclass(frozen=True, eq=False)
class Outcome:
    change_points: Ints
    decomposition: Decomposition
    normo: RankChoice | None
    solution_path: Ints | None = None
    criterion: Floats | None = None
    p_values: Floats | None = None
    intervals: Ints | None = None
    gradual: Array | None = None
    #: The totals, from which the changes' sizes are measured.
    activity: Activity | None = None
    #: The length of the cycle that was allowed for.
    period: int | None = None
    #: The length of a cycle that was given or found, even if it was not allowed for; or 1.
    cycle: int = 1
    notes: tuple[str, ...] = ()
