"""The default method's three tests. ``docs/methods.md`` gives their formulas.

- The size test starts at `abrupt`, and uses `jumps`, `steps` and `wald_wolfowitz`.
- The rank test starts at `segment`, and uses `plan`, `families`, `scan`, `ranks`, `evidence`,
  `dependence`, `corrections`, `locate` and `drift`.
- The whole-slice test starts at `whole_slices`, and uses `permutations`.

A file of the same name in ``rust/src/calibrated`` has the Rust twins of a module's inner loops,
which the tests call through `kernels`. Rust's other files only store sparse streams, and skip
windows that cannot be significant.

The p-values are far too small to multiply, so all three tests work with their logarithms:

evidence
    −log p, for one test on its own.
cost
    The log of a Bonferroni factor. A test that gets the fraction w of alpha has the cost −log w.
score
    −log p after every correction: the evidence, divided by any variance inflation, less the costs.
    A change is significant if its score is above the *threshold*, −log alpha.
"""
