"""Series over time, derived from a tensor, in which a search looks for changes."""
