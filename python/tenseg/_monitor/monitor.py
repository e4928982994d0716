"""`Monitor`: raise an alarm as slices arrive."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tenseg._base.checks import check_between, check_integer
from tenseg._base.text import counted, printable
from tenseg._base.types import silent
from tenseg._base.warn import warn
from tenseg._decomposition import Request
from tenseg._events.rows import Rows
from tenseg._methods import Calibrated, calibrated
from tenseg._monitor import scan, storage
from tenseg._monitor.alarm import Alarm, raise_alarm
from tenseg._monitor.ledger import Ledger
from tenseg._monitor.snapshot import Snapshot
from tenseg._monitor.state import MAX_PERIOD, State, capacity
from tenseg._monitor.window import as_sparse
from tenseg._search import select_backend
from tenseg._tensor import LabelledTensor, Sparse, as_labelled
from tenseg._tensor.convert import as_slice


def shortest_history(period: int | None) -> int:
    return max(30, 2 * (period or 1))


class Monitor:
    """Watch slices as they arrive, and raise an alarm when they change.

    Parameters
    ----------
    history
        At least 30 slices, of anything that `detect` takes. If they hold a change, a warning says
        so, and only the last segment is taken as normal.
    false_alarm_every
        The least mean number of slices between false alarms.
    period
        The length of a known cycle that is not a change, such as 24 for hourly data.
    time_axis, backend
        As for `detect`.

    Examples
    --------
    >>> X, _ = tenseg.simulate.ledger("layer-swap", seed=0)
    >>> monitor = tenseg.Monitor(X[..., :150])
    >>> alarms = [monitor.update(X[..., time]) for time in range(150, 190)]
    >>> [alarm.began for alarm in alarms if alarm]
    [170]
    """

    def __init__(
        self,
        history: Any,
        false_alarm_every: float = 1000,
        *,
        period: int | None = None,
        time_axis: int | str | None = None,
        backend: str | None = None,
    ) -> None:
        false_alarm_every = check_between("false_alarm_every", false_alarm_every, 1, math.inf)
        period = 1 if period is None else check_integer("period", period, 1, MAX_PERIOD)
        self._backend = select_backend(backend)
        data = as_labelled(history, time_axis, "history")
        if data.shape[-1] < (needed := shortest_history(period)):
            raise ValueError(
                f"The history is too short: it has {counted(data.shape[-1], 'slice')}, and at "
                f"least {needed} are needed."
            )
        method, request = Calibrated(period=period), Request("cp", None, 0)
        found = calibrated.search(method, data._tensor, request, self._backend, silent)[0]
        start = int(found.change_points.max(initial=0))
        if start:
            when = f"slice {start}" if data.times is None else printable(data.times[start])
            warn(
                f"The history holds {counted(len(found.change_points), 'change')}, the last at "
                f"{when}. The monitor learns from the {data.shape[-1] - start} slices since."
            )
        ledger = Ledger.of(data) if data._reading else None
        labels = {} if ledger else {m: data.labels[m] for m in data.modes[:-1] if m in data.labels}
        state = State.begin(data._tensor, start, capacity(period))
        self._now = Snapshot(false_alarm_every, period, data.modes, labels, ledger, state, {})

    @property
    def n_seen(self) -> int:
        """The number of slices so far, with the history's; and so the index of the next."""
        return self._now.state.n_seen

    @property
    def regime_start(self) -> int:
        """The first slice of what is now taken as normal."""
        return self._now.state.regime_start

    def update(self, next_slice: Any) -> Alarm | None:
        """Take the next slice, and return an alarm if it shows a change.

        A monitor of events takes one period's events, as a DataFrame or from `read_events`. They
        may hold new accounts and layers, and any periods that they skip count as empty. After an
        error the monitor is as it was.
        """
        now = self._now
        is_events = isinstance(next_slice, LabelledTensor) and next_slice._reading
        if now.ledger and (is_events or isinstance(next_slice, pd.DataFrame)):
            if is_events or len(next_slice):
                rows = now.ledger.rows(next_slice)
                for note in rows.notes:
                    warn(note)
                return self._update_rows(rows, now.ledger.period_of(rows, self.n_seen))
            next_slice = sparse.coo_array(now.state.cells.shape[:-1])
        elif is_events:
            raise TypeError(
                "This monitor learned from an array, so it takes arrays and not events."
            )
        labels = [now.labels.get(mode) for mode in now.modes[:-1]]
        latest = as_slice(next_slice, now.state.cells.shape[:-1], labels)
        return self._advance(now, as_sparse(latest))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor to a file, in one step."""
        storage.save(path, self._now)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, backend: str | None = None) -> Monitor:
        """Read a monitor that `save` or ``tenseg watch`` wrote. It goes on where that stopped."""
        snapshot, _ = storage.load(path)
        if snapshot is None:
            raise ValueError(
                f"{path} holds no monitor yet: tenseg watch is still gathering history."
            )
        return cls._resume(snapshot, backend)

    @classmethod
    def _resume(cls, snapshot: Snapshot, backend: str | None = None) -> Monitor:
        monitor = cls.__new__(cls)
        monitor._backend, monitor._now = select_backend(backend), snapshot
        return monitor

    def __repr__(self) -> str:
        return f"Monitor({counted(self.n_seen, 'slice')} seen, normal since {self.regime_start:,})"

    def _update_rows(self, rows: Rows, period: int) -> Alarm | None:
        now = self._now
        assert now.ledger is not None
        ledger, latest = now.ledger.slice_of(rows, period)
        state, nothing = now.state, np.empty(0, np.int64)
        # More empty slices than are remembered would change nothing but the count.
        for _ in range(min(period - state.n_seen, state.capacity)):
            state = state.after(
                Sparse.from_entries(latest.shape, [nothing] * len(latest.shape), nothing)
            )
        return self._advance(
            replace(now, ledger=ledger, state=replace(state, n_seen=period)), latest
        )

    def _advance(self, now: Snapshot, latest: Sparse) -> Alarm | None:
        now = replace(now, state=now.state.after(latest))
        alarm = None
        if signal := self._signal(now):
            now, alarm = raise_alarm(now, signal)
        if now.state.needs_refit:
            ledger, cells = (
                now.ledger.compacted(now.state.cells) if now.ledger else (None, now.state.cells)
            )
            now = replace(now, ledger=ledger, state=now.state.refitted(cells))
        self._now = now
        return alarm

    def _signal(self, now: Snapshot) -> scan.Signal | None:
        mark = math.log(now.false_alarm_every)
        for signal in scan.launches(now.state, mark):
            if signal.layer is not None and now.layer_key(signal.layer) not in now.announced:
                return signal
        signals = scan.changes(now.state, mark, now.period, self._backend)
        return max(signals, key=lambda signal: signal.score, default=None)
