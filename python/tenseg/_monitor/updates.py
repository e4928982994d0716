"""The steps of online detection: learn from a history, then test each slice as it arrives.

Each step returns a new `State` and leaves its argument alone, so a step that fails changes nothing.
"""

from __future__ import annotations

from dataclasses import replace

from tenseg._base.display import counted, printable
from tenseg._base.extension import using_backend
from tenseg._base.types import silent
from tenseg._base.warn import warn
from tenseg._decomposition import Request
from tenseg._events.parsing.rows import Rows
from tenseg._methods import Calibrated, calibrated
from tenseg._monitor.alarm import Alarm, raise_alarm
from tenseg._monitor.signals import strongest_signal
from tenseg._monitor.state import State
from tenseg._search import Backend
from tenseg._tensor import LabelledTensor, Sparse, tensor_of


def shortest_history(period: int | None) -> int:
    """The fewest slices that a monitor can learn from: 30, or two cycles if that is more."""
    return max(30, 2 * (period or 1))


def learn_history(
    history: LabelledTensor, false_alarm_every: float, period: int, backend: Backend
) -> State:
    """The first state. If the history holds changes, only its last segment counts as normal."""
    n_slices = history.shape[-1]
    if n_slices < (needed := shortest_history(period)):
        raise ValueError(
            f"The history is too short: it has {counted(n_slices, 'slice')}, and at "
            f"least {needed} are needed."
        )
    method, request = Calibrated(period=period), Request("cp", None, 0)
    with using_backend(backend.name):
        found = calibrated.search(method, tensor_of(history), request, backend, silent)[0]
        start = int(found.change_points.max(initial=0))
        state = State.begin(history, start, false_alarm_every, period)
    if start:
        when = f"slice {start}" if history.times is None else printable(history.times[start])
        warn(
            f"The history holds {counted(len(found.change_points), 'change')}, the last at "
            f"{when}. The monitor learns from the {n_slices - start} slices since."
        )
    return state


def add_slice(state: State, next_slice: Sparse, backend: Backend) -> tuple[State, Alarm | None]:
    """Append a slice to the window, test it, and refit the model if that is due."""
    with using_backend(backend.name):
        state, alarm = state.with_slice(next_slice), None
        if signal := strongest_signal(state, backend):
            state, alarm = raise_alarm(state, signal, backend)
        return state.refitted_if_due(), alarm


def add_events(state: State, rows: Rows, time: int, backend: Backend) -> tuple[State, Alarm | None]:
    """As `add_slice`, for the events of slice number ``time``. Any slices before it are empty."""
    assert state.ledger is not None
    ledger, next_slice = state.ledger.slice_of(rows, time)
    with using_backend(backend.name):
        state = state.skipped_to(time, next_slice.shape[:-1])
    return add_slice(replace(state, ledger=ledger), next_slice, backend)
