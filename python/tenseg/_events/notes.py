"""Former home of these names."""

from tenseg._events.rows import left_out_notes, unit_notes

__all__ = ["left_out_notes", "unit_notes"]
