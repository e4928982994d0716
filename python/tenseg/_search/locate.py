"""Placing one change between its neighbours, with an interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._search.evidence import Evidence, Finding
from tenseg._search.reference_ranks import rank_scores

#: The true split's log-likelihood is within this of the best with chance 0.95: the excess on each
#: side is at most exponential, so the chance is (1 − exp(−x))² (Siegmund, 1988).
_DROP = -math.log(1 - math.sqrt(0.95))


@dataclass(frozen=True)
class Location:
    split: int
    #: The earliest and the latest split that the data allow.
    interval: tuple[int, int]
    #: How much more of the signal's variance a straight line explains than the step does.
    line_advantage: float


def locate(
    evidence: Evidence, support: list[Finding], start: int, split: int, end: int, min_size: int
) -> Location:
    """Move ``split`` to where the streams of ``support`` agree that ``[start, end)`` divides."""
    strengths = [finding.score - support[0].score for finding in support]
    best = support[0].score + evidence.discounts[support[0].stream, 0]
    streams = [f.stream for f, s in zip(support, strengths, strict=True) if s >= -max(best, 0) / 2]
    series = [evidence.scores(stream, start, end) for stream in streams]
    candidates = np.arange(min_size, end - start - min_size + 1)
    offset = split - start
    for _ in range(3):
        signal = np.sum([_log_odds(values, offset) for values in series], axis=0)
        likelihood = -np.cumsum(_log_odds(signal.round(9), offset))[candidates - 1].round(9)
        tied = candidates[likelihood == likelihood.max()]
        offset, previous = int(tied[np.abs(tied - offset).argmin()]), offset
        if offset == previous:
            break
    inflation = evidence.inflation(streams[0], min(offset, end - start - offset))
    allowed = start + candidates[likelihood >= likelihood.max() - _DROP * inflation]
    interval = int(allowed[0] - evidence.is_lagged[streams].any()), int(allowed[-1])
    return Location(start + offset, interval, _line_advantage(signal.round(9), offset))


def _log_odds(values: Floats, split: int) -> Floats:
    """The log-likelihood ratio of "after" to "before" at each time, by a linear discriminant.

    It works on quantiles of an equal mixture of the two sides. Plain ranks would put the boundary
    inside the longer side's range, and so lengthen every short segment.
    """
    quantiles = np.zeros(len(values))
    _, tie = np.unique(values, return_inverse=True)
    for side in tie[:split], tie[split:]:
        counts = np.bincount(side, minlength=tie.max() + 1)
        quantiles += ((np.cumsum(counts) - counts / 2) / (2 * len(side)))[tie]
    before, after = quantiles[:split], quantiles[split:]
    # Separate sides with no ties have this variance; a tied side must not count as more certain.
    variance = max((before.var() + after.var()) / 2, 1 / 48)
    return (after.mean() - before.mean()) / variance * (quantiles - 0.5)


def _line_advantage(signal: Floats, split: int) -> float:
    scores, times = rank_scores(signal), np.arange(len(signal), dtype=float)
    shapes = [shape - shape.mean() for shape in (times, 1.0 * (times >= split))]
    line, step = ((shape @ scores) ** 2 / (shape @ shape) for shape in shapes)
    return float((line - step) / (scores @ scores or 1.0))
