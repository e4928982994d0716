"""Online detection: the calibrated method's streams and tests, applied to each new slice.

Start reading at `updates`, which takes a `state.State` from one slice to the next. `Monitor` is the
public wrapper around those steps, and ``tenseg watch`` calls them directly.
"""

from tenseg._monitor.alarm import Alarm
from tenseg._monitor.monitor import Monitor

__all__ = ["Alarm", "Monitor"]
