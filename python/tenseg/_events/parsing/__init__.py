"""From one part's columns to its rows: `table` loads, `conventions` infers, and `parse` parses.

`parse` draws on `times`, `statuses` and `bad_rows`, and returns the `Rows` of `rows`.
"""
