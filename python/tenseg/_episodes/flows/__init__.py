"""Following money through a ledger's rows: round trips and chains.

`docs/methods.md#flows` gives the rules. `follow` runs these steps:

1. `intake` cuts the transfers into parts of whole layers, and `amounts` says which can be followed.
2. In each part, `round_trips` finds its kind, and `chains` finds its own among the other rows.
3. The best of all parts hand over their `evidence`, from which `describe` makes a `Lead`.
   `marks` gives the round trips' rows back as a Series.

A *lead* is one round trip or chain. Until it is described, it is known by the number of its first
row in its part.

`search` calls the passes over the rows. `laps`, `tracing` and `joining` are the plain Python
twins of ``rust/src/episodes/flows/``.
"""
