"""A result's spikes: the `extremes` of the total or of a matrix's columns, and who made them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tenseg._base.display import counted, listed, number_text, share_text
from tenseg._base.sentences import Mentions, Sentence
from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Ints
from tenseg._base.words import capitalised, period_name
from tenseg._result.headline.extremes import FEWEST_TIMES, LONGEST, Extreme, find_extremes
from tenseg._result.headline.series import Headline, headline_series
from tenseg._result.shared.names import name_of
from tenseg._result.shared.precision import distinct_texts
from tenseg._streams.activity import Activity
from tenseg._tensor import LabelledTensor, tensor_of, top_caveat
from tenseg._tensor.gather import as_sparse

#: From this length, threads pay.
_LONG = 2**13

#: At most this share of the slices is listed, though always a few spikes.
_MOST_LISTED, _ALWAYS_LISTED = 0.05, 3

#: An entry's usual level is its median over so many slices on each side of a spike.
_NEIGHBOURS = 3

#: An entry stands out if it has its usual share of a spike's excess, and this much of the rest.
_LEAST_SHARE = 0.2


@dataclass(frozen=True)
class Spike:
    start: int
    end: int
    #: The peak's distance from the usual level, over the larger of their magnitudes.
    size: float
    summary: str
    mentions: Mentions = ()

    @property
    def sentence(self) -> Sentence:
        return Sentence(self.summary, self.mentions)


@dataclass(frozen=True)
class _Found:
    extreme: Extreme
    #: The column, or None for the total; and what the extreme's values must be multiplied by.
    column: int | None
    scale: float
    #: How many other columns have a spike at that time.
    n_others: int = 0

    @property
    def size(self) -> float:
        peak, usual = self.extreme.peak, self.extreme.usual
        return min(abs(peak - usual) / max(abs(peak), abs(usual)), 1.0)


def find_spikes(
    data: LabelledTensor, points: Ints, period: int, activity: Activity | None = None
) -> tuple[tuple[Spike, ...], list[str]]:
    """The spikes in time order, and a note if there are too many to list."""
    n = data.shape[-1]
    if n < FEWEST_TIMES:
        return (), []
    # The published method may cut a spike out as a segment, which must not become its usual level.
    bounds = np.array([0, *points, n])
    is_apart = np.diff(bounds) > LONGEST
    bounds = bounds[np.r_[True, is_apart[:-1] & is_apart[1:], True]]
    apply = map_in_order if n >= _LONG else map
    parts = apply(partial(_extremes, bounds=bounds, period=period), headline_series(data, activity))
    found = _one_at_a_time([each for part in parts for each in part], n)
    lengths = np.cumsum([each.extreme.end - each.extreme.start for each in found])
    n_listed = max(int(np.count_nonzero(lengths <= _MOST_LISTED * n)), _ALWAYS_LISTED)
    notes = [
        f"Extreme slices are common in this data. Of {len(found):,} spikes, only the "
        f"{n_listed:,} largest are listed."
    ] * (n_listed < len(found))
    found = sorted(found[:n_listed], key=lambda each: each.extreme.start)
    makers = _makers(data, [each for each in found if each.column is None])
    spikes = []
    for each in found:
        who = next(makers) if each.column is None else _others(each)
        said = Sentence.of(_height(data, each) + who + top_caveat(data))
        span = each.extreme.start, each.extreme.end
        spikes.append(Spike(*span, each.size, said.text, said.mentions))
    return tuple(spikes), notes


def _extremes(part: Headline, bounds: Ints, period: int) -> list[_Found]:
    columns = [None] if part.entries is None else part.entries.tolist()
    return [
        _Found(each, columns[each.row], float(part.scales[each.row]))
        for each in find_extremes(part.rows, part.count, [bounds] * len(part.rows), period)
    ]


def _one_at_a_time(found: Sequence[_Found], n_times: int) -> list[_Found]:
    """Of spikes that overlap, the largest in a column stands for all. The largest come first."""
    kept: list[_Found] = []
    owners = np.full(n_times, -1)
    for each in sorted(found, key=lambda each: (each.column is None, -each.size)):
        span = slice(each.extreme.start, each.extreme.end)
        if (owner := owners[span].max()) < 0:
            owners[span] = len(kept)
            kept.append(each)
        elif each.column not in (None, kept[owner].column):
            kept[owner] = replace(kept[owner], n_others=kept[owner].n_others + 1)
    return sorted(kept, key=lambda each: (-round(each.size, 9), -abs(each.extreme.peak)))


def _height(data: LabelledTensor, found: _Found) -> str:
    name = capitalised(name_of(data, 0, found.column))
    return f"{name} {height_text(found.extreme, period_name(data.settings), found.scale)}."


def height_text(extreme: Extreme, unit: str, scale: float = 1.0) -> str:
    """How far from the usual it was."""
    levels = np.nan_to_num([extreme.peak * scale, extreme.usual * scale]) + 0.0
    peak, usual = distinct_texts(levels.tolist())
    if 0 < 1.5 * extreme.usual <= extreme.peak and not extreme.is_signed:
        distance = f"{number_text(extreme.peak / extreme.usual)} times"
    else:
        gap = number_text(abs((extreme.peak - extreme.usual) * scale))
        distance = f"{gap} {'above' if extreme.peak > extreme.usual else 'below'}"
    length = extreme.end - extreme.start
    during = f", in a spike of {counted(length, unit)}" * (length > 1)
    return f"reached {peak} in one {unit}, {distance} the usual {usual}{during}"


def _others(found: _Found) -> str:
    return f" {counted(found.n_others, 'other column')} spiked too." * (found.n_others > 0)


def _makers(data: LabelledTensor, found: Sequence[_Found]) -> Iterator[str]:
    """For each spike of the total, a sentence on the entry of each mode that added most to it."""
    tensor, n = tensor_of(data), data.shape[-1]
    spans = [
        np.arange(max(each.extreme.start - _NEIGHBOURS, 0), min(each.extreme.end + _NEIGHBOURS, n))
        for each in found
    ]
    times = np.unique(np.concatenate(spans))
    near = tensor.at(times).gathered().rescaled()
    modes = [mode for mode, length in enumerate(data.shape[:-1]) if length > 1]
    totals = [as_sparse(near.sum_to([mode])) for mode in modes]
    by_time = [each.rows.matrix.tocsc() for each in totals]
    for each, span in zip(found, spans, strict=True):
        first = int(np.searchsorted(times, span[0]))
        is_inside = (span >= each.extreme.start) & (span < each.extreme.end)
        leaders = []
        for mode, summed, matrix in zip(modes, totals, by_time, strict=True):
            part = (
                np.sign(each.extreme.peak - each.extreme.usual)
                * matrix[:, first : first + len(span)]
            )
            row, share, is_notable = _leader(part, is_inside)
            leaders.append((name_of(data, mode, int(summed.coords[0][row])), share, is_notable))
        yield _makers_text(leaders)


def _leader(matrix: Any, is_inside: Array) -> tuple[int, float, bool]:
    """The row of entries × times with the most of the excess, its share, and if that is notable."""
    rows, owners = np.unique(matrix.indices, return_inverse=True)
    values = np.zeros((len(rows), len(is_inside)))
    values[owners, np.repeat(np.arange(len(is_inside)), np.diff(matrix.indptr))] = matrix.data
    inside, outside = values[:, is_inside].mean(axis=1), values[:, ~is_inside]
    usual, usual_total = np.median(outside, axis=1), np.median(outside.sum(axis=0))
    excess, tiny = inside - usual, np.finfo(float).tiny
    shares = (excess / max(inside.sum() - usual_total, excess.max(), tiny)).clip(0).round(9)
    best = int(shares.argmax())
    usual_share = abs(usual[best]) / max(np.median(np.abs(outside).sum(axis=0)), tiny)
    is_notable = shares[best] >= usual_share + _LEAST_SHARE * (1 - usual_share)
    return int(rows[best]), float(shares[best]), bool(is_notable)


def _makers_text(leaders: Sequence[tuple[str, float, bool]]) -> str:
    named = [(name, share_text(share)) for name, share, is_notable in leaders if is_notable]
    if not named:
        largest = [f"{name} ({share_text(share)})" for name, share, _ in leaders]
        return f" No one stands out; the largest parts of the excess are {listed(largest)}." * bool(
            largest
        )
    (name, shown), *rest = named
    parts = [f"{capitalised(name)} accounts for {shown} of the excess"]
    return f" {listed(parts + [f'{name} for {shown}' for name, shown in rest])}."
