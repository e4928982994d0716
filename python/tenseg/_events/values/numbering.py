"""Lists of distinct labels that may be millions long, and so become dicts only when they must."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress, islice
from typing import Any

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Array, Ints


class Numbering(Mapping[str, int]):
    """The position of each of some distinct labels."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels

    def __len__(self) -> int:
        return len(self.labels)

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def __getitem__(self, label: str) -> int:
        return self.table[label]

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the table."""
        return Numbering, (self.labels,)

    @cached_property
    def table(self) -> dict[str, int]:
        return dict(zip(self.labels, range(len(self.labels)), strict=True))


@dataclass(frozen=True, eq=False)
class Tally:
    """Distinct texts in ascending order, and how often each is used."""

    texts: list[str]
    counts: Ints

    @classmethod
    def of(cls, texts: Sequence[str], counts: Array) -> Tally:
        """The texts may come in any order and repeat. Those with a count of 0 are left out."""
        texts, counts = list(compress(texts, (counts > 0).tolist())), counts[counts > 0]
        if all(map(operator.lt, texts, islice(texts, 1, None))):
            return cls(texts, counts)
        # The texts are mostly in sorted runs, which Python's sort merges quickly.
        order = np.array(sorted(range(len(texts)), key=texts.__getitem__))
        ordered = np.array(texts, object)[order]
        firsts = run_starts(ordered)
        return cls(ordered[firsts].tolist(), np.add.reduceat(counts[order], firsts))


def add_tallies(*tallies: Tally) -> Tally:
    if len(filled := [tally for tally in tallies if tally.texts] or [tallies[0]]) == 1:
        return filled[0]
    texts = list(chain.from_iterable(tally.texts for tally in filled))
    return Tally.of(texts, np.concatenate([tally.counts for tally in filled]))
