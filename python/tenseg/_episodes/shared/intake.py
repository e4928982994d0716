"""From a tensor to a ledger's blocks, and whether its values are counts or amounts."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tenseg._base.runs import ragged_runs
from tenseg._base.types import Floats
from tenseg._episodes.shared.entries import Block
from tenseg._episodes.shared.names import Window
from tenseg._episodes.shared.parts import PART_SIZE, Parts
from tenseg._tensor import Dense, LabelledTensor, Sparse, Tensor, counts_of, tensor_of
from tenseg._tensor.gather import as_sparse

#: An array of whole numbers holds counts if their median is at most this, and otherwise amounts.
_MEDIAN_COUNT = 100


def why_not_a_ledger(data: LabelledTensor) -> str | None:
    """The reason why ``data`` cannot be read as a ledger, or None if it can."""
    remedy = "This needs (layer ×) sender × receiver × time data, as read_events returns."
    if data.ndim not in (3, 4) or data.shape[-3] != data.shape[-2]:
        return f"Its shape, with time last, is {data.shape}. {remedy}"
    sources, targets = (data.labels.get(mode) for mode in data.modes[-3:-1])
    if not (sources is None or targets is None or sources.equals(targets)):
        modes = " and ".join(map(repr, data.modes[-3:-1]))
        return f"Its modes {modes} do not have the same labels in the same order. {remedy}"
    if "weight" not in data.settings and (lowest := tensor_of(data).value_range()[0]) < 0:
        return f"It has negative values, down to {lowest:g}. This needs counts or amounts."
    return None


def is_in_memory(data: LabelledTensor) -> bool:
    return isinstance(tensor_of(data), Sparse | Dense)


def blocks_of(data: LabelledTensor) -> tuple[Parts[Block], list[Window]]:
    """The blocks, and the periods that each covers.

    Their ``counts`` are the tensor's values, unless the numbers of events are known besides.
    """
    tensor, counts = tensor_of(data), counts_of(data)
    if is_in_memory(data):
        blocks = _cut(_block(tensor, counts, 0, 0))
        return Parts(blocks), [(0, tensor.n_times)] * len(blocks)

    from tenseg._episodes.shared.dask_parts import DaskParts, task
    from tenseg._tensor.chunked import Chunked

    assert isinstance(tensor, Chunked)
    # The reader cuts the counts at the same periods as the amounts.
    counted = counts.blocks if isinstance(counts, Chunked) else [None] * len(tensor.blocks)
    spans = list(pairwise(np.cumsum([0, *tensor.lengths]).tolist()))
    each = enumerate(zip(tensor.blocks, counted, spans, strict=True))
    return DaskParts.kept([task(_block, *pair, i, span[0]) for i, (*pair, span) in each]), spans


def settle_values(
    data: LabelledTensor, blocks: Parts[Block]
) -> tuple[Parts[Block], int, bool, str]:
    """The blocks, their number of entries, whether they have amounts, and what their counts count.

    Where the transfers are not known, *contacts* are counted: cells that are active in a period.
    """
    n_entries, n_whole, n_small = map(sum, zip(*blocks.stream(_census), strict=True))
    if counts_of(data) is not None:
        return blocks, n_entries, True, "transfer"
    settings = data.settings
    if "every" in settings:
        may_be_counts = "weight" not in settings or bool(settings.get("binary"))
    else:
        may_be_counts = 2 * n_small >= n_entries
    if may_be_counts and n_whole == n_entries and not settings.get("normalise"):
        return blocks, n_entries, False, "contact" if settings.get("binary") else "transfer"
    return blocks.map(_as_amounts), n_entries, True, "contact"


def _census(block: Block) -> tuple[int, int, int]:
    """The numbers of values, of whole numbers among them, and of small ones."""
    values = block.counts
    assert values is not None
    return len(values), int((values == np.rint(values)).sum()), int((values <= _MEDIAN_COUNT).sum())


def _as_amounts(block: Block) -> Block:
    return replace(block, counts=None, amounts=block.counts)


def _block(values: Tensor, counts: Tensor | None, number: int, start: int) -> Block:
    cells, amounts = as_sparse(values if counts is None else counts), None
    if counts is not None:
        amounts = _at_entries(as_sparse(values), cells)
    *layers, sources, targets = (np.asarray(index, np.int64) for index in cells.coords)
    layer, rows = layers[0] if layers else np.zeros(len(sources), np.int64), cells.rows
    return Block(
        number, start, layer, sources, targets, rows.offsets, rows.times, rows.values, amounts
    )


def _cut(whole: Block) -> list[Block]:
    """Runs of cells with about `PART_SIZE` entries each. They share the whole block's arrays."""
    runs = ragged_runs(whole.offsets[:-1], len(whole.times), PART_SIZE) or [(0, 0)]
    blocks = []
    for number, (first, stop) in enumerate(runs):
        offsets = whole.offsets[first : stop + 1]
        cells, entries = slice(first, stop), slice(offsets[0], offsets[-1])
        block = replace(
            whole,
            number=number,
            layers=whole.layers[cells],
            sources=whole.sources[cells],
            targets=whole.targets[cells],
            offsets=offsets - offsets[0],
            times=whole.times[entries],
            counts=None if whole.counts is None else whole.counts[entries],
            amounts=None if whole.amounts is None else whole.amounts[entries],
        )
        blocks.append(block)
    return blocks


def _at_entries(amounts: Sparse, counts: Sparse) -> Floats:
    """The amount of each entry of ``counts``. An amount of zero is not stored."""
    if len(amounts.rows.values) == len(counts.rows.values):
        return amounts.rows.values
    rows = np.repeat(np.arange(len(counts.rows)), counts.rows.counts)
    return amounts.series(counts.keys()).matrix[rows, counts.rows.times]
