"""From the rows of every part to one ledger: without repeats, in layers, and filtered.

`in_memory` and `partitioned` each take the parts through all the stages so far.
"""
