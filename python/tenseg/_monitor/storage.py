"""The former name of `state_file`."""

from tenseg._monitor.state_file import WHAT, load, save

__all__ = ["WHAT", "load", "save"]
