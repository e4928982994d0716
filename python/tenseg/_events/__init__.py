"""From files and frames of events to tensors. Importing it imports pandas.

A *part* is one file, frame or Dask partition. A *role* is what a column is used for: the time, the
source, the target, the layer and so on. `read` takes every part through three steps.

1. Infer. `formats` finds the parts, and detects each one's compression, encoding, dialect and
   header from its first bytes. `column_roles` assigns the roles by the names in `known_exports`.
   `loading` loads those columns, and `conventions` infers the order of dates and the decimal mark
   from all the parts together.
2. Parse. `rows` turns each loaded table into events, using `times` and the parsers in `values`,
   and logs the rows that it leaves out.
3. Build. `building` removes the overlaps between parts, assigns events to `periods`, and adds them
   up into a sparse tensor.

`partitioned` runs the same steps on Dask's workers.
"""

from tenseg._events.read import read_events

__all__ = ["read_events"]
