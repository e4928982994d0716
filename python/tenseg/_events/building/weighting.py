"""Adding up the amounts that were read with the rows, some of which may be missing."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from tenseg._base.display import counted
from tenseg._events.ledger.record import Ledger
from tenseg._events.values.labels import token_of

#: If more of a layer's amounts are missing, a gap in them could pass for a fall.
_MOST_MISSING = 1e-3


def weigh_by_amounts(ledger: Ledger) -> list[str]:
    """Make the parts' amounts their weights, and return a warning if some layers get none."""
    missing, totals = Counter[str](), Counter[str]()
    for rows in ledger.parts:
        is_missing = np.isnan(rows.numbers_of("amount"))
        for tally, layers in (missing, rows.layers[is_missing]), (totals, rows.layers):
            for layer, count in layers.counts().items():
                tally[token_of(layer)] += count
    gappy = {token for token, count in missing.items() if count > _MOST_MISSING * totals[token]}
    for i, rows in enumerate(ledger.parts):
        is_gappy = rows.layers.among({own for own in rows.layers.texts if token_of(own) in gappy})
        weights = np.where(is_gappy, 0, np.nan_to_num(rows.numbers_of("amount")))
        ledger.parts[i] = replace(rows, weights=weights)
    if not gappy:
        return []
    return [
        f"In {counted(len(gappy), 'layer')} of {len(totals):,}, over {_MOST_MISSING:.1%} of the "
        "amounts are missing. A gap would look like a fall, so those layers' amounts are not "
        "added up. Their transfers are still counted."
    ]
