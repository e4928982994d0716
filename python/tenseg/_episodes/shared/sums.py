"""Sparse tables of integer sums, such as each account's transfers in each period.

Sums of integers do not depend on the order of their terms. So however a ledger is cut into parts,
the tables are the same.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.shared.parts import PART_SIZE, Parts, Table


@dataclass(frozen=True, eq=False)
class Terms(Table):
    """Integers to be added up at positions in a matrix. No row or column may be negative."""

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def compact(cls, rows: Array, columns: Array, values: Array) -> Self:
        """With each array in the narrowest type that holds it."""
        return cls(narrow(rows), narrow(columns), narrow(values))

    def summed(self) -> Sums:
        rows, columns, values = self.rows, self.columns, self.values
        column_bits = _bits(columns)
        if _bits(rows) + column_bits > 63:
            distinct, ranks = np.unique(rows, return_inverse=True)
            sums = Terms(ranks, columns, values).summed()
            return replace(sums, rows=distinct[sums.rows])
        keys = np.left_shift(rows, column_bits, dtype=np.int64)
        keys |= columns
        value_bits = _bits(values)
        if _bits(keys) + value_bits > 63 or values.min(initial=0) < 0:
            order = np.argsort(keys)
            keys, values = keys[order], values[order]
        else:
            # Sorting the values along with their keys is several times as fast as an argsort.
            keys <<= value_bits
            keys |= values
            keys.sort()
            values = keys & (2**value_bits - 1)
            keys >>= value_bits
        if len(starts := run_starts(keys)) < len(keys):
            keys, values = keys[starts], np.diff(running_total(values)[np.r_[starts, len(keys)]])
        if not values.all():
            keys, values = keys[values != 0], values[values != 0]
        return Sums.compact(keys >> column_bits, keys & (2**column_bits - 1), values)


@dataclass(frozen=True, eq=False)
class Sums(Terms):
    """The non-zeros of a matrix, by row and then by column.

    Where each row is a series, the columns are periods. Where each is a histogram, they are the
    values that were counted.
    """

    @staticmethod
    def count(rows: Array, columns: Array) -> Sums:
        """How often each position occurs."""
        return Terms(rows, columns, np.ones(len(rows), np.int8)).summed()

    @staticmethod
    def add(terms: Sequence[Terms]) -> Sums:
        return Terms.join(terms).summed()

    @classmethod
    def add_stream(cls, terms: Iterable[Sums]) -> Sums:
        """As `add`, but holding little more than the result at any time."""
        held: list[Sums] = []
        for term in terms:
            held.append(term)
            if sum(map(len, held[1:])) > len(held[0]) + PART_SIZE:
                held = [cls.add(held)]
        return cls.add(held)

    def offsets(self) -> Ints:
        """Where each row that has any values begins, and where the last one ends."""
        return np.r_[run_starts(self.rows), len(self)]

    def row_totals(self, n_rows: int) -> Ints:
        return totals_by(self.rows, self.values, n_rows)

    def position_of_rank(self, rows: Array, ranks: Array) -> tuple[Ints, Ints]:
        """In each row's histogram, the bin of the item of that rank, and its rank within the bin.

        The smallest item has rank 0.
        """
        before = running_total(self.values)
        wanted = before[self.rows.searchsorted(rows)] + ranks
        positions = before.searchsorted(wanted, "right") - 1
        return positions, wanted - before[positions]


def sharded_sums(
    parts: Parts[Any], terms: Callable[..., Terms], n_shards: int, *arguments: Any
) -> Parts[Sums]:
    """The sum of ``terms(part, *arguments)`` over the parts, as *shards* that hold whole rows."""
    return parts.shuffle(_split, Sums.add, n_shards, terms, *arguments)


def shard_of(rows: Array, n_shards: int) -> Array:
    """A multiplicative hash. Rows 2i and 2i + 1 go together, since they are an edge's two ways."""
    mixed = (rows >> 1).astype(np.uint64)
    mixed *= np.uint64(0x9E3779B97F4A7C15)
    mixed >>= 32
    mixed *= np.uint64(n_shards)
    mixed >>= 32
    return mixed.astype(np.min_scalar_type(n_shards))


def _split(
    part: Any, n_shards: int, terms_of: Callable[..., Terms], *arguments: Any
) -> list[Terms]:
    terms = terms_of(part, *arguments)
    if n_shards == 1:
        return [terms.summed()]
    shards = shard_of(terms.rows, n_shards)
    order = np.argsort(shards, kind="stable")
    cuts = running_total(np.bincount(shards, minlength=n_shards))
    pieces = (terms[order[first:stop]] for first, stop in pairwise(cuts))
    # A hub's terms could swamp its shard. Their sums are no more than the periods.
    return [
        piece.summed() if len(piece) > 1.5 * len(terms) / n_shards else piece for piece in pieces
    ]


class WindowSums:
    """Sums of series over half-open windows of periods."""

    def __init__(self, series: Sums, n_times: int) -> None:
        self._width = np.int64(n_times + 1)
        self._keys = series.rows * self._width + series.columns
        self._sums = running_total(series.values)

    def __call__(self, rows: Array, start: Array, end: Array) -> Ints:
        first, stop = (self._keys.searchsorted(rows * self._width + time) for time in (start, end))
        return self._sums[stop] - self._sums[first]


def running_total(values: Array) -> Array:
    """Sums of the first 0, 1, 2… values, in 64 bits."""
    totals = np.zeros(len(values) + 1, np.result_type(values, np.int64))
    np.cumsum(values, out=totals[1:], dtype=totals.dtype)
    return totals


def totals_by(keys: Array, values: Array, n_keys: int) -> Ints:
    """As `np.bincount` with weights, but exact for integers of any size."""
    totals = np.zeros(n_keys, np.int64)
    np.add.at(totals, keys, values.astype(np.int64, copy=False))
    return totals


def sums_by(keys: Array, values: Array) -> tuple[Ints, Floats]:
    """The distinct keys, and the sum of the values of each."""
    distinct, which = np.unique(keys, return_inverse=True)
    return distinct, np.nan_to_num(np.bincount(which, values).astype(float))


def ranges(firsts: Array, stops: Array) -> Ints:
    """The members of some half-open ranges, one range after another."""
    sizes = stops - firsts
    return np.repeat(stops - np.cumsum(sizes), sizes) + np.arange(sizes.sum())


def _bits(values: Array) -> int:
    return int(values.max(initial=0)).bit_length()


def narrow(values: Array) -> Array:
    """The same integers, in the smallest signed type that holds them."""
    largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    return values.astype(np.min_scalar_type(-largest - 1), copy=False)
