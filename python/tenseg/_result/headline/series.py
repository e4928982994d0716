"""The series that a reader would plot first: the total, and a matrix's columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tenseg._base.runs import numbered_runs
from tenseg._base.types import Floats, Ints
from tenseg._result.shared.column_units import column_runs, units_of
from tenseg._streams.activity import Activity, rounded
from tenseg._streams.columns import has_own_units
from tenseg._tensor import Dense, LabelledTensor, tensor_of

#: The values of a dense matrix that are taken at a time, to stay in the processor's cache.
_RUN = 2**17


@dataclass(frozen=True, eq=False)
class Headline:
    """Some series of one kind. Each is its row times its scale, which is 1 for ordinary numbers."""

    rows: Floats
    scales: Floats
    #: The entries of a mode that they are of, or None for the total.
    entries: Ints | None
    #: How many series of this kind there are in all.
    count: int

    @classmethod
    def of(cls, rows: Floats, entries: Ints | None, count: int, scale: float = 1.0) -> Headline:
        units = units_of(np.abs(rows).max(axis=1))
        scales = np.where(np.abs(np.log2(units)) < 200, 1.0, units)
        return cls(rounded(rows / scales[:, None]), scales * scale, entries, count)


def headline_series(data: LabelledTensor, activity: Activity | None) -> Iterator[Headline]:
    """The total comes first. A matrix gives its columns too, if each is in units of its own.

    The search's ``activity``, if it has the total, spares a pass over the data.
    """
    tensor = tensor_of(data)
    by_column = has_own_units(tensor)
    if not by_column or tensor.shape[0] > 1:
        known = activity.groups[0] if activity and not activity.groups[0].has_own_units else None
        total = known.values if known else tensor.rescaled().slice_sums(np.asarray)
        yield Headline.of(total, None, 1, tensor.safe_scale())
    if by_column and isinstance(tensor, Dense):
        for keys in numbered_runs(tensor.shape[0], tensor.n_times, _RUN):
            yield Headline.of(tensor.array[keys].astype(float), keys, tensor.shape[0])
    elif by_column:
        for keys, columns in column_runs(tensor):
            yield Headline.of(columns.to_dense(), keys, tensor.shape[0])
