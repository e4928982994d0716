"""Placing one change between its neighbours, with an interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._search.calibrated.change import INTERVAL_DROP
from tenseg._search.calibrated.evidence import Evidence, Finding
from tenseg._search.calibrated.ranks import inflation

#: As `INTERVAL_DROP`, for a chance of 0.9999.
_VETO = -math.log(1 - math.sqrt(0.9999))

_BINS = 8


@dataclass(frozen=True)
class Location:
    split: int
    #: The earliest and the latest split that the data allow.
    interval: tuple[int, int]


def locate(
    evidence: Evidence, support: list[Finding], start: int, split: int, end: int, min_size: int
) -> Location:
    """Move ``split`` to where the streams of ``support`` agree that ``[start, end)`` divides."""
    streams = witnesses(evidence, support)
    shorter = min(split - start, end - split)
    inflations = [inflation(shorter, *row[1:]) for row in evidence.discounts(start, end)[streams]]
    series = [evidence.scores(stream, start, end) for stream in streams]
    if (
        evidence.is_lagged[streams[0]]
        and (mixture := evidence.covariance_scores(start, split, end)) is not None
    ):
        series, inflations = [mixture, *series], [inflations[0], *inflations]
    candidates = np.arange(min_size, end - start - min_size + 1)
    offset = split - start
    for _ in range(3):
        quantiles = np.array([_quantiles(values, offset) for values in series])
        slopes = np.array([_slope(each, offset) for each in quantiles])
        weights = slopes / inflations
        signal = (weights @ (quantiles - 0.5) / (np.abs(weights).sum() or 1.0)).round(12)
        ranked = _quantiles(signal, offset)
        # A line is steady with few times, and a histogram follows a lopsided change. The streams
        # were chosen for agreeing, so the interval trusts only the order of their signal.
        lines = (
            _slope(signal, offset, len(series)) * signal,
            _slope(ranked, offset) * (ranked - 0.5),
        )
        joint = (np.array(lines) + _histogram_odds(ranked, offset)) / 2
        odds = np.vstack([slopes[0] * (quantiles[0] - 0.5), joint])
        lead, likelihood, cautious = -np.cumsum(odds, axis=1)[:, candidates - 1].round(9)
        # The others may be changing nearby for reasons of their own. They only choose among the
        # splits that the strongest stream allows.
        vetoed = lead < lead.max() - _VETO * inflations[0]
        likelihood[vetoed] = cautious[vetoed] = -np.inf
        tied = candidates[likelihood == likelihood.max()]
        offset, previous = int(tied[np.abs(tied - offset).argmin()]), offset
        if offset == previous:
            break
    allowed = (
        start + candidates[cautious >= cautious[offset - min_size] - INTERVAL_DROP * inflations[0]]
    )
    interval = int(allowed[0] - evidence.is_lagged[streams].any()), int(allowed[-1])
    return Location(start + offset, interval)


def witnesses(evidence: Evidence, support: list[Finding]) -> list[int]:
    """The streams with at least half the evidence of the best, strongest first.

    Lagged streams blur a change by one time, and are left out when another does nearly as well.
    """
    best = max(support[0].score + evidence.costs[support[0].stream], 0)

    def within(share: float) -> list[int]:
        return [found.stream for found in support if found.score >= support[0].score - share * best]

    keep_lagged = evidence.is_lagged[within(0.2)].all()
    return [stream for stream in within(0.5) if keep_lagged or not evidence.is_lagged[stream]]


def _quantiles(values: Floats, split: int) -> Floats:
    """Quantiles in an equal mixture of the two sides.

    Plain ranks would put the boundary between the sides inside the longer one's range, and so
    lengthen every short segment.
    """
    _, tie = np.unique(values, return_inverse=True)
    sides = (np.bincount(side, minlength=tie.max() + 1) for side in (tie[:split], tie[split:]))
    before, after = ((np.cumsum(counts) - counts / 2) / counts.sum() for counts in sides)
    return (before + after)[tie] / 2


def _slope(values: Floats, split: int, n_streams: int = 1) -> float:
    """A linear discriminant: the log-likelihood ratio of "after" to "before" per unit of value."""
    before, after = values[:split], values[split:]
    # The quantiles of separate sides with no ties have a variance of 1/48. A tied side must not
    # count as more certain than that.
    variance = max((before.var() + after.var()) / 2, 1 / 48 / n_streams)
    return float((after.mean() - before.mean()) / variance)


def _histogram_odds(quantiles: Floats, split: int) -> Floats:
    """The log-likelihood ratios from each side's histogram, less the time's own vote to stay."""
    bins, is_after = (quantiles * _BINS).astype(int), np.arange(len(quantiles)) >= split
    before, after = (
        (np.bincount(bins[side], minlength=_BINS)[bins] - side + 1 / _BINS)
        / (side.sum() - side + 1)
        for side in (~is_after, is_after)
    )
    return np.log(after / before)
