"""A result's *case*: all that its report shows beyond the changes, small enough to be saved.

`gather` makes a `model.Case` from the data and any transfers:

- `traces` has the series that each change's summary speaks of;
- `layers` screens each layer;
- `dossiers` gives each lead its folded graph, from `graphs`, and its accounts. With transfers, it
  also gets `evidence`: its rows, from `nearby`, and what they add up to.

`index` lists the findings that each account is in, `labelling` adds a user's names and explorer,
and `case_file` saves a case.
"""
