"""Online detection, from the calibrated method's own streams and tests."""

from tenseg._monitor.alarm import Alarm
from tenseg._monitor.monitor import Monitor

__all__ = ["Alarm", "Monitor"]
