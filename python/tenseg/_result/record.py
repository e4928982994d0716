"""The data of a result: what the search found, and what is later computed from the input.

`tenseg.Result` is a `Record` with methods that plot, report and save it. The code behind those
methods takes a `Record`, so that it need not import the class that calls it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from tenseg._base.checks import check_integer
from tenseg._base.display import counted
from tenseg._base.types import Array, Floats, Ints, Progress, silent
from tenseg._decomposition import RankChoice
from tenseg._episodes import Lead
from tenseg._methods import Calibrated, Published
from tenseg._result.explanation import Explanation, explain
from tenseg._result.headline.spikes import Spike
from tenseg._result.overview import MAX_LAYERS, Overview, summarise
from tenseg._result.sketch import Sketch, report_episodes, sketch
from tenseg._tensor import LabelledTensor, tensor_of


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
    sizes: Floats | None = None
    period: int | None = None
    #: None if the result was saved in a format that had none.
    _spikes: tuple[Spike, ...] | None = None
    #: The length of the cycle that the sizes and the words allow for, asked for or not; or 1.
    _cycle: int = 1
    #: The input, which a loaded result lacks, and a hash that shows if it has since been modified.
    _data: LabelledTensor | None = None
    _fingerprint: bytes = b""
    #: What has been computed from the input so far: each explanation under its change's number,
    #: "overview", "leads", their sketches as "episodes", and the report's cases. A loaded result
    #: has all that it needs.
    _cache: dict[int | str, Any] = field(default_factory=dict)

    @property
    def rank(self) -> int:
        return self.factors.shape[1]

    @property
    def times(self) -> Any:
        return None if self.time_labels is None else self.time_labels[self.change_points]

    @property
    def segments(self) -> list[tuple[int, int]]:
        return list(pairwise([0, *self.change_points.tolist(), self.shape[-1]]))

    @property
    def spikes(self) -> Any:
        import pandas as pd

        if self._spikes is None:
            return None
        frame = pd.DataFrame(
            [(own.start, own.end, own.size, own.summary) for own in self._spikes],
            columns=["start", "end", "size", "summary"],
            dtype=object,
        )
        frame = frame.astype({"start": "int64", "end": "int64", "size": float})
        starts, labels = frame["start"].to_numpy(), self.time_labels
        frame.insert(2, "time", starts if labels is None else labels.to_flat_index()[starts])
        return frame.rename_axis("spike")

    def explain(self, change: int) -> Explanation:
        """Tell what kind of change number ``change`` was, and rank who was behind it.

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
        if change not in self._cache:
            (start, split), (_, end) = self.segments[change : change + 2]
            is_gradual = self.gradual is not None and bool(self.gradual[change])
            data = data_of(self)
            self._cache[change] = explain(data, start, split, end, is_gradual, period=self._cycle)
        return self._cache[change]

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


# The report and the saved file read a record's private fields through these functions. They are
# not methods, because every method of a public class is a promise to its users.


def plain_sizes(record: Record) -> list[float | None] | None:
    """The sizes as JSON and CSV hold them, with None for NaN."""
    if record.sizes is None:
        return None
    return [None if math.isnan(size) else size for size in record.sizes.tolist()]


def spikes_of(record: Record) -> tuple[Spike, ...] | None:
    return record._spikes


def overview_of(record: Record) -> Overview:
    """The activity and the edges that the plots draw."""
    if "overview" not in record._cache:
        # A matrix's columns are often all equally busy, so those that changed are drawn first.
        is_wide = len(record.shape) == 2 and record.shape[0] > MAX_LAYERS
        changes = range(len(record.change_points) if is_wide else 0)
        leaders = [label for i in changes for label in record.explain(i).top(0, 1).index]
        record._cache["overview"] = summarise(data_of(record), record.segments, leaders)
    return record._cache["overview"]


def leads_of(record: Record, progress: Progress = silent) -> list[Lead] | None:
    """The leading episodes, or None if the data is of a kind that is not searched for them."""
    if "leads" not in record._cache:
        record._cache["leads"] = report_episodes(data_of(record), record.backend, progress)
    return record._cache["leads"]


def episodes_of(record: Record) -> tuple[Sketch, ...] | None:
    """The sketches of those, which a loaded result has too."""
    if "episodes" not in record._cache:
        leads = leads_of(record)
        record._cache["episodes"] = None if leads is None else tuple(map(sketch, leads))
    return record._cache["episodes"]


def is_export(record: Record) -> bool:
    """Whether the data was read from a list of events, and so is no mere array."""
    return isinstance(record.settings.get("rows_used"), int)


def data_of(record: Record) -> LabelledTensor:
    if record._data is None or tensor_of(record._data).fingerprint() != record._fingerprint:
        raise ValueError(
            "The data has been modified since detect ran, so it no longer explains this "
            "result. Run detect again, or pass it a copy."
        )
    return record._data
