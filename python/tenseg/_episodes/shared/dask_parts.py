"""`Parts` that stay on Dask's workers. Dask computes again whatever a lost worker held."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import dask

from tenseg._base.runs import bounded_runs
from tenseg._episodes.shared.parts import Parts, R, T
from tenseg._tensor.chunked import shared

#: The number of results that `stream` brings to the client together.
_AT_ONCE = 8


class DaskParts(Parts[T]):
    """Its items are delayed values."""

    @classmethod
    def kept(cls, tasks: list[Any]) -> DaskParts[Any]:
        return cls(dask.persist(*tasks))

    def map(self, function: Callable[..., R], *arguments: Any) -> Parts[R]:
        return self.kept(self.tasks(function, *arguments))

    def stream(self, function: Callable[..., R], *arguments: Any) -> Iterator[R]:
        tasks = self.tasks(function, *arguments)
        for run in bounded_runs(len(tasks), size=_AT_ONCE):
            yield from dask.compute(*tasks[run])

    look_up = stream

    def shuffle(
        self,
        split: Callable[..., list[Any]],
        join: Callable[[list[Any]], R],
        n: int,
        *arguments: Any,
    ) -> Parts[R]:
        splits = self.tasks(split, n, *arguments)
        return self.kept([task(join, [pieces[i] for pieces in splits]) for i in range(n)])

    def tasks(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """A delayed call for each part."""
        call = shared((function, arguments))
        return [task(_apply, part, call) for part in self.items]


def task(function: Callable[..., Any], *arguments: Any) -> Any:
    return dask.delayed(function)(*arguments)


def _apply(part: Any, call: tuple[Callable[..., R], tuple[Any, ...]]) -> R:
    function, arguments = call
    return function(part, *arguments)
