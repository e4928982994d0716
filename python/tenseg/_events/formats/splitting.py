"""Former home of these names."""

from tenseg._events.formats.delimited import split

__all__ = ["split"]
