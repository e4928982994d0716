"""Online detection: the calibrated method's streams and tests, applied to each new slice.

Start reading at `updates`, which takes a `state.State` from one slice to the next:

1. `ledger_slicer` turns a period's events into a slice. An array's slice is one already.
2. `units` stabilises it, `window` appends it, and `component_model` summarises it.
3. `signals` tests the latest slices against the earlier ones.
4. `alarm` explains a signal, and starts a new regime.

`Monitor` is the public wrapper around those steps, and ``tenseg watch`` calls them directly.
`state_file` saves a state, and opens those of older versions through `migration`.
"""

from tenseg._monitor.alarm import Alarm
from tenseg._monitor.monitor import Monitor

__all__ = ["Alarm", "Monitor"]
