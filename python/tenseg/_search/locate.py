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

#: The same for a chance of 0.9999.
_VETO = -math.log(1 - math.sqrt(0.9999))

_BINS = 8


@dataclass(frozen=True)
class Location:
    split: int
    #: The earliest and the latest split that the data allow.
    interval: tuple[int, int]
    #: A steady trend through both segments fits better than a step between them.
    is_gradual: bool


def locate(
    evidence: Evidence, support: list[Finding], start: int, split: int, end: int, min_size: int
) -> Location:
    """Move ``split`` to where the streams of ``support`` agree that ``[start, end)`` divides."""
    # Streams with at least half the evidence of the best.
    bar = support[0].score - max(support[0].score + evidence.discounts[support[0].stream, 0], 0) / 2
    streams = list(dict.fromkeys(evidence.origin[f.stream] for f in support if f.score >= bar))
    inflations = [evidence.inflation(stream, min(split - start, end - split)) for stream in streams]
    series = [evidence.scores(stream, start, end) for stream in streams]
    candidates = np.arange(min_size, end - start - min_size + 1)
    offset = split - start
    for _ in range(3):
        odds = np.array([_log_odds(values, offset) for values in series])
        signal = (np.reciprocal(inflations) @ odds).round(9)
        lead, likelihood = (
            -np.cumsum(terms)[candidates - 1].round(9)
            for terms in (odds[0], _log_odds(signal, offset))
        )
        # The others may be changing nearby for reasons of their own. They only choose among the
        # splits that the strongest stream allows.
        likelihood[lead < lead.max() - _VETO * inflations[0]] = -np.inf
        tied = candidates[likelihood == likelihood.max()]
        offset, previous = int(tied[np.abs(tied - offset).argmin()]), offset
        if offset == previous:
            break
    allowed = start + candidates[likelihood >= likelihood.max() - _DROP * inflations[0]]
    interval = int(allowed[0] - evidence.is_lagged[streams].any()), int(allowed[-1])
    is_gradual = _fits_a_line(signal, offset) and _fits_a_line(series[0], offset)
    return Location(start + offset, interval, is_gradual)


def _log_odds(values: Floats, split: int) -> Floats:
    """The log-likelihood ratio of "after" to "before" at each time, from a histogram of each side.

    The bins are quantiles of an equal mixture of the two sides. Plain ranks would put the boundary
    inside the longer side's range, and so lengthen every short segment.
    """
    _, tie = np.unique(values, return_inverse=True)
    sides = [np.bincount(side, minlength=tie.max() + 1) for side in (tie[:split], tie[split:])]
    quantiles = sum((np.cumsum(counts) - counts / 2) / (2 * counts.sum()) for counts in sides)
    bins = (np.asarray(quantiles) * _BINS).astype(int)
    # One time's worth is spread over the bins, so that none is impossible.
    before, after = ((np.bincount(bins, n, _BINS) + 1 / _BINS) / (n.sum() + 1) for n in sides)
    return np.log(after / before)[bins][tie]


def _fits_a_line(signal: Floats, split: int) -> bool:
    scores, times = rank_scores(signal), np.arange(len(signal), dtype=float)
    shapes = [shape - shape.mean() for shape in (times, 1.0 * (times >= split))]
    line, step = ((shape @ scores) ** 2 / (shape @ shape) for shape in shapes)
    return bool(line > step)
