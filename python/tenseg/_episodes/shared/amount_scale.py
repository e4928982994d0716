"""Amounts as integers that can be compared between layers, each of which has its own currency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats, Ints
from tenseg._episodes.shared.entries import LARGEST_VALUE, Block, Entries
from tenseg._episodes.shared.parts import Parts
from tenseg._episodes.shared.sums import Sums

#: The integer that stands for a layer's unit of amount.
AMOUNT_UNIT = 2**10

#: Beyond this, an amount grows by its logarithm. Real ledgers have some of 10⁷⁶.
_LARGEST_LINEAR = 2**26

#: The bits of an order statistic that one pass over the ledger settles.
_DIGIT = 16


@dataclass(frozen=True, eq=False)
class AmountScale:
    """A layer's *unit* is a large amount there: max(the 99.9th percentile, 10 × the median).

    Both are of the entries' amounts that are not zero. The percentile is at most the tenth largest.
    """

    #: A tenth of each layer's unit, which unlike the unit cannot overflow.
    tenths: Floats

    @classmethod
    def of(cls, blocks: Parts[Block], n_layers: int) -> AmountScale:
        """Exact order statistics by radix selection, so the amounts are never gathered or sorted.

        Positive floats have the order of their bits. Each pass counts the next 16 bits of the
        amounts that agree with the bits found so far, and finds the bin with the wanted rank.
        """
        # Row 2i is for layer i's median, and row 2i + 1 for its percentile.
        found = np.zeros(2 * n_layers, np.int64)
        for shift in range(64 - _DIGIT, -1, -_DIGIT):
            digits = Sums.add_stream(blocks.stream(_count_digits, found, shift))
            if shift == 64 - _DIGIT:
                n = digits.row_totals(len(found))
                rows = np.flatnonzero(n)
                middle, high = (n - 1) // 2, n - np.maximum(10, n // 1000)
                ranks = np.where(rows % 2, np.maximum(high, middle)[rows], middle[rows])
            positions, ranks = digits.position_of_rank(rows, ranks)
            found[rows] = found[rows] << _DIGIT | digits.columns[positions]
        median, percentile = found.view(float).reshape(-1, 2).T
        return cls(np.where(median > 0, np.maximum(percentile / 10, median), 1))

    def __call__(self, entries: Entries) -> Ints:
        """Each entry's amount without its sign, where `AMOUNT_UNIT` is its layer's unit."""
        with np.errstate(over="ignore"):
            scaled = entries.sizes / self.tenths[entries.layers] * (AMOUNT_UNIT / 10)
        is_huge = scaled > _LARGEST_LINEAR
        scaled[is_huge] = _LARGEST_LINEAR * (1 + np.log(scaled[is_huge] / _LARGEST_LINEAR))
        # The margin keeps the rounding of a change of currency from crossing a whole number.
        return np.ceil(np.minimum(scaled * (1 - 1e-12), LARGEST_VALUE)).astype(np.int64)


def _count_digits(block: Block, found: Ints, shift: int) -> Sums:
    assert block.amounts is not None
    bits, layers = np.abs(block.amounts).view(np.int64), block.layers.repeat(np.diff(block.offsets))
    higher = bits >> shift >> _DIGIT
    counts = []
    for rows in 2 * layers, 2 * layers + 1:
        agree = np.flatnonzero((higher == found[rows]) & (bits > 0))
        counts.append(Sums.count(rows[agree], bits[agree] >> shift & (2**_DIGIT - 1)))
    return Sums.add(counts)
