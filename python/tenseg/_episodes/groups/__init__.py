"""Groups that deal among themselves: `edge_spells`, `scan`, `selection` and then `describe`.

The scan runs `search`, in this process or through `dask_search`.
"""
