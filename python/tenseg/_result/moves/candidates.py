"""The series that may have moved at a change, read from a tensor and made ready to test."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._result.moves.noise import winsorised
from tenseg._result.shared.column_units import units_of
from tenseg._streams.activity import rounded
from tenseg._streams.cycle import without_cycle
from tenseg._tensor import Series, Tensor
from tenseg._tensor.base import is_active
from tenseg._tensor.gather import as_sparse

#: A tensor's single cells are read only if no more than so many are active beside the change.
_FEW_CELLS = 2**12

#: A series that is active in fewer slices near the change cannot have moved.
_LEAST_ACTIVE = 3

#: A cycle of more slices than this, such as a day of hours, may be mostly quiet.
_LONG_CYCLE = 12

#: A wide window takes only as many of a source's first rows as have so many values in it.
_MOST_VALUES = 2**21


@dataclass(frozen=True, eq=False)
class Candidates:
    """Series of one kind, in the data's own units."""

    #: 0 for the total, then a number for each mode's entries, and then one for a tensor's cells.
    source: int
    #: Each row's entry or cell, and how many there are to choose from.
    keys: Ints
    rows: Series | Floats
    count: int
    #: The change's index in the rows.
    split: int

    @property
    def n_times(self) -> int:
        return self.rows.n_times if isinstance(self.rows, Series) else self.rows.shape[1]

    def within(self, reach: int) -> tuple[Ints, Floats]:
        """The keys and the values of the active rows, over so many slices on each side."""
        start, end = max(self.split - reach, 0), min(self.split + reach, self.n_times)
        most = max(_MOST_VALUES // (end - start), 1)
        if isinstance(self.rows, Series):
            near = self.rows.between(start, end)
            active = np.flatnonzero(near.counts >= _LEAST_ACTIVE)[:most]
            return self.keys[active], near.take(active).to_dense()
        values = self.rows[:, start:end]
        active = np.flatnonzero(np.count_nonzero(values, axis=1) >= _LEAST_ACTIVE)[:most]
        return self.keys[active], values[active]


@dataclass(frozen=True, eq=False)
class Sample:
    """The active rows of several sources, near the change."""

    sources: Ints
    keys: Ints
    #: Whether the row is already known to differ between the whole segments.
    is_known: Array
    split: int
    #: Each row in a unit of its own, that unit, and the row on the scale of the tests.
    values: Floats
    units: Floats
    levels: Floats
    least_variances: Floats
    #: Each row's share of its source's significance level. The shares are equal; or if the series
    #: have one scale, they are their shares of the total. A series with half of all the activity
    #: then needs less evidence than one of thousands of small ones.
    shares: Floats

    @classmethod
    def of(
        cls,
        parts: Sequence[Candidates],
        reach: int,
        has_one_scale: bool,
        period: int,
        known: Collection[tuple[int, int]],
    ) -> Sample:
        """With ``has_one_scale``, the first of the ``parts`` is the total of the others."""
        own_keys, rows = zip(*(part.within(reach) for part in parts), strict=True)
        counts, raw, keys = list(map(len, rows)), np.vstack(rows), np.concatenate(own_keys)
        split = min(parts[0].split, reach)
        if min(split, raw.shape[1] - split) < period:
            (raw, split), period = _same_phases(raw, split, period), 1
        sources = np.repeat([part.source for part in parts], counts)
        units = units_of(np.abs(raw).max(axis=1))
        values = rounded(raw / units[:, None])
        shares, event = np.repeat([1 / part.count for part in parts], counts), 0.0
        if has_one_scale and counts[0] and values[0].any():
            shares = (values.mean(axis=1) / values[0].mean() * (units / units[0])).clip(max=1)
            event = min(np.median(each[each > 0]) for each in rows if len(each))
        levels, least_variances = _stabilised(values, np.minimum(event, units) / units, period)
        names = zip(sources.tolist(), keys.tolist(), strict=True)
        return cls(
            sources=sources,
            keys=keys,
            is_known=np.array([name in known for name in names], bool),
            split=split,
            values=values,
            units=units,
            levels=without_cycle(levels, period, lag=1),
            least_variances=least_variances,
            shares=shares,
        )

    def sides(self, width: int | None) -> tuple[Floats, Floats]:
        """The values on each side: so many next to the change, or all."""
        before, after = self.values[:, : self.split], self.values[:, self.split :]
        return (before, after) if width is None else (before[:, -width:], after[:, :width])


def _same_phases(values: Floats, split: int, period: int) -> tuple[Floats, int]:
    """Only the times whose phase of the cycle is on both sides, and the split among those."""
    phases = np.arange(values.shape[1]) % period
    is_kept = np.isin(phases, np.intersect1d(phases[:split], phases[split:]))
    if not is_kept.any():
        return values, split
    return values[:, is_kept], int(is_kept[:split].sum())


def _stabilised(values: Floats, events: Floats, period: int) -> tuple[Floats, Floats]:
    """Each row's asinh, which is nearly linear if signed and otherwise a logarithm; standardised.

    Also returns a floor on each row's variance, as a few values may all be equal by chance. The
    floor is the variance of rounding to the smallest gap between the values. For a row with zeros
    it is at least that of one typical event, of the size in ``events``, happening or not.
    """
    # In a long cycle, a logarithm would give the quiet nights as much weight as the days.
    is_linear = (values.min(axis=1) < 0) | (period > _LONG_CYCLE)
    scales = winsorised(np.abs(values)).mean(axis=1) * np.where(is_linear, 3, 0.1)
    scales = np.maximum(scales, 1e-100)
    levels = np.arcsinh(values / scales[:, None])
    levels -= levels[:, :1]
    deviations = np.maximum(levels.std(axis=1), 1e-100)
    levels /= deviations[:, None]
    gaps = np.diff(np.sort(levels))
    rounding = gaps.min(axis=1, where=gaps > 1e-9, initial=10) ** 2 / 12 + 1e-6
    presence = (np.arcsinh(events / scales) * ~values.all(axis=1) / deviations) ** 2 / 6
    return levels, np.maximum(rounding, presence)


def total_of(values: Floats, split: int) -> Candidates:
    return Candidates(0, np.zeros(1, np.int64), values[None], 1, split)


def parts_of(tensor: Tensor, split: int, reach: int, longer_than: int = 0) -> list[Candidates]:
    """The entries of each mode that is ``longer_than`` some length, and the cells if they are few.

    Only those that are active within ``reach`` of the change are kept.
    """
    shape = tensor.shape[:-1]
    parts = {m + 1: tensor.sum_to([m]) for m, length in enumerate(shape) if length > longer_than}
    if len(shape) > 1 and _has_few_cells(tensor, split):
        parts[len(shape) + 1] = tensor
    found = []
    for source, stored in zip(parts, map(as_sparse, parts.values()), strict=True):
        counts = stored.rows.between(max(split - reach, 0), split + reach).counts
        kept, count = np.flatnonzero(counts >= _LEAST_ACTIVE), math.prod(stored.shape[:-1])
        found.append(Candidates(source, stored.keys()[kept], stored.rows.take(kept), count, split))
    return found


def _has_few_cells(tensor: Tensor, split: int) -> bool:
    """Whether few are active in each of the two slices beside the change."""
    if math.prod(tensor.shape[:-1]) <= _FEW_CELLS:
        return True
    return bool(tensor.between(split - 1, split + 1).slice_sums(is_active).max() <= _FEW_CELLS)
