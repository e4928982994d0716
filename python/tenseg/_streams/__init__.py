"""The *streams* of a tensor: series over time, derived from it, in which a search seeks changes.

The published method's streams are the `periodogram` of the time factors. For the default method,
start at `prepare`, which builds the input of each of its three tests:

- The size test reads totals in the data's own units, in the groups of `activity`. It passes them
  through `levels`, and takes out any `cycle`.
- The whole-slice test reads the tensor after `stabilise`.
- The rank test reads the stabilised tensor's `components`, `structure` and `cells`, each as a
  `family` of streams.

`columns` has what differs for a matrix, and `rows` has the rank test's streams for `screen`.
"""
