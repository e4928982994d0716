"""The default method's three tests. ``docs/methods.md`` gives their formulas.

- The size test starts at `abrupt`, and uses `jumps`, `steps` and `wald_wolfowitz`.
- The rank test starts at `segment`, and uses `plan`, `evidence`, `dependence`, `scan`, `ranks`,
  `locate` and `drift`.
- The whole-slice test starts at `whole_slices`, and uses `permutations`.

`ranks`, `scan`, `steps` and `permutations` are the NumPy twins of ``rust/src/calibrated``.

The p-values are far too small to multiply, so all three tests work with their logarithms:

evidence
    −log p, for one test on its own.
cost
    The log of a Bonferroni factor. A test that gets the fraction w of alpha has the cost −log w.
score
    −log p after every correction: the evidence, divided by any variance inflation, less the costs.
    A change is significant if its score is above the *threshold*, −log alpha.
"""
