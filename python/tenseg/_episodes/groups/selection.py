"""Choosing among candidate groups, so that one episode is listed once, and fitting its window."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.groups.describe import describe_group
from tenseg._episodes.groups.edge_spells import binomial_deviance
from tenseg._episodes.groups.search import Groups
from tenseg._episodes.shared.edges import edge_keys
from tenseg._episodes.shared.entries import Entries
from tenseg._episodes.shared.lead import Lead
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.names import Window
from tenseg._episodes.shared.parts import Parts, best_first
from tenseg._episodes.shared.sums import running_total


def leading_groups(ledger: Ledger, candidates: Parts[Groups], limit: int) -> list[Lead]:
    """From the best down. One that shares a spell or most transfers with those is left out."""
    found: list[Lead] = []
    used_spells: set[tuple[int, int]] = set()
    shown_entries: set[int] = set()
    for score, spells in _in_order(candidates, ledger.n_accounts):
        names = _names(spells, ledger.n_accounts)
        if not used_spells.isdisjoint(names):
            continue
        entries = ledger.entries_among(np.unique(spells[:, :2]))
        window = _tight_window(ledger, entries, spells)
        inside = entries.within(window)
        is_shown = np.array([entry in shown_entries for entry in inside.ids.tolist()])
        if 2 * inside.counts[is_shown].sum() > inside.counts.sum():
            continue
        used_spells.update(names)
        shown_entries.update(inside.ids.tolist())
        found.append(describe_group(ledger, entries, spells[:, :2], window, score))
        if len(found) == limit:
            break
    return found


def _in_order(candidates: Parts[Groups], n_accounts: int) -> Iterator[tuple[float, Ints]]:
    """Each group's score and spells, the best first. Ties go by start, end, size and spells."""
    for pieces in best_first([candidates], _scores):
        scores = np.concatenate([piece.scores for piece in pieces])
        sizes = np.concatenate([piece.sizes for piece in pieces])
        spells = np.concatenate([piece.spells for piece in pieces], dtype=np.int64)
        offsets = running_total(sizes)
        starts = np.minimum.reduceat(spells[:, 2], offsets[:-1])
        ends = np.maximum.reduceat(spells[:, 3], offsets[:-1])
        keys = np.column_stack([-scores, starts, ends, sizes]).tolist()
        for key, tied in groupby(sorted(range(len(keys)), key=keys.__getitem__), keys.__getitem__):
            groups = (spells[offsets[group] : offsets[group + 1]] for group in tied)
            distinct = {tuple(sorted(_names(own, n_accounts))): own for own in groups}
            for names in sorted(distinct):
                yield -key[0], distinct[names]


def _scores(groups: Groups) -> Floats:
    return groups.scores


def _names(spells: Ints, n_accounts: int) -> list[tuple[int, int]]:
    """A spell is known by its start and its edge."""
    edges = edge_keys(spells[:, 0], spells[:, 1], n_accounts)
    return list(zip(spells[:, 2].tolist(), edges.tolist(), strict=True))


def _tight_window(ledger: Ledger, entries: Entries, spells: Ints) -> Window:
    """The window with the greatest binomial deviance of all the edges, that meets every spell.

    Each edge's transfers are scaled to the same total, so that one heavy or long spell does not set
    the window of the rest.
    """
    start, end = int(spells[:, 2].min()), int(spells[:, 3].max())
    keys = edge_keys(entries.sources, entries.targets, ledger.n_accounts)
    is_own = np.isin(keys, edge_keys(spells[:, 0], spells[:, 1], ledger.n_accounts))
    times, counts = entries.times[is_own], entries.counts[is_own]
    edge = np.unique(keys[is_own], return_inverse=True)[1]
    scaled = np.ceil(counts / np.bincount(edge, counts)[edge] * 2**20)
    periods, which = np.unique(times, return_inverse=True)
    sums = running_total(np.bincount(which, scaled))

    def best(first: Array | int, last: Array | int) -> tuple[int, int]:
        first, last = np.broadcast_arrays(first, last)
        share = np.minimum((periods[last] + 1 - periods[first]) / ledger.n_times, 1 - 1e-9)
        inside = sums[last + 1] - sums[first]
        deviance = binomial_deviance(inside, sums[-1], share) * (inside > sums[-1] * share)
        chosen = deviance.astype(np.float32).argmax()
        return first[chosen], last[chosen]

    # An end may move outwards until a long pause, and inwards until a spell would be lost.
    runs = np.cumsum(np.diff(periods, prepend=periods[0]) > (end - start) // 2 + 1)
    positions, (first, last) = np.arange(len(periods)), periods.searchsorted([start, end - 1])
    may_start = (runs >= runs[first]) & (periods < spells[:, 3].min())
    may_end = (runs <= runs[last]) & (periods >= spells[:, 2].max())
    for _ in range(2):
        first, last = best(positions[may_start & (positions <= last)], last)
        first, last = best(first, positions[may_end & (positions >= first)])
    return int(periods[first]), int(periods[last]) + 1
