"""From one part's columns to its rows: `table` loads, `conventions` infers, and `parse` parses."""
