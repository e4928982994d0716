"""What the kinds of episode share.

- Tools: `parts` runs a function on each part of a ledger, and `dask_parts` does so on Dask's
  workers. `sums` adds up sparse tables of integers, and `edges` gives each edge an integer key.
- Input: `intake` cuts a tensor into the blocks of `entries`, which a `ledger` adds up as series.
  `frames` reads the columns of a DataFrame of transfers.
- Statistics: `amount_scale` makes amounts comparable, `rhythm` is the baseline, `spells` finds the
  windows far above it, and `services` recognises exchanges and the like.
- Output: `describe` and `names` fill in the fields of a `lead`.
"""
