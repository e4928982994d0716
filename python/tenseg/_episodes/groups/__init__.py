"""Groups of accounts that deal among themselves.

1. `edge_spells` finds the spells of every edge, and weights each by how unusual it is.
2. `scan` runs `search` on windows of every length, in this process or through `dask_search`.
3. `selection` takes the best groups that do not repeat each other, and fits their windows.
4. `describe` gives each its edges and its sentence, and `shapes` its pattern.

`peeling`, `surprise` and `cycles` are the NumPy twins of ``rust/src/episodes/groups/``.
"""
