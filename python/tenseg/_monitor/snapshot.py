"""The former name of `State`."""

from tenseg._monitor.state import State as Snapshot

__all__ = ["Snapshot"]
