"""The score of a group: the NumPy twin of ``rust/src/episodes/groups/surprise.rs``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tenseg._base.types import Floats, Ints

#: The reward for each edge beyond those of a single cycle.
_CYCLE_REWARD = 3.5

#: An account with this many other spells in a window gains nothing from its timing.
_BUSY_SPELLS = 5.0

#: The cost of each distinct *degree pair* (an out-degree and an in-degree) after the first.
_DEGREE_PAIR_COST = 2.0

#: The positions of a group's spells, ascending.
Group = tuple[int, ...]

#: Spells that can be in no group, and so are only counted: ascending keys, and running totals of
#: their counts from 0. With N accounts and a clock of length L, account i's spells that start in
#: period t have the key i·L + t, and those that end there have the key (N + i)·L + t.
Tally = tuple[Ints, Ints]


def rounded_log(values: Any) -> Any:
    """A logarithm, rounded so that sums are exact and do not depend on the order of their terms."""
    return np.rint(np.log(values) * 4096) / 4096


class Model:
    """The spells against which a group is judged. `peeling.find_groups` describes the arguments."""

    def __init__(
        self, spells: Ints, weights: Floats, tally: Tally, n_spells: Ints, clock: Floats
    ) -> None:
        self._tally = tally
        self.edges, self.starts, self.ends = spells[:, :2], spells[:, 2].copy(), spells[:, 3].copy()
        self.weights, self.n_spells, self.clock = weights, n_spells, clock
        self._own_starts, self._own_ends = (
            np.sort(self.edges * len(clock) + times[:, None], axis=None)
            for times in (self.starts, self.ends)
        )
        self._log_factorials = np.cumsum(np.r_[0, rounded_log(np.arange(1, len(spells) + 1))])

    def _tallied_before(self, rows: Any, time: int) -> Any:
        keys, totals = self._tally
        return totals[keys.searchsorted(rows * len(self.clock) + time)]

    def assess(self, group: Group) -> tuple[float, Floats, Ints]:
        """The score, what each account adds to it, and the spells' accounts as positions there.

        For k spells of weights w among n accounts, which span a share s of the clock,

            score = [Σ w − Σᵢ log(√s + dᵢ/5) + 3.5 (k − n) − Σᵢ (kᵢ − 2) log(1 + dᵢ) − W] / √k.

        Account i has kᵢ of the spells, and dᵢ others in the window, or s times all its others if
        that is more. W is the log of the number of ways to join accounts that have these degrees,
        plus a cost for each distinct degree pair. `docs/methods.md#episodes` explains each term.
        """
        own = np.array(group)
        accounts, edges = np.unique(self.edges[own].ravel(), return_inverse=True)
        edges = edges.reshape(-1, 2)
        start, end = self.starts[own].min(), self.ends[own].max()
        share = self.clock[end] - self.clock[start]
        sent, received = (np.bincount(side, minlength=len(accounts)) for side in edges.T)

        begun = self._own_starts.searchsorted(accounts * len(self.clock) + end)
        over = self._own_ends.searchsorted(accounts * len(self.clock) + start, "right")
        n_accounts = len(self.n_spells)
        begun += self._tallied_before(accounts, end) + self._tallied_before(n_accounts, 0)
        over += self._tallied_before(n_accounts + accounts, start + 1)
        ever, now = self.n_spells[accounts] - sent - received, begun - over - sent - received
        others = np.maximum(ever * share, now)
        busyness = rounded_log(1 + others)

        # An account's first two edges are judged by their timing. Each further one costs its
        # *busyness*, log(1 + its other spells).
        timing = rounded_log(math.sqrt(share) + others / _BUSY_SPELLS)
        of_accounts = 2 * busyness - timing - _CYCLE_REWARD
        of_edges = self.weights[own] + _CYCLE_REWARD - busyness[edges].sum(axis=1)
        factorial = self._log_factorials
        alike = np.unique(sent * (len(own) + 1) + received, return_counts=True)[1]
        orders = factorial[sent].sum() + factorial[received].sum() + factorial[alike].sum()
        wiring = factorial[len(own)] - orders + _DEGREE_PAIR_COST * (len(alike) - 1)
        score = (of_accounts.sum() + of_edges.sum() - wiring) / math.sqrt(len(own))
        return score, of_accounts + np.bincount(edges.ravel(), of_edges.repeat(2)), edges
