"""Estimating the time of one change between its neighbours, with a confidence interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Floats
from tenseg._search.calibrated.change import INTERVAL_DROP
from tenseg._search.calibrated.dependence import inflation
from tenseg._search.calibrated.families import Finding, RankTest

#: As `INTERVAL_DROP`, for a confidence of 99.99%.
_WIDE_DROP = -math.log(1 - math.sqrt(0.9999))

#: The number of bins in `_histogram_odds`.
_BINS = 8


@dataclass(frozen=True)
class Location:
    split: int
    #: The first and the last split of the confidence interval.
    interval: tuple[int, int]


def locate(
    rank_test: RankTest, support: list[Finding], start: int, split: int, end: int, min_size: int
) -> Location:
    """The maximum-likelihood split of ``[start, end)``, from the streams in ``support``.

    The streams are combined into one signal, the two sides' distributions are estimated at the
    present ``split``, and the split is moved to the maximum.
    """
    streams, offset = leading_streams(rank_test, support), split - start
    series = [rank_test.scores(stream, start, end) for stream in streams]
    if (
        rank_test.is_lagged[streams[0]]
        and (mixture := rank_test.covariance_scores(start, split, end)) is not None
    ):
        series.insert(0, mixture)
    _, *dependence = rank_test.adjustments(start, end)[streams[0]]
    inflated = inflation(min(offset, end - split), *dependence)

    candidates = np.arange(min_size, end - start - min_size + 1)
    odds = _log_odds(series, offset)
    lead, likelihood, cautious = -np.cumsum(odds, axis=1)[:, candidates - 1].round(9)
    # The other streams may have unrelated changes nearby. So they only choose among the splits in
    # the strongest stream's 99.99% interval.
    excluded = lead < lead.max() - _WIDE_DROP * inflated
    likelihood[excluded] = cautious[excluded] = -np.inf
    tied = np.flatnonzero(likelihood == likelihood.max())
    best = tied[np.abs(candidates[tied] - offset).argmin()]
    allowed = start + candidates[cautious >= cautious[best] - INTERVAL_DROP * inflated]
    is_lagged = bool(rank_test.is_lagged[streams].any())
    return Location(start + int(candidates[best]), (int(allowed[0]) - is_lagged, int(allowed[-1])))


def leading_streams(rank_test: RankTest, support: list[Finding]) -> list[int]:
    """The streams with at least half the evidence of the best, strongest first."""
    support = rank_test.datable(support) or support
    evidence = max(support[0].score + rank_test.costs[support[0].stream], 0)
    return [found.stream for found in support if found.score >= support[0].score - evidence / 2]


def _log_odds(series: list[Floats], split: int) -> Floats:
    """Three rows of each time's log-likelihood ratio of "after" to "before".

    The first is from the first series alone, and the second from a weighted sum of them all. They
    were selected for their large difference, so the third is more cautious: it uses only the ranks
    of that sum. Those two are each the mean of a linear ratio, which is stable with few times, and
    one from histograms, which follows a change of shape.
    """
    quantiles = np.array([_quantiles(values, split) for values in series])
    weights = np.array([_slope(each, split) for each in quantiles])
    signal = (weights @ (quantiles - 0.5) / (np.abs(weights).sum() or 1.0)).round(12)
    ranked = _quantiles(signal, split)
    linear = _slope(signal, split, len(series)) * signal, _slope(ranked, split) * (ranked - 0.5)
    joint = (np.array(linear) + _histogram_odds(ranked, split)) / 2
    return np.vstack([weights[0] * (quantiles[0] - 0.5), joint])


def _quantiles(values: Floats, split: int) -> Floats:
    """Quantiles in an equal mixture of the two sides.

    Plain ranks would put the boundary between the sides inside the longer one's range, and so
    lengthen every short segment.
    """
    order, quantiles = values.argsort(), np.empty(len(values))
    ordered = values[order]
    before, after = (
        (side.searchsorted(ordered) + side.searchsorted(ordered, "right")) / (2 * len(side))
        for side in (ordered[order < split], ordered[order >= split])
    )
    quantiles[order] = (before + after) / 2
    return quantiles


def _slope(values: Floats, split: int, n_streams: int = 1) -> float:
    """A linear discriminant: the log-likelihood ratio of "after" to "before" per unit of value."""
    before, after = values[:split], values[split:]
    # The quantiles of separate sides with no ties have a variance of 1/48. A tied side must not
    # count as more certain than that.
    variance = max((before.var() + after.var()) / 2, 1 / 48 / n_streams)
    return float((after.mean() - before.mean()) / variance)


def _histogram_odds(quantiles: Floats, split: int) -> Floats:
    """Each time's log-likelihood ratio of "after" to "before", from the two sides' histograms."""
    bins, is_after = (quantiles * _BINS).astype(int), np.arange(len(quantiles)) >= split
    before, after = (
        (np.bincount(bins[side], minlength=_BINS)[bins] + 1 / _BINS) / (side.sum() + 1)
        for side in (~is_after, is_after)
    )
    return np.log(after / before)
