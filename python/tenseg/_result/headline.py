"""The series that a reader would plot first: the total, and a matrix's columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats, Ints
from tenseg._result.column_units import column_runs
from tenseg._streams.activity import rounded
from tenseg._streams.columns import has_own_units
from tenseg._tensor import LabelledTensor, tensor_of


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
        exponents = np.frexp(np.abs(rows).max(axis=1))[1]
        scales = np.where(np.abs(exponents) < 200, 1.0, np.ldexp(1.0, exponents - 1))
        return cls(rounded(rows / scales[:, None]), scales * scale, entries, count)


def headline_series(data: LabelledTensor) -> Iterator[Headline]:
    """The total comes first. A matrix gives its columns too, if each is in units of its own."""
    tensor = tensor_of(data)
    by_column = has_own_units(tensor)
    if not by_column or tensor.shape[0] > 1:
        total = tensor.rescaled().slice_sums(np.asarray)
        yield Headline.of(total, None, 1, tensor.safe_scale())
    for keys, columns in column_runs(tensor) if by_column else ():
        yield Headline.of(columns.to_dense(), keys, tensor.shape[0])
