"""Small pieces that every step may use, and that know nothing of ledgers or of the methods.

- Options and warnings: `checks` and `warn`.
- Users' text: `display` escapes it, `short_names` abbreviates it, and `sentences`, `words` and
  `identifiers` have what the findings' wording shares.
- The machine: `extension` chooses Rust or Python; `threads`, `memory` and `atomic_write`.
- Arrays: `types`, `adding`, `median` and `runs`.
"""
