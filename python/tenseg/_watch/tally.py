"""Events of the periods that are still open, and the rules that close them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.checks import check_integer
from tenseg._events.labels import Labels
from tenseg._events.periods import Periods
from tenseg._events.rows import Rows
from tenseg._result.codec import require, texts, typed

#: An event this many periods ahead of the latest is a stray, unless so many come in a row.
_FAR = 200
_CONVINCING = 3

#: (period, (layer,) source and target, weight).
Event = tuple[int, tuple[str, ...], float]


@dataclass
class Tally:
    """A period closes when an event arrives more than ``grace`` periods after it.

    That depends on the order of the rows alone, and not on how they were batched.
    """

    grace: int
    history: int
    #: The first period that is not closed; None until enough history has been gathered.
    first_open: int | None = None
    latest: int | None = None
    open: dict[int, dict[tuple[str, ...], float]] = field(default_factory=dict)
    suspects: list[Event] = field(default_factory=list)
    n_counted: int = 0
    n_late: int = 0
    n_stray: int = 0

    def add(self, event: Event) -> Iterator[range]:
        """Count an event, and yield each run of periods that closes. The first is the history."""
        if (
            self.latest is not None
            and abs(event[0] - self.latest) > _FAR
            and (event[0] > self.latest or self.first_open is None)
        ):
            self.suspects.append(event)
            if len(self.suspects) < _CONVINCING:
                return
            events, self.suspects = self.suspects, []
            if self.first_open is None and self.n_counted < _CONVINCING:
                # It was the first events that were astray.
                self.n_stray, self.n_counted = self.n_stray + self.n_counted, 0
                self.open, self.latest = {}, None
        else:
            self.n_stray += len(self.suspects)
            events, self.suspects = [event], []
        for period, edge, weight in events:
            if self.first_open is not None and period < self.first_open:
                self.n_late += 1
                continue
            edges = self.open.setdefault(period, {})
            edges[edge] = edges.get(edge, 0.0) + weight
            self.n_counted += 1
            if self.latest is None or period > self.latest:
                self.latest = period
                yield from self._close(period - self.grace)

    def _close(self, end: int) -> Iterator[range]:
        if self.first_open is None:
            first = min(self.open)
            if end - first < self.history:
                return
            self.first_open = first + self.history
            yield range(first, self.first_open)
        while self.first_open < end:
            # A long silence is scanned until it is all that is remembered, and then skipped.
            ahead = min(end, *self.open)
            period = self.first_open = max(self.first_open, ahead - _FAR)
            self.first_open += 1
            yield range(period, period + 1)

    def take(self, closed: range, periods: Periods, roles: list[str]) -> Rows:
        """Remove the events of closed periods, as rows."""
        found = [(p, edge, w) for p in closed for edge, w in self.open.pop(p, {}).items()]
        labels = {}
        for place, role in enumerate(roles):
            codes, texts = pd.factorize(np.array([edge[place] for _, edge, _ in found], object))
            labels[role] = Labels(codes, list(texts))
        times = periods.starts([period for period, _, _ in found])
        return Rows.of(
            times, labels, np.array([w for _, _, w in found]), not periods.every.is_plain
        )

    def encode(self) -> dict[str, Any]:
        events = [(p, edge, w) for p, edges in self.open.items() for edge, w in edges.items()]
        return {**vars(self), "open": events}

    def restore(self, saved: dict[str, Any], n_roles: int) -> None:
        def period(value: Any) -> int:
            return check_integer("A period", value, -(2**40), 2**40)

        def events(name: str) -> list[Event]:
            found = [(period(p), texts(edge), typed(w, float)) for p, edge, w in saved[name]]
            require(
                all(len(e) == n_roles and all(e) and math.isfinite(w) for _, e, w in found),
                "an event",
            )
            return found

        self.first_open, self.latest = (
            None if saved[name] is None else period(saved[name])
            for name in ("first_open", "latest")
        )
        self.n_counted, self.n_late, self.n_stray = (
            typed(saved[name], int) for name in ("n_counted", "n_late", "n_stray")
        )
        self.suspects = events("suspects")
        for at, edge, weight in events("open"):
            self.open.setdefault(at, {})[edge] = weight
        require(self.latest == max(self.open, default=None), "the latest period")
        if self.first_open is not None:
            require(self.first_open <= min(self.open), "the first open period")
