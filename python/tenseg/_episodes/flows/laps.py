"""Finding laps: the plain Python twin of ``rust/src/episodes/flows/laps.rs``.

A *hop* is one payment, in one row or several. Its *parent* is the earlier hop whose money it passes
on. A *lap* is a hop and its ancestors, back to the account that the hop pays. The Rust functions
that mirror these give the reason for each rule.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tenseg._base.types import Array
from tenseg._episodes.shared.services import SERVICE

#: The offsets of the streams; each row's time, sender, receiver and amount; each account's role.
Moves = tuple[Array, Array, Array, Array, Array, Array]

#: The bits of a row's flags: it closes a lap that is counted; its lap passes through a service;
#: it closes a counted lap in which the item moved unseen.
CLOSES, THROUGH_SERVICE, UNSEEN = 1, 2, 4

#: The least ratio of the smaller amount to the larger: for a hop and its parent, and for the first
#: and the last hop of a lap. They are 95% and 75%, less some rounding.
_MATCH, _RETURN = 0.9499, 0.7499

#: The most hops in a lap, and the number of an account's latest receipts that a hop can match.
_LONGEST, _LATEST = 32, 32


@dataclass(eq=False, slots=True)
class _Hop:
    rows: list[int]
    start: int
    end: int
    source: int
    target: int
    amount: float
    parent: _Hop | None = None
    child: _Hop | None = None
    closer: int = -1
    flags: int = 0
    #: That of the counted lap that it is in, or 0. See `_mark`.
    rank: int = 0


def find_laps(moves: Moves, within: int, pause: int, are_items: bool) -> tuple[Array, Array]:
    """For each row: the first row of the hop that closed its lap, or −1; and its flags."""
    offsets, times, sources, targets, amounts, roles = moves
    is_hop = (sources != targets) & (amounts > 0)
    is_self = (sources == targets) & (amounts > 0) & (are_items | (roles[sources] != SERVICE))
    closers = np.where(is_self, np.arange(len(times)), -1).astype(np.int32)
    flags = (CLOSES * is_self).astype(np.uint8)
    for first, stop in pairwise(offsets.tolist()):
        # First with payments in parts added up, and then for the other rows one by one.
        for longest_pause in (-1 if are_items else pause), -1:
            rows = first + np.flatnonzero((closers[first:stop] < 0) & is_hop[first:stop])
            columns = (own[rows].tolist() for own in (times, sources, targets, amounts))
            hops = _gather(list(zip(rows.tolist(), *columns, strict=True)), longest_pause, roles)
            _follow(hops, roles, within, are_items)
            for hop in (own for own in hops if own.closer >= 0):
                closers[hop.rows], flags[hop.rows] = hop.closer, hop.flags & ~CLOSES
                flags[hop.rows[0]] = hop.flags
    return closers, flags


def _gather(rows: list[tuple[int, int, int, int, float]], pause: int, roles: Array) -> list[_Hop]:
    hops: list[_Hop] = []
    last: dict[int, _Hop] = {}
    for row, time, source, target, amount in rows:
        are_services = roles[source] == roles[target] == SERVICE
        for hop in () if are_services else (last.get(source), last.get(target)):
            if hop and (hop.source, hop.target) == (source, target) and time - hop.end <= pause:
                hop.rows.append(row)
                hop.end, hop.amount = time, hop.amount + amount
                break
        else:
            hops.append(hop := _Hop([row], time, time, source, target, amount))
        last[source] = last[target] = hop
    return hops


def _follow(hops: list[_Hop], roles: Array, within: int, are_items: bool) -> None:
    receipts: dict[int, list[_Hop]] = defaultdict(list)
    sent: dict[int, _Hop] = {}
    for number, hop in enumerate(hops):
        oldest = hop.start - within
        own = [each for each in receipts[hop.source][-_LATEST:] if each.start >= oldest]
        hop.parent = _sent_by_receiver(hop, sent.get(hop.target), oldest, roles)
        hop.parent = hop.parent or _nearest(hop, own)
        if are_items and number and hops[number - 1].start >= oldest:
            hop.parent = hop.parent or hops[number - 1]
        if hop.parent:
            hop.parent.child = hop
            if lap := _closed_lap(hop, within, roles):
                _mark(lap, roles, are_items)
        receipts[hop.target].append(hop)
        sent[hop.source] = hop


def _are_near(a: float, b: float, part: float) -> bool:
    return a >= part * b and b >= part * a


def _sent_by_receiver(hop: _Hop, sent: _Hop | None, oldest: int, roles: Array) -> _Hop | None:
    found = None
    for _ in range(_LONGEST):
        if sent is None or sent.start < oldest or (found and roles[sent.target] != SERVICE):
            break
        found, sent = sent if sent.target == hop.source else found, sent.child
    if found is None or not _are_near(found.amount, hop.amount, _MATCH):
        return None
    is_taken = found.child and (roles[hop.target] == SERVICE or found.child.target == hop.target)
    return None if is_taken else found


def _nearest(hop: _Hop, receipts: list[_Hop]) -> _Hop | None:
    free = (own for own in reversed(receipts) if own.child is None)
    matches = (own for own in free if _are_near(own.amount, hop.amount, _MATCH))
    return min(matches, key=lambda own: abs(own.amount - hop.amount), default=None)


def _closed_lap(last: _Hop, within: int, roles: Array) -> list[_Hop] | None:
    """The hops of the lap that one closes, the latest first."""
    lap = [last]
    while lap[-1].source != last.target:
        if lap[-1].parent is None or len(lap) == _LONGEST:
            return None
        lap.append(lap[-1].parent)
    # An account may come twice only within a run of services.
    senders = [hop.source for hop in lap]
    between = (
        own for i, sender in enumerate(senders) for own in senders[senders.index(sender) : i]
    )
    if last.end - lap[-1].start > within or any(roles[own] != SERVICE for own in between):
        return None
    return lap if _n_unseen(lap) < 2 and _are_near(lap[-1].amount, last.amount, _RETURN) else None


def _n_unseen(lap: list[_Hop]) -> int:
    return sum(parent.target != hop.source for hop, parent in pairwise(lap))


def _mark(lap: list[_Hop], roles: Array, are_items: bool) -> None:
    """Laps overlap, as every account of a ring sees its own. One counts if it outranks the rest."""
    services, rank = [roles[hop.target] == SERVICE for hop in lap], 2
    if services[0] and not are_items:
        rank = 0 if len(lap) > 2 else 1 if all(services) else 2
    is_counted = all(hop.rank < rank for hop in lap)
    for hop in lap:
        if is_counted or hop.closer < 0:
            hop.closer, hop.flags = lap[0].rows[0], THROUGH_SERVICE * any(services)
            hop.rank = rank * is_counted
    if is_counted:
        lap[0].flags |= CLOSES + UNSEEN * _n_unseen(lap)
