"""The spells of every edge, each weighted by how unusual it is. Groups are made of these."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tenseg._base.runs import run_starts
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.groups.surprise import rounded_log
from tenseg._episodes.shared.edges import edge_ends
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.parts import Parts, Table
from tenseg._episodes.shared.rhythm import Rhythm
from tenseg._episodes.shared.spells import Spells
from tenseg._episodes.shared.sums import Sums, narrow, ranges, running_total

#: A spell's size is counted in tenths of a transfer. One of fewer tenths than this is ignored.
_LEAST_TENTHS = 3

#: The distribution of sizes has a prior that is worth so many spells, with a Pareto tail of index
#: 1, so that a size can be rare in a ledger that has few spells.
_PRIOR_SPELLS = 100


@dataclass(frozen=True, eq=False)
class EdgeSpells(Table):
    #: A row for each spell: its sender, receiver, start and end.
    rows: Array
    weights: Array

    def in_order_of_start(self) -> EdgeSpells:
        return self[_order(self.rows[:, 2])]

    @classmethod
    def merge(cls, parts: list[EdgeSpells], n_starts: Ints) -> EdgeSpells:
        """As `join` and `in_order_of_start`, in half the memory. The list of parts is emptied.

        Each part must be in that order already. ``n_starts`` counts the spells by their start.
        """
        free = running_total(n_starts)
        merged = cls(np.empty((free[-1], 4), np.int32), np.empty(free[-1], np.float32))
        while parts:
            part = parts.pop()
            firsts = run_starts(part.rows[:, 2])
            periods, counts = part.rows[firsts, 2], np.diff(firsts, append=len(part))
            places = ranges(free[periods], free[periods] + counts)
            merged.rows[places], merged.weights[places] = part.rows, part.weights
            free[periods] += counts
        return merged


@dataclass(frozen=True, eq=False)
class _Measured(Table):
    """Spells before they are weighted, which needs the sizes of all the others."""

    rows: Array
    tenths: Array
    concentrations: Floats


def weighted_spells(ledger: Ledger) -> tuple[Parts[EdgeSpells], Ints, Ints]:
    """The spells, and their numbers by account and by start. Each part is sorted by start.

    A spell weighs w = −log q + ½ log c, where q is the share of all spells that are at least as
    large, and c is its concentration.
    """
    ledger.release_transfers()
    measured = ledger.edges.map(_measure, ledger.rhythm, ledger.n_accounts, ledger.backend)
    ledger.release_edges()
    n_spells, n_starts = np.zeros(ledger.n_accounts, np.int64), np.zeros(ledger.n_times, np.int64)
    histograms = []
    for accounts, starts, sizes in measured.stream(_histograms):
        n_spells[accounts.columns] += accounts.values
        n_starts[starts.columns] += starts.values
        histograms.append(sizes)
    sizes = Sums.add(histograms)
    n_smaller = running_total(sizes.values)
    n_all, prior = n_smaller[-1], _PRIOR_SPELLS / np.maximum(sizes.columns / 10, 1)
    tails = (n_all - n_smaller[:-1] + prior) / (n_all + _PRIOR_SPELLS)
    return measured.map(_weigh, sizes.columns, tails), n_spells, n_starts


def binomial_deviance(inside: Array, total: Array, share: Array) -> Floats:
    """The log-likelihood ratio for y of n in a window that should have a share s of them.

    It is y log(y / ns) + (n − y) log((n − y) / n(1 − s)).
    """
    from scipy.special import xlogy

    outside = total - inside
    return xlogy(inside, inside / (total * share)) + xlogy(outside, outside / (total * (1 - share)))


def _measure(edges: Sums, rhythm: Rhythm, n_accounts: int, backend: str) -> _Measured:
    longest = max(1, (len(rhythm.clock) - 1) // 3)
    spells = Spells.of(edges, rhythm.clock, longest, 1, backend)
    share = rhythm.share(spells.start, spells.end)
    # The size is the number of transfers that would be as surprising if the edge had no others.
    size = binomial_deviance(spells.inside, spells.total, share) / -np.log(share)
    tenths = np.rint(size / rhythm.intensity(spells.start, spells.end) * 10).astype(np.int64)

    # The concentration is the spell's part of the edge's sum of squares, each spell taken whole.
    squares = edges.values.astype(float) ** 2
    marks = np.zeros(len(squares) + 1, np.int8)
    marks[spells.first] += 1
    marks[spells.stop] -= 1
    squares[np.cumsum(marks[:-1], dtype=np.int8) > 0] = 0
    squares[spells.first] = spells.inside**2
    concentrations = (
        spells.inside**2 / np.add.reduceat(squares, edges.offsets()[:-1])[spells.series]
    )

    ends = edge_ends(edges.rows[spells.first], n_accounts)
    rows = np.stack([*ends, spells.start, spells.end], axis=1, dtype=np.int32)
    kept = np.flatnonzero(tenths >= _LEAST_TENTHS)
    return _Measured(rows, narrow(tenths), concentrations)[kept[_order(spells.start[kept])]]


def _histograms(spells: _Measured) -> list[Sums]:
    """Of the spells' accounts, their starts and their sizes."""
    counted = spells.rows[:, :2].ravel(), spells.rows[:, 2], spells.tenths
    distinct = (np.unique(values, return_counts=True) for values in counted)
    return [Sums(np.zeros(len(values), np.int8), values, counts) for values, counts in distinct]


def _weigh(spells: _Measured, tenths: Ints, tails: Floats) -> EdgeSpells:
    """``tails`` has the share of spells that have at least each of the ascending ``tenths``."""
    weights = rounded_log(
        np.sqrt(spells.concentrations) / tails[tenths.searchsorted(spells.tenths)]
    )
    return EdgeSpells(spells.rows, weights.astype(np.float32))


def _order(periods: Array) -> Ints:
    """NumPy sorts integers of up to 16 bits in linear time."""
    return np.argsort(periods.astype(np.min_scalar_type(periods.max(initial=0))), kind="stable")
