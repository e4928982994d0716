"""`Monitor`: raise an alarm as slices arrive."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any

import pandas as pd
from scipy import sparse

from tenseg._base.checks import check_between, check_integer
from tenseg._base.display import counted, printable
from tenseg._base.types import silent
from tenseg._base.warn import warn
from tenseg._decomposition import Request
from tenseg._events.rows import Rows
from tenseg._methods import Calibrated, calibrated
from tenseg._monitor import scan, storage
from tenseg._monitor.alarm import Alarm, raise_alarm
from tenseg._monitor.state import MAX_PERIOD, State
from tenseg._search import select_backend
from tenseg._tensor import LabelledTensor, Sparse, as_labelled, reading_of, tensor_of
from tenseg._tensor.convert import as_slice, is_instance
from tenseg._tensor.gather import as_sparse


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
        found = calibrated.search(method, tensor_of(data), request, self._backend, silent)[0]
        start = int(found.change_points.max(initial=0))
        if start:
            when = f"slice {start}" if data.times is None else printable(data.times[start])
            warn(
                f"The history holds {counted(len(found.change_points), 'change')}, the last at "
                f"{when}. The monitor learns from the {data.shape[-1] - start} slices since."
            )
        self._now = State.begin(data, start, false_alarm_every, period)

    @property
    def n_seen(self) -> int:
        """The number of slices so far, with the history's; and so the index of the next."""
        return self._now.n_seen

    @property
    def regime_start(self) -> int:
        """The first slice of what is now taken as normal."""
        return self._now.regime_start

    def update(self, next_slice: Any) -> Alarm | None:
        """Take the next slice, and return an alarm if it shows a change.

        A monitor of events takes one period's events, as a DataFrame or from `read_events`. They
        may hold new accounts and layers, and any periods that they skip count as empty. After an
        error the monitor is as it was.
        """
        now = self._now
        is_events = isinstance(next_slice, LabelledTensor) and reading_of(next_slice)
        if now.ledger and (is_events or isinstance(next_slice, pd.DataFrame)):
            if is_events or len(next_slice):
                rows = now.ledger.rows(next_slice)
                for note in rows.notes:
                    warn(note)
                return self._update_rows(rows, now.ledger.period_of(rows, self.n_seen))
            next_slice = sparse.coo_array(now.slice_shape)
        elif is_events:
            raise TypeError(
                "This monitor learned from an array, so it takes arrays and not events."
            )
        labels = [now.labels.get(mode) for mode in now.modes[:-1]]
        latest = as_slice(_in_order(next_slice, now.modes), now.slice_shape, labels)
        return self._advance(now, as_sparse(latest))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor to a file, in one step."""
        storage.save(path, self._now)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, backend: str | None = None) -> Monitor:
        """Read a monitor that `save` or ``tenseg watch`` wrote. It goes on where that stopped."""
        state, _ = storage.load(path)
        if state is None:
            raise ValueError(
                f"{path} holds no monitor yet: tenseg watch is still gathering history."
            )
        return cls._resume(state, backend)

    @classmethod
    def _resume(cls, state: State, backend: str | None = None) -> Monitor:
        monitor = cls.__new__(cls)
        monitor._backend, monitor._now = select_backend(backend), state
        return monitor

    def __repr__(self) -> str:
        return f"Monitor({counted(self.n_seen, 'slice')} seen, normal since {self.regime_start:,})"

    def _update_rows(self, rows: Rows, period: int) -> Alarm | None:
        assert self._now.ledger is not None
        ledger, latest = self._now.ledger.slice_of(rows, period)
        state = self._now.skipped_to(period, latest.shape[:-1])
        return self._advance(replace(state, ledger=ledger), latest)

    def _advance(self, state: State, latest: Sparse) -> Alarm | None:
        state, alarm = state.after(latest), None
        if signal := scan.strongest(state, self._backend):
            state, alarm = raise_alarm(state, signal, self._backend)
        self._now = state.refitted_if_due()
        return alarm


def _in_order(next_slice: Any, modes: tuple[str, ...]) -> Any:
    """An xarray slice with its dimensions in the history's order, if that had named ones."""
    if not is_instance(next_slice, "xarray", "DataArray") or modes[0] in ("mode 0", "series"):
        return next_slice
    dims = {str(dim): dim for dim in next_slice.dims}
    if dims.keys() - {modes[-1]} != set(modes[:-1]):
        raise ValueError(
            f"The slice has the dimensions {tuple(dims)}, and the history's have {modes[:-1]}."
        )
    return next_slice.transpose(*(dims[mode] for mode in modes if mode in dims))
