"""Everything that a search found, as data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from tenseg._base.checks import check_integer
from tenseg._base.display import counted
from tenseg._base.types import Array, Floats, Ints
from tenseg._decomposition import RankChoice
from tenseg._methods import Calibrated, Published
from tenseg._result.explanation import Explanation, explain
from tenseg._result.overview import Overview, summarise
from tenseg._result.sketch import Sketch, sketch_episodes
from tenseg._tensor import LabelledTensor, tensor_of


@dataclass(eq=False)
class Details:
    """What is worked out from the data when first asked for. A loaded result has it all."""

    data: LabelledTensor | None
    #: A few numbers that tell whether the user has since written to the array.
    fingerprint: bytes = b""
    explanations: dict[int, Explanation] = field(default_factory=dict)
    overview: Overview | None = None
    #: None until they are searched for, and for data that is not searched.
    episodes: tuple[Sketch, ...] | None = None

    def unchanged_data(self) -> LabelledTensor:
        if self.data is None or tensor_of(self.data).fingerprint() != self.fingerprint:
            raise ValueError(
                "The data has been modified since detect ran, so it no longer explains this "
                "result. Run detect again, or pass it a copy."
            )
        return self.data


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """The fields of `tenseg.Result`, which documents them."""

    change_points: Ints
    shape: tuple[int, ...]
    modes: tuple[str, ...]
    time_axis: int
    time_labels: Any
    method: Calibrated | Published
    decomposition: str
    factors: Floats
    normo: RankChoice | None
    seed: int
    backend: str
    solution_path: Ints | None
    criterion: Floats | None
    p_values: Floats | None
    intervals: Ints | None
    gradual: Array | None
    settings: Mapping[str, Any]
    notes: tuple[str, ...]
    _details: Details
    sizes: Floats | None = None
    period: int | None = None

    @property
    def rank(self) -> int:
        return self.factors.shape[1]

    @property
    def times(self) -> Any:
        return None if self.time_labels is None else self.time_labels[self.change_points]

    @property
    def segments(self) -> list[tuple[int, int]]:
        return list(pairwise([0, *self.change_points.tolist(), self.shape[-1]]))

    def explain(self, change: int) -> Explanation:
        """Say what kind of change number ``change`` was, and rank who was behind it.

        Examples
        --------
        >>> X, _ = tenseg.simulate.ledger("wash-ring", seed=0)
        >>> senders = tenseg.detect(X).explain(0).top(1, 4)
        >>> sorted(senders.index)
        [3, 7, 11, 15]
        """
        count = len(self.change_points)
        change = check_integer("The change's number", change, -(2**31))
        if not -count <= change < count:
            raise IndexError(
                f"There is no change number {change}: the result has {counted(count, 'change')}, "
                "numbered from 0."
            )
        change %= count
        known = self._details.explanations
        if change not in known:
            (start, split), (_, end) = self.segments[change : change + 2]
            is_gradual = self.gradual is not None and bool(self.gradual[change])
            known[change] = explain(self._details.unchanged_data(), start, split, end, is_gradual)
        return known[change]

    def to_frame(self) -> Any:
        """A DataFrame with a row for each change."""
        import pandas as pd

        columns: dict[str, Any] = {"change_point": self.change_points}
        if self.time_labels is not None:
            columns["time"] = self.times.to_flat_index()
        if self.intervals is not None:
            earliest, latest = self.intervals.T
            columns |= {"p_value": self.p_values, "earliest": earliest, "latest": latest}
            columns["gradual"] = self.gradual
        if self.sizes is not None:
            columns["size"] = self.sizes
        return pd.DataFrame(columns, pd.RangeIndex(len(self.change_points), name="change"))

    def _overview(self) -> Overview:
        if self._details.overview is None:
            self._details.overview = summarise(self._details.unchanged_data(), self.segments)
        return self._details.overview

    def _episodes(self) -> tuple[Sketch, ...] | None:
        details = self._details
        if details.episodes is None and details.data is not None:
            details.episodes = sketch_episodes(details.unchanged_data(), self.backend)
        return details.episodes

    def _time_label(self, time: int | np.integer[Any]) -> Any:
        return int(time) if self.time_labels is None else self.time_labels[time]
