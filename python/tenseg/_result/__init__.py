"""What a search found, who was behind it, and how that is saved. Start at `record`.

- `moves` is the one rule for what changed in level. It tests `candidates` with `noise`, and gives
  both the `sizes` and the leading words of a summary.
- An `explanation` ranks the entries and edges (`attribution`, by `scores`) and the pairs
  (`correlations`). It then chooses a `lead` among the moves, or looks for a change of `spread`, and
  writes the summary (`wording`).
- `spikes` describes the `extremes` of the `headline` series. `wandering` notes those that drift.
- `overview` and `sketch` keep what the plots need, and `result_file` saves all of these.
"""
