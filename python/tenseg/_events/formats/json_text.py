"""Former home of these names."""

from tenseg._events.formats.json_records import is_json

__all__ = ["is_json"]
