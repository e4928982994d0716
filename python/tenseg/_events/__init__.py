"""From files and frames of events to tensors. Importing it imports pandas.

A *part* is one file, frame or Dask partition. `read` takes every part through these steps:

1. Infer. `formats` finds the parts and describes each from its start: container, encoding, dialect
   and header. `columns` gives the columns their roles, by the table in `exports`. `table` loads
   those columns, and `conventions` settles how dates and amounts are written in all parts together.
2. Parse. `rows` turns each table into events by that description alone, with `times` and the
   parsers in `values`. `notes` words what was left out or guessed.
3. Build. `building` fits the parts together, and places their events in `periods`.

`partitioned` runs the same steps on Dask's workers.
"""

from tenseg._events.read import read_events

__all__ = ["read_events"]
