"""The size test: steps, episodes and silences that are large for their stream.

Ranks cannot tell a jump of 20 times from a jump of 2, so the rank test misses a short episode in
an autocorrelated stream however large it is. This test divides each jump by the stream's usual
move nearby, which allows for the autocorrelation directly. It sees each stream whole, so that one
change does not hide another that is close to it.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tenseg._search.backend import Backend
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.jumps import WIDE, Step, Stream, measure
from tenseg._search.calibrated.runs import runs_evidence
from tenseg._search.calibrated.steps import WIDTH, median
from tenseg._streams.activity import Group

#: The degrees of freedom that each move adds to the t distribution. Moves overlap and are trimmed,
#: so it is below 1. ``scripts/calibrate.py`` sets it.
FREEDOM_PER_MOVE = 0.6

#: Longer episodes are found as two separate steps, or by the rank test.
_LONGEST_EPISODE = 64

#: Each end of an episode needs this z-score, and the stronger counts as at most this multiple of
#: the weaker. Otherwise one large step would make an episode with any wobble near it.
_LEAST_END = 3.0
_MOST_PER_WEAKER = 1.5


def find_abrupt(
    groups: Sequence[Group],
    alpha: float,
    share: float,
    min_size: int,
    period: int,
    backend: Backend,
) -> list[Change]:
    """The changes whose size passes at ``alpha``, in streams that are not exchangeable.

    The size's p-value rests on a model of the noise. So the stream must also fail the runs test,
    which rests on none, at ``share`` of ``alpha``. That keeps the bound on exchangeable data.
    """
    mark, shortest = -math.log(alpha), max(min_size, WIDTH)
    found = []
    for stream in measure(groups, shortest, period, backend):
        passed = [(step, score) for step, score in size_scores(stream, shortest) if score > mark]
        if not passed:
            continue
        guard = _guard(stream, shortest, share)
        for step, score in passed if guard > mark else []:
            change = Change(step.time, step.interval, min(score, guard))
            found.append(((*_priority(stream, step), change.score, -change.split), change))
    found.sort(key=lambda pair: pair[0], reverse=True)
    return _apart([change for _, change in found], shortest, groups[0].values.shape[1])


def newest_score(groups: Sequence[Group], share: float, period: int, backend: Backend) -> float:
    """Minus the log of the p-value of a step `WIDTH` slices from the end: the newest that holds."""
    best = -math.inf
    for stream in measure(groups, WIDTH, period, backend, only_newest=True):
        time = len(stream.levels) - WIDTH
        before, after = median(stream.levels[time - WIDTH : time]), median(stream.levels[time:])
        # A step that is one slice newer also makes a jump here. It waits, and gets its true date.
        has_begun = abs(stream.levels[time] - after) < abs(stream.levels[time] - before)
        for step in stream.steps if has_begun else []:
            if step.time == time and stream.is_material(time):
                size = t_evidence(step.z, step.n_moves) - stream.cost
                best = max(best, min(size, _guard(stream, WIDTH, share)))
    return best


def _guard(stream: Stream, shortest: int, share: float) -> float:
    """Minus the log of the p-value of the hypothesis that the stream is exchangeable."""
    # Only the first is exact. The second keeps a cycle from passing the test by itself.
    runs = min(runs_evidence(each, shortest) for each in (stream.raw_levels, stream.levels))
    return runs - stream.cost + math.log(share)


def size_scores(stream: Stream, shortest: int) -> Iterator[tuple[Step, float]]:
    """Minus the log of each step's p-value: alone, as an episode's end, or as a silence's edge."""
    # Half of the stream's share goes to single steps, and half to episodes.
    cost = stream.cost + math.log(2 * (len(stream.levels) - 2 * shortest + 1))
    # An episode's share falls as 1 / its length.
    spread = sum(1 / length for length in range(shortest, _LONGEST_EPISODE + 1))
    ends = [step for step in stream.steps if step.z_as_end > _LEAST_END]
    for i, first in enumerate(ends):
        if stream.is_material(first.time):
            yield first, t_evidence(first.z, first.n_moves) - cost
        for last in ends[i + 1 : i + _LONGEST_EPISODE]:
            length = last.time - first.time
            if shortest <= length <= _LONGEST_EPISODE and _is_episode(stream, first, last):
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


def _is_episode(stream: Stream, first: Step, last: Step) -> bool:
    """Whether the stream leaves its level at one step, and then stays half way back or more."""
    if first.is_rise == last.is_rise or not stream.is_material(first.time, is_temporary=True):
        return False
    edges = max(first.time - 3 * WIDTH, 0), first.time, last.time, last.time + 3 * WIDTH
    before, inside, after = (median(stream.levels[edges[i] : edges[i + 1]]) for i in range(3))
    smaller, larger = sorted(
        (inside - side) * (1 if first.is_rise else -1) for side in (before, after)
    )
    return bool(smaller > 0 and 2 * smaller >= larger)


def _silences(stream: Stream, shortest: int) -> Iterator[tuple[Step, float]]:
    """The abrupt edges of each run of empty slices, with the evidence of its length.

    If gaps are geometric, and the longest one among N active slices on one side is g, then a gap of
    m has a chance below about N^(−m / (g + 2)). The steadier side is used. The silence before a
    launch does not count as a gap.
    """
    n, is_empty = len(stream.values), stream.values == 0
    starts, ends = np.flatnonzero(np.diff(np.r_[False, is_empty, False])).reshape(-1, 2).T
    lengths, is_gap, reach = ends - starts, (starts > 0) & (ends < n), WIDE[0] // 2

    def evidence(run: int, low: int, high: int) -> float:
        # A side that is short beside the gap may only be the time between two such gaps.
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


def _priority(stream: Stream, step: Step) -> tuple[float, ...]:
    """Which of two close steps to keep: the one that moves more, and a whole before its parts.

    A step at the edge of a silence is dated by that edge, which is the more exact.
    """
    moved = 0.0
    if not stream.group.has_own_units:
        moved = max(stream.moved(step.time + shift) for shift in range(-2, 3))
    is_empty = stream.values[step.time - 1 : step.time + 1] == 0
    weighted = float(f"{moved * math.exp(-stream.cost / 2):.6g}")
    return weighted, step.z, float(is_empty[0] != is_empty[1])


def _apart(changes: list[Change], distance: int, n_times: int) -> list[Change]:
    """Take each change in turn, keeping ``distance`` from those that are already taken.

    One that is a single slice too close is moved by that slice, if it is clearly another change.
    Its interval still holds its own time.
    """
    kept: list[Change] = []
    for change in changes:
        at = bisect.bisect(kept, change.split, key=lambda each: each.split)
        neighbours, (first, last) = kept[max(at - 1, 0) : at + 1], change.interval
        if any(first - 1 <= n.interval[1] and n.interval[0] <= last + 1 for n in neighbours):
            continue
        taken = [0, *(each.split for each in neighbours), n_times]
        for split in change.split, change.split - 1, change.split + 1:
            if all(abs(split - other) >= distance for other in taken):
                interval = min(first, split), max(last, split)
                kept.insert(at, replace(change, split=split, interval=interval))
                break
    return kept
