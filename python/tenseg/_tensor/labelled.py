"""A tensor with names for its modes and labels for their entries."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tenseg._base.display import counted
from tenseg._base.short_names import ShortNames
from tenseg._tensor.base import Tensor, is_active
from tenseg._tensor.sparse import Sparse


@dataclass(frozen=True, eq=False, repr=False)
class LabelledTensor:
    """A tensor time series with labels, as `read_events` returns it.

    Attributes
    ----------
    modes
        The name of each mode; time is last.
    labels
        A pandas Index for each mode that has labels, by the mode's name.
    settings
        How the events were read, such as the columns that were chosen.
    notes
        What the reader warned about, and the period that ``every="auto"`` chose.
    """

    _tensor: Tensor
    modes: tuple[str, ...]
    labels: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _time_axis: int = -1
    _reading: Any = None
    _account_names: Mapping[str, str] | None = None
    #: Builds `_counts`.
    _count: Callable[[], Tensor] | None = None

    @cached_property
    def _counts(self) -> Tensor | None:
        return self._count() if self._count else None

    @cached_property
    def _short_names(self) -> ShortNames:
        distinct: list[Any] = []
        for own in (self.labels[mode] for mode in self.modes[:-1] if mode in self.labels):
            distinct += [] if any(map(own.equals, distinct)) else [own]
        return ShortNames(*distinct)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._tensor.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def nnz(self) -> int:
        """The number of values that are not zero."""
        return int(self._tensor.slice_sums(is_active).sum())

    @property
    def times(self) -> Any:
        """The labels of the time mode, or None."""
        return self.labels.get(self.modes[-1])

    def to_coo(self) -> sparse.coo_array:
        """A copy of the values as SciPy's n-dimensional sparse array."""
        if not isinstance(self._tensor, Sparse):
            raise TypeError("These events are held by Dask. Read them without it to get an array.")
        indices, values = self._tensor.entries()
        return sparse.coo_array((values, indices), shape=self.shape, copy=True)

    def to_dense(self) -> np.ndarray[Any, Any]:
        """The values as a NumPy array, which for most ledgers is very large."""
        return self.to_coo().toarray()

    def __repr__(self) -> str:
        pairs = zip(self.modes, self.shape, strict=True)
        return f"LabelledTensor({', '.join(f'{mode}: {length:,}' for mode, length in pairs)})"


# The rest of the package reads the private fields through these functions. They are not methods,
# because every method of a public class is a promise to its users.


def tensor_of(data: LabelledTensor) -> Tensor:
    """The values, with time last."""
    return data._tensor


def time_axis_of(data: LabelledTensor) -> int:
    """Where time was among the axes of the user's own array."""
    return data._time_axis


def reading_of(data: LabelledTensor) -> Any:
    """The grid and the options by which events were read, or None if the data was an array."""
    return data._reading


def counts_of(data: LabelledTensor) -> Tensor | None:
    """The number of events in each cell, if the values are plain sums of their amounts."""
    return data._counts


def short_names_of(data: LabelledTensor) -> ShortNames:
    """What sentences call the labels of every mode but time."""
    return data._short_names


def account_names_of(data: LabelledTensor) -> Mapping[str, str]:
    """What the export's own columns call the accounts, by the text of their labels."""
    return data._account_names or {}


def top_caveat(data: LabelledTensor) -> str:
    """What a summary must add, if the data may lack the transfers of all but its top accounts."""
    if data.settings.get("top") != (n := data.shape[-2]):
        return ""
    return f" This counts only the transfers among the top {counted(n, 'account')}."


def mode_number(modes: Sequence[str], mode: object, option: str = "mode") -> int:
    """The position of a mode that is given by name or by number."""
    if isinstance(mode, str) and mode in modes:
        return modes.index(mode)
    is_number = isinstance(mode, numbers.Integral) and not isinstance(mode, bool)
    if is_number and -len(modes) <= (number := int(mode)) < len(modes):  # type: ignore[call-overload]
        return number % len(modes)
    names = ", ".join(repr(name) for name in modes)
    raise ValueError(
        f"{option} must be one of {names}, or a number from 0 to {len(modes) - 1}, not {mode!r}."
    )
