"""Scores of estimated change-points against the true ones."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tenseg._base.checks import check_choice, check_integer
from tenseg._base.types import Ints

__all__ = ["PrecisionRecall", "hausdorff", "precision_recall"]


class PrecisionRecall(NamedTuple):
    precision: float
    recall: float


def hausdorff(truth: Any, estimate: Any, *, n_times: int, scale: str = "length") -> float:
    """The Hausdorff distance between the true and the estimated change-points, scaled.

    It is the greatest distance from a change in either set to the nearest in the other:
    ``max(max_t min_e |t - e|, max_e min_t |t - e|)``, over true t and estimated e.

    Parameters
    ----------
    truth, estimate
        Change-points. An empty set counts as one change at 0, as in the article's tables.
    n_times
        The length of the series.
    scale
        Divide by the series' ``"length"``, as the article's tables do, or by the longest true
        ``"segment"``, as its text says.

    Examples
    --------
    >>> tenseg.metrics.hausdorff([100, 150], [103, 150], n_times=300)
    0.01
    """
    n_times = check_integer("n_times", n_times, 1)
    check_choice("scale", scale, ("length", "segment"))
    true, found = _points("truth", truth, n_times), _points("estimate", estimate, n_times)
    longest = np.diff([0, *true, n_times]).max()
    distances = np.abs(np.subtract.outer(true if len(true) else [0], found if len(found) else [0]))
    furthest = max(distances.min(axis=0).max(), distances.min(axis=1).max())
    return float(furthest / (n_times if scale == "length" else longest))


def precision_recall(truth: Any, estimate: Any, *, margin: int = 5) -> PrecisionRecall:
    """The precision and recall of estimated change-points.

    True and estimated changes that are at most ``margin`` apart are matched one to one, in as many
    pairs as possible. Precision is the fraction of the estimated changes that are matched, and
    recall is that of the true ones. The fraction of an empty set is 1.

    Examples
    --------
    >>> tenseg.metrics.precision_recall([100, 200], [98, 102, 150, 205], margin=5)
    PrecisionRecall(precision=0.5, recall=1.0)
    """
    margin = check_integer("margin", margin, 0)
    true, found = _points("truth", truth), _points("estimate", estimate)
    pairs = unused = 0  # ``unused`` is the first estimate that is neither matched nor passed.
    for point in true:
        unused = max(unused, int(np.searchsorted(found, point - margin)))
        if unused < len(found) and found[unused] <= point + margin:
            pairs, unused = pairs + 1, unused + 1
    return PrecisionRecall(*(pairs / len(side) if len(side) else 1.0 for side in (found, true)))


def _points(name: str, values: Any, n_times: int | None = None) -> Ints:
    points = np.asarray(values)
    whole = points.dtype.kind in "iuf" and np.isfinite(points).all() and not (points % 1).any()
    if points.ndim != 1 or not whole:
        raise ValueError(f"{name} must be a list of whole numbers, not {values!r}.")
    outside = points[(points < 0) | (points > (n_times or np.inf))]
    if len(outside):
        raise ValueError(f"{name} holds {outside[0]}, which is outside the series.")
    return np.sort(points.astype(np.int64))
