"""A ledger in parts, so that no step of the search needs all of it at once.

Every step is a function of one part. In memory, threads share the parts; each fits in the cache,
and Ctrl-C is noticed between them. `dask_parts.py` runs the same functions on Dask's workers.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np

from tenseg._base.threads import map_in_order
from tenseg._base.types import Floats

T = TypeVar("T")
R = TypeVar("R")

#: About the number of rows in a part.
PART_SIZE = 2**18

#: The number of candidates in the first page of `best_first`, and its growth from page to page.
_FIRST_PAGE, _PAGE_GROWTH = 256, 8


class Parts(Generic[T]):
    """Parts held in this process. Each method calls ``function(part, *arguments)``."""

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = list(items)

    def __len__(self) -> int:
        return len(self.items)

    def map(self, function: Callable[..., R], *arguments: Any) -> Parts[R]:
        """The results, kept where the parts are."""
        return Parts(list(self.stream(function, *arguments)))

    def stream(self, function: Callable[..., R], *arguments: Any) -> Iterator[R]:
        """The results, brought to this process in order, and only a few at a time."""
        return _threaded(lambda part: function(part, *arguments), self.items)

    def look_up(self, function: Callable[..., R], *arguments: Any) -> Iterator[R]:
        """As `stream`, for a function that is too quick to be worth a thread."""
        return (function(part, *arguments) for part in self.items)

    def only(self, numbers: Sequence[int]) -> Self:
        return type(self)([self.items[number] for number in numbers])

    def shuffle(
        self,
        split: Callable[..., list[Any]],
        join: Callable[[list[Any]], R],
        n: int,
        *arguments: Any,
    ) -> Parts[R]:
        """``n`` new parts. Part i joins piece i of every ``split(part, n, *arguments)``."""
        splits = list(self.stream(split, n, *arguments))
        # Each piece is freed once it is joined.
        joined = _threaded(join, ([pieces.pop(0) for pieces in splits] for _ in range(n)), n)
        return Parts(list(joined))


def _threaded(function: Callable[[Any], R], jobs: Any, n_jobs: int | None = None) -> Iterator[R]:
    """A small ledger is one part, and starts no thread."""
    return map(function, jobs) if (n_jobs or len(jobs)) == 1 else map_in_order(function, jobs)


@dataclass(frozen=True, eq=False)
class Arrays:
    """A base for parts, which tells Dask their size so that a worker knows when to spill them."""

    def __sizeof__(self) -> int:
        fields = vars(self).values()
        return sum(getattr(field, "nbytes", None) or sys.getsizeof(field) for field in fields)


@dataclass(frozen=True, eq=False)
class Table(Arrays):
    """Its fields are columns of one length, or None."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Any) -> Self:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(*(c if c is None else c.take(rows, axis=0) for c in vars(self).values()))

    def between(self, first: int, stop: int) -> Self:
        """These rows, with no copy."""
        return type(self)(*(c if c is None else c[first:stop] for c in vars(self).values()))

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        if len(tables) == 1:
            return tables[0]
        columns = zip(*(vars(table).values() for table in tables), strict=True)
        return cls(*(None if own[0] is None else np.concatenate(own) for own in columns))


def best_first(
    collections: Sequence[Parts[T]], priorities: Callable[[T], Floats]
) -> Iterator[list[T]]:
    """Ever larger *pages* of candidates. All in one page have a higher priority than later ones.

    A page is unsorted, and has a piece of each part. Usually the first page is all that is needed.
    """

    def from_each(function: Callable[..., R], *arguments: Any) -> list[R]:
        return [piece for parts in collections for piece in parts.look_up(function, *arguments)]

    ceiling, size = np.inf, _FIRST_PAGE
    while len(highest := np.concatenate(from_each(_highest, priorities, ceiling, size))):
        floor = np.sort(highest)[-size:][0]
        yield from_each(_between, priorities, floor, ceiling)
        ceiling, size = floor, size * _PAGE_GROWTH


def _highest(part: T, priorities: Callable[[T], Floats], ceiling: float, size: int) -> Floats:
    own = priorities(part)
    return np.sort(own[own < ceiling])[-size:].copy()


def _between(part: Any, priorities: Callable[[Any], Floats], floor: float, ceiling: float) -> Any:
    own = priorities(part)
    return part[(own >= floor) & (own < ceiling)]
