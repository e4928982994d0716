"""`Monitor`: raise an alarm as slices arrive."""

from __future__ import annotations

import math
import os
from typing import Any

import pandas as pd
from scipy import sparse

from tenseg._base.checks import check_between, check_integer
from tenseg._base.display import counted
from tenseg._base.extension import using_backend
from tenseg._base.warn import warn
from tenseg._events.ledger.notes import unit_notes
from tenseg._events.ledger.stream import batch_notes
from tenseg._events.ledger.summary import unit_places
from tenseg._monitor import state_file, updates
from tenseg._monitor.alarm import Alarm
from tenseg._monitor.state import MAX_PERIOD
from tenseg._search import select_backend
from tenseg._tensor import LabelledTensor, as_labelled, reading_of
from tenseg._tensor.convert import as_slice, is_instance
from tenseg._tensor.gather import as_sparse

#: The kinds of warning about a period's own rows. Those about columns came with the history.
_OF_ROWS = ("status", "amount", "items", "pages")


class Monitor:
    """Watch slices as they arrive, and raise an alarm when they change.

    Parameters
    ----------
    history
        At least 30 slices, of anything that `detect` takes. A slice is the data at one time. If
        they hold a change, there is a warning, and only the last segment is taken as normal.
    false_alarm_every
        A lower bound on the mean number of slices between false alarms. The probability of a false
        alarm at each slice is held to its reciprocal.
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
        self._state = updates.learn_history(data, false_alarm_every, period, self._backend)

    @property
    def n_seen(self) -> int:
        """The number of slices so far, including the history. It is the index of the next."""
        return self._state.n_seen

    @property
    def regime_start(self) -> int:
        """The index of the first slice since the last change, or 0 if there has been none."""
        return self._state.regime_start

    def update(self, next_slice: Any) -> Alarm | None:
        """Take the next slice, and return an alarm if it shows a change.

        A monitor of events takes one period's events, as a DataFrame or from `read_events`. They
        may hold new accounts and layers, and any periods that they skip count as empty. After an
        error the monitor is as it was.
        """
        state = self._state
        is_events = isinstance(next_slice, LabelledTensor) and reading_of(next_slice)
        if state.ledger and (is_events or isinstance(next_slice, pd.DataFrame)):
            if is_events or len(next_slice):
                rows = state.ledger.rows(next_slice)
                doubts = [own for kind, own in rows.log.cautions.items() if kind in _OF_ROWS]
                for note in [*batch_notes(rows), *unit_notes(unit_places(rows)), *doubts]:
                    warn(note)
                time = state.ledger.period_of(rows, self.n_seen)
                self._state, alarm = updates.add_events(
                    state, state.ledger.filtered(rows), time, self._backend
                )
                return alarm
            next_slice = sparse.coo_array(state.slice_shape)
        elif is_events:
            raise TypeError(
                "This monitor learned from an array, so it takes arrays and not events."
            )
        labels = [state.labels.get(mode) for mode in state.modes[:-1]]
        latest = as_slice(_in_order(next_slice, state.modes), state.slice_shape, labels)
        self._state, alarm = updates.add_slice(state, as_sparse(latest), self._backend)
        return alarm

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor to a file atomically: a crash leaves the old file or the new one."""
        state_file.save(path, self._state)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, backend: str | None = None) -> Monitor:
        """Read a monitor that `save` or ``tenseg watch`` wrote. It resumes where that stopped."""
        monitor = cls.__new__(cls)
        monitor._backend = select_backend(backend)
        with using_backend(monitor._backend.name):
            state, _ = state_file.load(path)
        if state is None:
            raise ValueError(
                f"{path} holds no monitor yet: tenseg watch is still gathering history."
            )
        monitor._state = state
        return monitor

    def __repr__(self) -> str:
        return f"Monitor({counted(self.n_seen, 'slice')} seen, normal since {self.regime_start:,})"


def _in_order(next_slice: Any, modes: tuple[str, ...]) -> Any:
    """An xarray slice with its dimensions in the history's order, if the history named them."""
    if not is_instance(next_slice, "xarray", "DataArray") or modes[0] in ("mode 0", "series"):
        return next_slice
    dims = {str(dim): dim for dim in next_slice.dims}
    if dims.keys() - {modes[-1]} != set(modes[:-1]):
        raise ValueError(
            f"The slice has the dimensions {tuple(dims)}, and the history's have {modes[:-1]}."
        )
    return next_slice.transpose(*(dims[mode] for mode in modes if mode in dims))
