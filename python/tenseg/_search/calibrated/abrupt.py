"""The size test: steps, excursions and silences that are large for their stream.

An *excursion* is a step that is soon reversed, and a *silence* is a run of empty slices.

Ranks cannot tell a 20-fold jump from a 2-fold one, so the rank test misses a short excursion in an
autocorrelated stream however large it is. This test divides each jump by the standard deviation of
the stream's nearby differences, which allows for the autocorrelation without estimating it. It does
not segment the stream, so one change does not hide another that is close to it.
"""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tenseg._base.median import median
from tenseg._base.types import Floats
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.jumps import WIDE, Step, Stream, measure
from tenseg._search.calibrated.kernels import Kernels
from tenseg._search.calibrated.steps import WIDTH
from tenseg._search.calibrated.wald_wolfowitz import most_runs_evidence, runs_evidence
from tenseg._streams.activity import Group
from tenseg._streams.levels import levels_of

#: The degrees of freedom that each move (see `steps`) adds to the t distribution. Moves overlap and
#: are trimmed, so it is below 1. ``scripts/calibrate.py`` sets it.
FREEDOM_PER_MOVE = 0.6

#: Longer excursions are found as two separate steps, or by the rank test.
_LONGEST_EXCURSION = 64

#: The z-score of an excursion's stronger end is capped at this multiple of the weaker's. Otherwise
#: one large step would form an excursion with any small fluctuation near it.
_MOST_PER_WEAKER = 1.5


def find_abrupt(
    groups: Sequence[Group],
    alpha: float,
    share: float,
    min_size: int,
    period: int,
    backend: Kernels,
) -> list[Change]:
    """The changes whose size is significant at ``alpha``, in streams that are not exchangeable.

    The size's p-value assumes a model of the noise. So the runs test, which assumes none, must also
    reject at the level ``share * alpha``. That bounds the false alarms on any exchangeable data.
    """
    shortest = max(min_size, WIDTH)
    return _changes(measure(groups, shortest, period, backend), alpha, share, shortest)


def find_abrupt_by_row(
    parts: Sequence[Floats],
    cost: float,
    alpha: float,
    share: float,
    min_size: int,
    period: int,
    backend: Kernels,
) -> dict[int, list[Change]]:
    """`find_abrupt`, with a timeline for each row, which its streams in all the ``parts`` share.

    ``cost`` is the log of each stream's Bonferroni factor.
    """
    shortest, streams = max(min_size, WIDTH), defaultdict(list)
    for values in parts:
        # Most streams could never pass the runs test, and need not be measured.
        most = most_runs_evidence(levels_of(values)[0], shortest)
        if len(rows := np.flatnonzero(most - cost + math.log(share) > -math.log(alpha) - 1e-6)):
            group = Group(values[rows], has_own_units=True)
            for stream in measure([group], shortest, period, backend):
                streams[int(rows[stream.row])].append(replace(stream, cost=cost))
    return {row: _changes(own, alpha, share, shortest) for row, own in streams.items()}


def _changes(streams: Sequence[Stream], alpha: float, share: float, shortest: int) -> list[Change]:
    threshold, found = -math.log(alpha), []
    for stream in streams:
        passed = [
            (step, score) for step, score in size_scores(stream, shortest) if score > threshold
        ]
        if not passed:
            continue
        runs_score = _runs_score(stream, shortest, share)
        for step, score in passed if runs_score > threshold else []:
            change = Change(step.time, step.interval, min(score, runs_score))
            found.append(((*_priority(stream, step), change.score, -change.split), change))
    found.sort(key=lambda pair: pair[0], reverse=True)
    return _apart([each for _, each in found], shortest, len(streams[0].values)) if found else []


def newest_score(groups: Sequence[Group], share: float, period: int, backend: Kernels) -> float:
    """The score of a step `WIDTH` slices from the end. A newer step might be an outlier."""
    best = -math.inf
    for stream in measure(groups, WIDTH, period, backend, only_newest=True):
        time = len(stream.levels) - WIDTH
        before, after = median(stream.levels[time - WIDTH : time]), median(stream.levels[time:])
        # A step that is one slice newer also makes a jump here. It is left for the next slice, so
        # that it gets its true date.
        has_begun = abs(stream.levels[time] - after) < abs(stream.levels[time] - before)
        for step in stream.steps if has_begun else []:
            if step.time == time and stream.is_material(time):
                size = t_evidence(step.z, step.n_moves) - stream.cost
                best = max(best, min(size, _runs_score(stream, WIDTH, share)))
    return best


def _runs_score(stream: Stream, shortest: int, share: float) -> float:
    """The score of the runs test, against the hypothesis that the stream is exchangeable."""
    runs = runs_evidence(stream.raw_levels, shortest)
    if not np.array_equal(stream.levels, stream.raw_levels):
        # The test is exact only on the raw levels, but there a cycle alone would make it reject.
        runs = min(runs, runs_evidence(stream.levels, shortest))
    return runs - stream.cost + math.log(share)


