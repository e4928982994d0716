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
    present ``split``, and the split is moved to the maximum. That is repeated up to three times.
    """
    streams = leading_streams(rank_test, support)
    shorter = min(split - start, end - split)
    inflations = [
        inflation(shorter, *row[1:]) for row in rank_test.adjustments(start, end)[streams]
    ]
    series = [rank_test.scores(stream, start, end) for stream in streams]
    if (
        rank_test.is_lagged[streams[0]]
        and (mixture := rank_test.covariance_scores(start, split, end)) is not None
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
        # Two log-likelihood ratios are averaged: a linear one, which is stable with few times, and
        # one from histograms, which follows a change of shape. The streams were selected for their
        # large difference, so the interval uses the more cautious ranks of the signal.
        lines = (
            _slope(signal, offset, len(series)) * signal,
            _slope(ranked, offset) * (ranked - 0.5),
        )
        joint = (np.array(lines) + _histogram_odds(ranked, offset)) / 2
        odds = np.vstack([slopes[0] * (quantiles[0] - 0.5), joint])
        lead, likelihood, cautious = -np.cumsum(odds, axis=1)[:, candidates - 1].round(9)
        # The other streams may have unrelated changes nearby. So they only choose among the splits
        # in the strongest stream's 99.99% interval.
        excluded = lead < lead.max() - _WIDE_DROP * inflations[0]
        likelihood[excluded] = cautious[excluded] = -np.inf
        tied = candidates[likelihood == likelihood.max()]
        offset, previous = int(tied[np.abs(tied - offset).argmin()]), offset
        if offset == previous:
            break
    allowed = (
        start + candidates[cautious >= cautious[offset - min_size] - INTERVAL_DROP * inflations[0]]
    )
    interval = int(allowed[0] - rank_test.is_lagged[streams].any()), int(allowed[-1])
    return Location(start + offset, interval)


def leading_streams(rank_test: RankTest, support: list[Finding]) -> list[int]:
    """The streams with at least half the evidence of the best, strongest first.

    Lagged streams blur a change by one time, and are left out when another does nearly as well.
    """
    support = rank_test.datable(support) or support
    best = max(support[0].score + rank_test.costs[support[0].stream], 0)

    def within(share: float) -> list[int]:
        return [found.stream for found in support if found.score >= support[0].score - share * best]

    keep_lagged = rank_test.is_lagged[within(0.2)].all()
    return [stream for stream in within(0.5) if keep_lagged or not rank_test.is_lagged[stream]]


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
    """Each time's log-likelihood ratio of "after" to "before", from the two sides' histograms.

    A time is left out of its own side's histogram, which would otherwise favour the present split.
    """
    bins, is_after = (quantiles * _BINS).astype(int), np.arange(len(quantiles)) >= split
    before, after = (
        (np.bincount(bins[side], minlength=_BINS)[bins] - side + 1 / _BINS)
        / (side.sum() - side + 1)
        for side in (~is_after, is_after)
    )
    return np.log(after / before)
