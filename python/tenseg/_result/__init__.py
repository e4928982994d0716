"""What is said about the changes that a search found, and how it is saved. Start at `record`.

A `Record` holds a result's fields. `detect` fills in the cheap ones, and the record computes the
rest from the data when they are first asked for.

With every result:

- `moves/` says what changed in level at a change, and from that its size.
- `headline/` finds spikes, and notes slow drift, in the series that a reader would plot first.

On request:

- `explanation/` ranks who was behind a change, and writes its summary.
- `overview` and `sketch` keep the small parts of the data, and of episodes, that plots need.

`result_file` saves all of these. `codec` checks the values of any saved file, and `saved_labels`
turns labels into JSON. `shared/` has the helpers that several of the folders use.
"""