def size_scores(stream: Stream, shortest: int) -> Iterator[tuple[Step, float]]:
    """The scores of each step: on its own, and as an end of an excursion or of a silence."""
    # Half of the stream's share of alpha goes to single steps, and half to excursions.
    cost = stream.cost + math.log(2 * (len(stream.levels) - 2 * shortest + 1))
    # An excursion's share is inversely proportional to its length.
    spread = sum(1 / length for length in range(shortest, _LONGEST_EXCURSION + 1))
    for i, first in enumerate(stream.steps):
        if stream.is_material(first.time):
            yield first, t_evidence(first.z, first.n_moves) - cost
        for last in stream.steps[i + 1 : i + _LONGEST_EXCURSION]:
            length = last.time - first.time
            if shortest <= length <= _LONGEST_EXCURSION and _is_excursion(stream, first, last):
                weaker, stronger = sorted([first.z_as_end, last.z_as_end])
                z = (weaker + min(stronger, _MOST_PER_WEAKER * weaker)) / math.sqrt(2)
                evidence = t_evidence(z, min(first.n_moves, last.n_moves))
                score = evidence - cost - math.log(length * spread)
                yield from ((first, score), (last, score))
    for step, evidence in _silences(stream, shortest):
        yield step, evidence - cost


def t_evidence(z: float, n_moves: int) -> float:
    """Minus the log of the two-sided tail of Student's t."""
    from scipy.special import stdtr

    return -math.log(max(2 * stdtr(FREEDOM_PER_MOVE * n_moves, -z), 1e-300))


def _is_excursion(stream: Stream, first: Step, last: Step) -> bool:
    """Whether the second step reverses the first: it is from half to twice as large."""
    if first.is_rise == last.is_rise or not stream.is_material(first.time, is_temporary=True):
        return False
    edges = max(first.time - 3 * WIDTH, 0), first.time, last.time, last.time + 3 * WIDTH
    before, inside, after = (median(stream.levels[edges[i] : edges[i + 1]]) for i in range(3))
    smaller, larger = sorted(
        (inside - side) * (1 if first.is_rise else -1) for side in (before, after)
    )
    return bool(smaller > 0 and 2 * smaller >= larger)


def _silences(stream: Stream, shortest: int) -> Iterator[tuple[Step, float]]:
    """The steps at the ends of each silence, with the evidence from the silence's length.

    Suppose that gaps in activity have geometric lengths. If the longest gap among N active slices
    on one side is g, a gap of m has a probability below about N^(−m / (g + 2)). The side that gives
    the lower probability is used. The empty slices before a stream's launch are not a gap.
    """
    n, is_empty = len(stream.values), stream.values == 0
    starts, ends = np.flatnonzero(np.diff(np.r_[False, is_empty, False])).reshape(-1, 2).T
    lengths, is_gap, reach = ends - starts, (starts > 0) & (ends < n), WIDE[0] // 2

    def evidence(run: int, low: int, high: int) -> float:
        # A side that is not much longer than the silence may only lie between two such silences.
        if is_gap[run] and min(high, n) - max(low, 0) < min(2 * lengths[run], reach):
            return 0.0
        longest = lengths[is_gap & (ends > low) & (starts < high)].max(initial=0)
        n_active = max(int(np.count_nonzero(~is_empty[max(low, 0) : high])), 1)
        return float(lengths[run] / (longest + 2) * math.log(n_active))

    for step in stream.steps if lengths.max(initial=0) >= shortest else []:
        # A launch late in its first slice leaves the larger jump for the next one.
        edges = ends if step.is_rise else starts
        for run in np.flatnonzero(
            (np.abs(edges - step.time) <= 1) & (lengths >= shortest)
        ).tolist():
            time = int(edges[run])
            if shortest <= time <= n - shortest and stream.is_material(time, is_gap[run]):
                sides = (starts[run] - reach, starts[run]), (ends[run], ends[run] + reach)
                edge = replace(step, time=time, interval=(time, time))
                yield edge, max(evidence(run, *side) for side in sides)


def _priority(stream: Stream, step: Step) -> tuple[float, float]:
    """A sort key that decides which of two close steps to keep.

    First comes the shift in activity, weighted to favour a total over the entries that make it up.
    Then comes the z-score.
    """
    if stream.group.has_own_units:
        return 0.0, step.z
    moved = max(stream.moved(step.time + shift) for shift in range(-2, 3))
    return float(f"{moved * math.exp(-stream.cost / 2):.6g}"), step.z


def _apart(changes: list[Change], distance: int, n_times: int) -> list[Change]:
    """Take each change in turn, keeping ``distance`` from those that are already taken.

    One that is a slice too close is moved by one slice, and its interval is widened to cover both
    times. Any that is closer is dropped.
    """
    kept: list[Change] = []
    for change in changes:
        at = bisect.bisect(kept, change.split, key=lambda each: each.split)
        neighbours, (first, last) = kept[max(at - 1, 0) : at + 1], change.interval
        taken = [0, *(each.split for each in neighbours), n_times]
        for split in change.split, change.split - 1, change.split + 1:
            if all(abs(split - other) >= distance for other in taken):
                interval = min(first, split), max(last, split)
                kept.insert(at, replace(change, split=split, interval=interval))
                break
    return kept
