"""Each layer's *measures*: its transfers, its distinct accounts and any amount, in each period."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from tenseg._base.median import median
from tenseg._base.types import Array, Ints
from tenseg._episodes.shared.entries import Block, Entries
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.sums import Sums, Terms, sharded_sums
from tenseg._streams.activity import rounded
from tenseg._tensor import Series

TRANSFERS, ACCOUNTS, AMOUNT = range(3)

#: The tests cap each period's amount at this multiple of the layer's median. Beside one
#: amount of 10⁷⁷, as real ledgers have, all others would round to nothing.
_WIDEST = 1e6

#: Sums are capped here, so that sums of them stay finite.
_LARGEST = 1e300


def measures_of(ledger: Ledger) -> list[Series]:
    """Layers × periods, in the order of `TRANSFERS`, `ACCOUNTS` and `AMOUNT`."""
    shape = ledger.n_layers, ledger.n_times
    blocks, pieces = ledger.blocks, ledger.blocks.stream(_sums, ledger.n_times)
    keys, transfers, accounts, *amount = map(np.concatenate, zip(*pieces, strict=True))
    shards = sharded_sums(blocks, _outer_presences, len(blocks), ledger.n_times)
    outer = Sums.join(list(shards.stream(_distinct)))
    return [
        _series(keys, transfers, shape),
        _series(np.r_[keys, outer.rows], np.r_[accounts, outer.values], shape),
        *(_series(keys, own, shape) for own in amount),
    ]


def for_tests(measures: list[Series]) -> list[Series]:
    """The measures, with the amounts capped."""
    capped = []
    for series in measures[AMOUNT:]:
        spans = (series.values[a:b] for a, b in pairwise(series.offsets.tolist()) if a < b)
        medians = np.repeat([median(span) for span in spans], series.counts[series.counts > 0])
        capped.append(series.with_values(np.minimum(series.values, _WIDEST * medians)))
    return [*measures[:AMOUNT], *capped]


def _sums(block: Block, n_times: int) -> tuple[Array, ...]:
    """The keys of the block's layers and periods, and each measure of them.

    Its first and last layers may go on in other blocks, so their accounts are not counted here.
    """
    entries = block.all()
    keys, which = _numbered(entries.layers * n_times + entries.times)
    inner = slice(*entries.layers.searchsorted(_outer(block) + np.array([1, 0])))
    present = _presences(which[inner], entries.between(inner.start, inner.stop)).summed()
    sums = [
        np.bincount(which, entries.counts, len(keys)),
        np.bincount(present.rows, minlength=len(keys)),
        *([] if entries.amounts is None else [np.bincount(which, entries.sizes, len(keys))]),
    ]
    return keys, *sums


def _numbered(keys: Ints) -> tuple[Ints, Ints]:
    """Ascending keys that include these, and each one's place. Close keys need no sort."""
    if not len(keys) or np.ptp(keys) > 2 * len(keys):
        return np.unique(keys, return_inverse=True)
    return np.arange(first := keys.min(), keys.max() + 1), keys - first


def _outer(block: Block) -> Ints:
    return block.layers[[0, -1]] if len(block.layers) else np.zeros(2, np.int64)


def _outer_presences(block: Block, n_times: int) -> Terms:
    entries = block.of_layers(np.unique(_outer(block)))
    return _presences(entries.layers * n_times + entries.times, entries)


def _presences(keys: Ints, entries: Entries) -> Terms:
    ends = np.concatenate([entries.sources, entries.targets])
    return Terms.compact(np.tile(keys, 2), ends, np.ones(len(ends), np.int8))


def _distinct(shard: Sums) -> Sums:
    return Sums.count(shard.rows, np.zeros(len(shard), np.int8))


def _series(keys: Array, values: Array, shape: tuple[int, int]) -> Series:
    """Values with the same key are added up."""
    places = np.divmod(keys.astype(np.int64), shape[1])
    series = Series.from_csr(sparse.csr_array((values.astype(float), places), shape))
    return series.with_values(rounded(np.minimum(series.values, _LARGEST))).without_zeros()
