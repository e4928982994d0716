"""From files and frames of events to tensors. Importing it imports pandas."""

from tenseg._events.read import read_events

__all__ = ["read_events"]
