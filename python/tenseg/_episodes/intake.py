"""Whether a tensor is a ledger, and which of its values are counts and which are amounts."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Floats
from tenseg._tensor import LabelledTensor, Sparse, counts_of, tensor_of
from tenseg._tensor.gather import as_sparse

#: An array of whole numbers holds counts if their median is at most this, and otherwise amounts.
_MEDIAN_COUNT = 100


def why_not_a_ledger(data: LabelledTensor) -> str | None:
    """What keeps ``data`` from having episodes, if anything."""
    remedy = "Episodes need (layer ×) sender × receiver × time data, as read_events returns."
    if data.ndim not in (3, 4) or data.shape[-3] != data.shape[-2]:
        return f"Its shape, with time last, is {data.shape}. {remedy}"
    sources, targets = (data.labels.get(mode) for mode in data.modes[-3:-1])
    if not (sources is None or targets is None or sources.equals(targets)):
        modes = " and ".join(map(repr, data.modes[-3:-1]))
        return f"Its modes {modes} do not have the same labels in the same order. {remedy}"
    if "weight" not in data.settings and (lowest := tensor_of(data).value_range()[0]) < 0:
        return f"It has negative values, down to {lowest:g}. Episodes need counts or amounts."
    return None


def counts_and_amounts(data: LabelledTensor) -> tuple[Sparse, Floats | None, str]:
    """The counts, the amount of each stored count if there are amounts, and what is counted.

    Where the transfers are not known, *contacts* are counted: cells that are active in a period.
    """
    tensor = as_sparse(tensor_of(data))
    if (counts := counts_of(data)) is not None:
        counts = as_sparse(counts)
        return counts, _at_entries(tensor, counts), "transfer"
    if _holds_counts(data, tensor.rows.values):
        return tensor, None, "contact" if data.settings.get("binary") else "transfer"
    return tensor.transform(np.ones_like), tensor.rows.values, "contact"


def _holds_counts(data: LabelledTensor, values: Floats) -> bool:
    if data.settings.get("normalise") or not (values == np.rint(values)).all():
        return False
    if "every" in data.settings:
        return "weight" not in data.settings or bool(data.settings.get("binary"))
    return 2 * int(np.count_nonzero(values <= _MEDIAN_COUNT)) >= len(values)


def _at_entries(amounts: Sparse, counts: Sparse) -> Floats:
    """The amount of each entry of ``counts``. One of zero is not among the stored amounts."""
    if len(amounts.rows.values) == len(counts.rows.values):
        return amounts.rows.values
    rows = np.repeat(np.arange(len(counts.rows)), counts.rows.counts)
    return amounts.series(counts.keys()).matrix[rows, counts.rows.times]
