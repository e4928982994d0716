"""Choosing among candidate bursts, so that one episode is listed once.

The same transfers can be a burst of their sender, their receiver and their layer, in each measure.
So a chosen burst *claims* its entries, and a later candidate that lies mostly in claimed entries is
*hidden*. So is one that overlaps a chosen burst of the same account or layer.

A layer's burst goes before those of its accounts, unless they score twice as much. A burst is
listed under the account that made most of it (a layer's main account, or a receiver's main sender)
if that has a burst of its own then, with at least half the score.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.bursts.describe import describe_burst
from tenseg._episodes.bursts.scan import MEASURES, Candidates
from tenseg._episodes.shared.entries import Block, Entries, Owner
from tenseg._episodes.shared.lead import Lead
from tenseg._episodes.shared.ledger import Ledger, Valuer, account_terms, counts
from tenseg._episodes.shared.names import Window
from tenseg._episodes.shared.parts import best_first
from tenseg._episodes.shared.sums import WindowSums, shard_of, sums_by

#: An account's burst within a layer's is listed only if it scores this many times as much.
_LAYER_PRECEDENCE = 2

#: Judging one candidate takes about as long as a pass over this many entries of each block. So
#: after enough repeats, one pass that drops all hidden candidates is the quicker way on.
_ENTRIES_A_CANDIDATE = 1000


def leading_bursts(ledger: Ledger, candidates: Candidates, limit: int) -> list[Lead]:
    return [
        describe_burst(
            ledger, _owner(burst), MEASURES[burst["measure"]], _window(burst), float(burst["score"])
        )
        for burst in _Selection(ledger, candidates).leading(limit)
    ]


@dataclass(frozen=True, eq=False)
class _Claims:
    """The ids of the claimed entries, ascending, and the priority of the first claim on each."""

    ids: Ints
    priorities: Floats

    def on(self, ids: Ints) -> Floats:
        """The priority of the claim on each entry, or 0."""
        if not len(self.ids):
            return np.zeros(len(ids))
        places = np.minimum(self.ids.searchsorted(ids), len(self.ids) - 1)
        return self.priorities[places] * (self.ids[places] == ids)

    def with_more(self, ids: Ints, priority: float) -> _Claims:
        new = np.sort(ids[self.on(ids) == 0])
        places = self.ids.searchsorted(new)
        return _Claims(
            np.insert(self.ids, places, new), np.insert(self.priorities, places, priority)
        )


class _Selection:
    """Takes the candidates from the best down, leaving out those that repeat an earlier one."""

    def __init__(self, ledger: Ledger, candidates: Candidates) -> None:
        self._ledger, self._candidates = ledger, candidates
        #: What each entry adds to each measure; for partners, only roughly.
        self._valuers: dict[str, Valuer] = {"partners": _ones, "transfers": counts}
        if ledger.has_amounts:
            self._valuers["amount"] = ledger.scale
        #: The claims on entries' counts, and those on their amounts.
        self._claims = [_Claims(np.empty(0, np.int64), np.empty(0))] * (1 + ledger.has_amounts)
        self._windows: dict[Owner, list[Window]] = {}
        self._seen: set[bytes] = set()
        #: The candidates that were left out since hidden ones were last dropped together.
        self._n_repeats = 0

    def leading(self, limit: int) -> list[Any]:
        chosen: list[Any] = []
        best_scores: list[float] = []  # A heap of the `limit` highest.
        for candidate, priority in self._in_order():
            if len(best_scores) == limit and best_scores[0] >= priority:
                break
            if (burst := self._take(candidate, priority)) is None:
                self._n_repeats += 1
            else:
                chosen.append(burst)
                push = heapq.heappushpop if len(best_scores) == limit else heapq.heappush
                push(best_scores, burst["score"])
        return sorted(chosen, key=lambda burst: -burst["score"])[:limit]

    def _in_order(self) -> Iterator[tuple[Any, float]]:
        """The candidates with their priorities, the highest first."""
        ledger = self._ledger
        patience = 20 + ledger.n_entries / len(ledger.blocks) / _ENTRIES_A_CANDIDATE
        for pieces in best_first(list(self._candidates.values()), _priorities):
            page = np.concatenate(pieces)
            priorities = _priorities(page)
            ties = (page[name] for name in ("is_layer", "who", "measure", "total", "end", "start"))
            waiting = np.lexsort([*ties, -priorities])
            while len(waiting):
                position, waiting = waiting[0], waiting[1:]
                yield page[position], priorities[position]
                if self._n_repeats > patience:
                    # One account's burst can hide those of a million partners. Drop them together.
                    is_hidden = self._are_hidden(page[waiting], priorities[position])
                    waiting, self._n_repeats = waiting[~is_hidden], 0

    def _take(self, burst: Any, priority: float) -> Any:
        """The burst to list for a candidate, or None if it is a repeat."""
        measure, entries = MEASURES[burst["measure"]], self._entries(burst)
        values, kind = self._valuers[measure](entries), int(measure == "amount")
        # Bursts of equal priority do not hide each other, or names would decide which is listed.
        if 2 * values[self._claims[kind].on(entries.ids) > priority].sum() > values.sum():
            return None
        if burst["is_layer"]:
            if self._is_one_account(burst, entries, values):
                return None
        elif (sent := self._of_sender(burst, entries, values)) is not None:
            burst, entries = sent, self._entries(sent)

        windows = self._windows.setdefault(_owner(burst), [])
        overlaps = any(start < burst["end"] and burst["start"] < end for start, end in windows)
        if overlaps or entries.ids.tobytes() in self._seen:
            return None
        windows.append(_window(burst))
        self._seen.add(entries.ids.tobytes())
        # A layer's many transfers do not explain one great amount among them, nor the reverse.
        for claimed in [kind] if burst["is_layer"] else range(len(self._claims)):
            self._claims[claimed] = self._claims[claimed].with_more(entries.ids, priority)
        return burst

    def _are_hidden(self, bursts: Array, priority: float) -> Array:
        """Which accounts' bursts lie mostly in chosen ones of more than the given priority."""
        is_hidden = np.zeros(len(bursts), bool)
        for measure, valuer in self._valuers.items():
            own = np.flatnonzero(
                (bursts["measure"] == MEASURES.index(measure)) & ~bursts["is_layer"]
            )
            if len(own):
                signed = partial(_signed, valuer, self._claims[measure == "amount"], priority)
                arguments = signed, bursts[own], self._ledger.n_times
                is_hidden[own] = sum(self._ledger.blocks.stream(_burst_sums, *arguments)) > 0
        return is_hidden

    def _entries(self, burst: Any) -> Entries:
        return self._ledger.entries_of(_owner(burst), _window(burst))

    def _is_one_account(self, burst: Any, entries: Entries, values: Ints) -> bool:
        """Whether an account with a matching burst of its own makes most of a layer's."""
        sources, targets = entries.sources, entries.targets
        accounts, sums = sums_by(
            np.r_[sources, targets], np.r_[values, values * (sources != targets)]
        )
        return any(len(self._matching(burst, main)) for main in accounts[2 * sums > values.sum()])

    def _of_sender(self, burst: Any, entries: Entries, values: Ints) -> Any:
        """The matching burst of another account that sent most of this one, if there is one.

        The sender is named because it is the one who acted.
        """
        senders, sums = sums_by(entries.sources, values)
        if 2 * sums.max() <= values.sum() or (sender := senders[sums.argmax()]) == burst["who"]:
            return None
        own = self._matching(burst, sender)
        own = own[own["score"] <= burst["score"]]
        return own[own["score"].argmax()] if len(own) else None

    def _matching(self, burst: Any, account: int) -> Array:
        """An account's candidates that overlap a burst, in its measure, with half its score."""
        shards = self._candidates[False, MEASURES[burst["measure"]]]
        shard = shards.only(shard_of(np.array([account]), len(shards)).tolist())
        (own,) = shard.look_up(_of_account, account)
        overlaps = (own["start"] < burst["end"]) & (own["end"] > burst["start"])
        return own[overlaps & (2 * own["score"] >= burst["score"])]


def _owner(burst: Any) -> Owner:
    return bool(burst["is_layer"]), int(burst["who"])


def _window(burst: Any) -> Window:
    return int(burst["start"]), int(burst["end"])


def _priorities(bursts: Array) -> Floats:
    return bursts["score"] * np.where(bursts["is_layer"], _LAYER_PRECEDENCE, 1)


def _of_account(bursts: Array, account: int) -> Array:
    return bursts[bursts["who"] == account]


def _ones(entries: Entries) -> Ints:
    return np.ones_like(entries.counts)


def _signed(valuer: Valuer, claims: _Claims, priority: float, entries: Entries) -> Ints:
    """The values, negated unless they are claimed. Their sum is positive if most of it is."""
    return valuer(entries) * np.where(claims.on(entries.ids) > priority, 1, -1)


def _burst_sums(block: Block, valuer: Valuer, bursts: Array, n_times: int) -> Ints:
    sums = WindowSums(account_terms(block, valuer).summed(), n_times)
    return sums(bursts["who"], bursts["start"], bursts["end"])
