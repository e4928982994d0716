"""Bursts of one account or layer.

`scan` scores the spells of every series, `selection` takes the best that do not repeat each other,
and `describe` gives each its edges and its sentence.
"""
