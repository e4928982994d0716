"""The *streams* of a tensor: series over time, derived from it, in which a search seeks changes.

`periodogram` builds those of the published method. `prepare` builds those of the default method,
from the other modules.
"""
