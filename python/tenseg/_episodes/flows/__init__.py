"""Following money through a ledger's rows: round trips and chains.

`docs/flows.md` gives the rules. `follow` runs these steps:

1. `intake` cuts the transfers into parts of whole layers, and `amounts` says which can be followed.
2. In each part, `round_trips` finds its kind, and `chains` finds its own among the other rows.
3. The best of all parts hand over their `evidence`, from which `describe` makes a `Lead`.
   `marks` gives the round trips' rows back as a Series.

`laps`, `tracing` and `joining` are the plain Python twins of ``rust/src/episodes/flows/``.
"""
