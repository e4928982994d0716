"""`Rows`: the parsed transfers of one part, with a log of how they were read."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from tenseg._base.types import Array, Floats, Ints
from tenseg._events.options import RowOptions
from tenseg._events.parsing.table import Places
from tenseg._events.values.labels import Labels


@dataclass(frozen=True)
class Log:
    """How one part was read."""

    #: The options, with whatever was inferred filled in.
    options: RowOptions = field(default_factory=RowOptions)
    #: The column for each role, and any encoding that was guessed.
    names: dict[str, str] = field(default_factory=dict)
    #: How many rows were left out, by the reasons of `notes.REASONS`.
    left_out: Counter[str] = field(default_factory=Counter)
    #: Warnings about guesses and unused columns, by kind. Only one of each kind is shown.
    cautions: dict[str, str] = field(default_factory=dict)
    skipped_note: str | None = None
    #: The names in the option ``ignore`` that are accounts of this part.
    ignored: frozenset[str] = frozenset()
    #: What the part's own columns call its accounts.
    name_tags: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Rows:
    """The transfers of one part."""

    #: Instants, in microseconds since 1970, if ``is_dated``; otherwise plain numbers.
    times: Ints
    is_dated: bool
    #: By role: "source", "target" and perhaps "layer".
    labels: dict[str, Labels]
    weights: Floats | None
    places: Places
    log: Log = field(default_factory=Log)
    #: Whatever else was read of each row, by role:
    #:
    #: - "amount", "block" and "log" as floats, "item" and "unit" as labels, "transaction" as text;
    #: - the `choice.DIGESTS`;
    #: - beside a hash, the `choice.WRITTEN` amounts; and where no amount is parsed, "is zero".
    details: dict[str, Any] = field(default_factory=dict)
    #: Whether the data or the options say which time zone the times are in.
    has_zone: bool = False

    @classmethod
    def of(cls, times: Ints, labels: dict[str, Labels], weights: Floats, is_dated: bool) -> Rows:
        """Events that were read before, and so come from no file."""
        places = Places("the events", "edge", range(len(times)))
        return cls(times, is_dated, labels, weights, places)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def amounts(self) -> Floats | None:
        """The amounts, if they were read: those of their own column, or else the weights."""
        return self.details.get("amount", self.weights)

    @property
    def layers(self) -> Labels:
        return self.labels.get("layer") or Labels.constant("", len(self))

    def numbers_of(self, role: str) -> Floats:
        """One of the details that are floats; all NaN if it was not read."""
        return self.details[role] if role in self.details else np.full(len(self), np.nan)

    def take(self, rows: Array) -> Rows:
        """The rows at some positions."""
        return replace(
            self,
            times=self.times[rows],
            labels={role: own[rows] for role, own in self.labels.items()},
            weights=None if self.weights is None else self.weights[rows],
            places=replace(self.places, numbers=np.asarray(self.places.numbers)[rows]),
            details={
                role: own.take(rows) if isinstance(own, pa.ChunkedArray) else own[rows]
                for role, own in self.details.items()
            },
        )

    def without(self, **reasons: Array) -> Rows:
        """Leave out the rows that each reason marks, and log each under its first reason."""
        keep, left_out = np.ones(len(self), bool), self.log.left_out.copy()
        for reason, is_marked in reasons.items():
            if count := int((is_marked & keep).sum()):
                left_out[reason] += count
                keep &= ~is_marked
        return self if keep.all() else self.take(np.flatnonzero(keep)).logging(left_out=left_out)

    def logging(self, **changes: Any) -> Rows:
        return replace(self, log=replace(self.log, **changes))

    def warning(self, kind: str, text: str) -> Rows:
        return self.logging(cautions={kind: text} | self.log.cautions)

    def in_layer(self, name: str) -> Rows:
        """Put all the rows, which have no layer column, in the layer called ``name``."""
        return replace(self, labels={"layer": Labels.constant(name, len(self)), **self.labels})
