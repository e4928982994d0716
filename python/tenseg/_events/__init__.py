"""From files and frames to transfers and events. Importing it imports pandas.

A *part* is one file, frame or Dask partition. A *role* is what a column is used for: the time, the
source, the target, the layer and so on. A row passes once through each of five stages, and each
stage imports only from those before it.

1. `columns` gives a part's columns their roles, from its header and its first values.
2. `formats` finds the parts, and splits each into those columns.
3. `parsing` turns the columns into `Rows`, with the parsers in `values`, and leaves out the rows
   that are bad or moved nothing.
4. `ledger` makes the parts one ledger: without repeats, in layers, and filtered.
5. `building` adds the ledger up into a tensor, or lists it as a frame.

Start at `read`, and then `ledger.in_memory`, which calls the first four stages in turn. The user's
choices are in `options` (how to read a row), `selection` (which tensor to make) and `periods`.

Times are dates, or else *plain* numbers that count blocks or steps. An argument called ``plain``
is True or False if the option ``every`` says which, and None if the values must show it.
"""

from tenseg._events.read import read_events, read_transfers

__all__ = ["read_events", "read_transfers"]
