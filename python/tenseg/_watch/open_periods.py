"""Events of the periods that are still open, and the rules that close them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tenseg._base.checks import check_integer
from tenseg._base.types import Ints
from tenseg._events.parsing.rows import Rows
from tenseg._events.periods import Periods
from tenseg._events.values.labels import Labels
from tenseg._result.codec import require, texts, typed

#: An event that skips periods is held until this many more arrive. If they are all earlier, it is
#: a *stray*, and is dropped. Otherwise one mistyped date would close every period up to it.
_LOOKAHEAD = 2

#: Only this many empty periods in a row are tested: the last of a longer gap. They fill a monitor's
#: window, unless a long cycle has enlarged it.
_LONG_GAP = 200

#: Events also count as close together if the jump before them is this many times their spread.
_FAR_RATIO = 100

#: (period, (layer,) source and target, weight). One with no edge only moves the time on.
Event = tuple[int, tuple[str, ...], float]


@dataclass
class OpenPeriods:
    """A period closes when an event arrives more than ``grace`` periods after it.

    So the result depends only on the order of the rows, and not on how they were batched. The
    fields are saved under their own names.
    """

    grace: int
    #: The number of periods that the monitor learns from. They close together.
    history: int
    #: The first period that is not closed; None until enough history has been gathered.
    first_open: int | None = None
    #: The latest period with a counted event.
    latest: int | None = None
    #: The total weight of each edge in each open period.
    open: dict[int, dict[tuple[str, ...], float]] = field(default_factory=dict)
    #: Events that are held back, in order of arrival. The first may be a stray.
    waiting: list[Event] = field(default_factory=list)
    n_counted: int = 0
    n_late: int = 0
    n_stray: int = 0

    def add(self, event: Event) -> Iterator[range]:
        """Count an event, and yield each run of periods that closes. The first is the history."""
        if not event[1] and self.latest is None:
            return  # The history starts at the first event that counts.
        self.waiting.append(event)
        while self.waiting:
            period, edge, _ = self.waiting[0]
            jump = 0 if self.latest is None else period - self.latest
            # Until the history closes no event is late, so one may be a stray in either direction.
            is_far = abs(jump) > _LONG_GAP and self.first_open is None
            if jump > self.grace + 1 or is_far:
                if len(self.waiting) <= _LOOKAHEAD:
                    return
                gaps = [later - period for later, _, _ in self.waiting[1:]]
                if not any(self._confirms(gap, jump) for gap in gaps):
                    self.n_stray += bool(edge)
                    del self.waiting[0]
                    continue
                is_close = min(gaps) <= _LONG_GAP or _FAR_RATIO * max(gaps) <= abs(jump)
                if is_far and is_close and edge and self.n_counted <= _LOOKAHEAD:
                    # Later events are close to this one, so the first few were the strays.
                    self.n_stray, self.n_counted = self.n_stray + self.n_counted, 0
                    self.open, self.latest = {}, None
            yield from self._count(*self.waiting.pop(0))

    def _confirms(self, gap: int, jump: int) -> bool:
        """Whether an event ``gap`` periods after a held one shows that its ``jump`` was real.

        It must not be late by that time. After a jump back, it must also not jump forward again.
        """
        return gap >= -self.grace and (jump > 0 or gap < _LONG_GAP)

    def workload(self, periods: Ints) -> tuple[int, int]:
        """About how many periods would be tested, given events in ``periods``; and how many empty.

        It counts a stray as a real event, which adds at most one long gap.
        """
        active = np.unique(np.append(periods, np.fromiter(self.open, np.int64)))
        first = active[0] + self.history if self.first_open is None else self.first_open
        later = active[active > first]
        n_empty = int(np.minimum(np.diff(later, prepend=first) - 1, _LONG_GAP).sum())
        return n_empty + len(later), n_empty

    def _count(self, period: int, edge: tuple[str, ...], weight: float) -> Iterator[range]:
        if self.first_open is not None and period < self.first_open:
            self.n_late += bool(edge)
            return
        if (
            self.first_open is None
            and self.latest is not None
            and self.latest - period > self.history + self.grace
        ):
            raise ValueError(
                "The rows are not in time order. Sort them oldest first, and use a new state file."
            )
        edges = self.open.setdefault(period, {})
        edges[edge] = edges.get(edge, 0.0) + weight
        self.n_counted += bool(edge)
        if self.latest is None or period > self.latest:
            self.latest = period
            yield from self._close(period - self.grace)

    def _close(self, end: int) -> Iterator[range]:
        """Close the periods before ``end``."""
        if self.first_open is None:
            first = min(self.open)
            if end - first < self.history:
                return
            self.first_open = first + self.history
            yield range(first, self.first_open)
        while self.first_open < end:
            # Only the end of a long gap is tested. The monitor takes the rest as empty.
            ahead = min(end, *self.open)
            period = self.first_open = max(self.first_open, ahead - _LONG_GAP)
            self.first_open += 1
            yield range(period, period + 1)

    def take(self, closed: range, periods: Periods, roles: list[str]) -> Rows:
        """Remove the events of closed periods, as rows."""
        found = [(p, edge, w) for p in closed for edge, w in self.open.pop(p, {}).items() if edge]
        labels = {}
        for place, role in enumerate(roles):
            known: dict[str, int] = {}
            codes = [known.setdefault(edge[place], len(known)) for _, edge, _ in found]
            labels[role] = Labels(np.array(codes, np.int64), list(known))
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
                all(len(e) in (0, n_roles) and all(e) and math.isfinite(w) for _, e, w in found),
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
        self.waiting = events("waiting")
        for at, edge, weight in events("open"):
            self.open.setdefault(at, {})[edge] = weight
        require(self.latest == max(self.open, default=None), "the latest period")
        if self.first_open is not None:
            require(self.first_open <= min(self.open), "the first open period")
