"""Choosing among candidate bursts, so that one episode is listed once.

The same transfers can be a burst of their sender, their receiver and their layer, in each measure.
"""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np

from tenseg._base.types import Array, Ints
from tenseg._episodes.kernels import WindowSums
from tenseg._episodes.lead import PATTERNS
from tenseg._episodes.ledger import Ledger, sums_by

MEASURES = PATTERNS["burst"]

#: An account's burst within a layer's is listed only if it scores this many times as much.
_LAYER_PRECEDENCE = 2

#: Judging one candidate takes about as long as a pass over so many entries.
_ENTRIES_A_CANDIDATE = 200

#: ``who`` is an account or a layer, and ``total`` its measure over all periods.
CANDIDATE = np.dtype(
    [(name, np.int64) for name in ("who", "start", "end", "measure")]
    + [("is_layer", bool), ("score", float), ("total", float)]
)


class Selection:
    """Takes the candidates from the best down, leaving out those that repeat an earlier one."""

    def __init__(self, ledger: Ledger, values: dict[str, Ints], candidates: Array) -> None:
        """``values`` has what each entry adds to each measure."""
        self._ledger, self._values = ledger, values
        self._candidates = candidates[np.argsort(candidates["who"], kind="stable")]
        self._owners = self._candidates["who"].copy()
        #: The highest priority of a chosen burst that holds each entry, for counts and amounts.
        self._claims = np.zeros((1 + ("amount" in values), len(ledger.times)))
        self._windows: dict[tuple[bool, int], list[tuple[int, int]]] = {}
        self._seen: set[bytes] = set()

    def leading(self, limit: int) -> list[Any]:
        found = self._candidates
        priorities = found["score"] * np.where(found["is_layer"], _LAYER_PRECEDENCE, 1)
        ties = (found[name] for name in ("measure", "total", "end", "start"))
        chosen: list[Any] = []
        best_scores: list[float] = []  # A heap of the `limit` highest.
        waiting, n_repeats = np.lexsort([*ties, -priorities]), 0
        while len(waiting):
            position, waiting = waiting[0], waiting[1:]
            if len(best_scores) == limit and best_scores[0] >= priorities[position]:
                break
            if (burst := self._take(found[position], priorities[position])) is not None:
                chosen.append(burst)
                push = heapq.heappushpop if len(best_scores) == limit else heapq.heappush
                push(best_scores, burst["score"])
            elif (n_repeats := n_repeats + 1) > 20 + len(self._ledger.times) / _ENTRIES_A_CANDIDATE:
                # One account's burst can hide those of a million partners. Drop them together.
                is_hidden = self._are_hidden(found[waiting], priorities[position])
                waiting, n_repeats = waiting[~is_hidden], 0
        return sorted(chosen, key=lambda burst: -burst["score"])[:limit]

    def all_entries(self, burst: Any) -> Ints:
        """Those of a candidate's account or layer, at all times."""
        ledger = self._ledger
        return (ledger.entries_of_layer if burst["is_layer"] else ledger.entries_of_account)(
            burst["who"]
        )

    def _take(self, burst: Any, priority: float) -> Any:
        """The burst to list for a candidate, or None if it is a repeat."""
        measure, entries = MEASURES[burst["measure"]], self._entries(burst)
        values, claims = self._values[measure][entries], self._claims[int(measure == "amount")]
        # Bursts of equal priority do not hide each other, or names would decide which is listed.
        if 2 * values[claims[entries] > priority].sum() > values.sum():
            return None
        if burst["is_layer"]:
            if self._is_one_account(burst, entries, values):
                return None
        elif (sent := self._of_sender(burst, entries, values)) is not None:
            burst, entries = sent, self._entries(sent)

        windows = self._windows.setdefault((bool(burst["is_layer"]), int(burst["who"])), [])
        overlaps = any(start < burst["end"] and burst["start"] < end for start, end in windows)
        if overlaps or entries.tobytes() in self._seen:
            return None
        windows.append((burst["start"], burst["end"]))
        self._seen.add(entries.tobytes())
        # A layer's many transfers do not explain one great amount among them, nor the reverse.
        for claimed in [claims] if burst["is_layer"] else self._claims:
            claimed[entries] = np.maximum(claimed[entries], priority)
        return burst

    def _are_hidden(self, bursts: Array, priority: float) -> Array:
        """Which accounts' bursts lie mostly in chosen ones of more than the given priority."""
        is_hidden = np.zeros(len(bursts), bool)
        for measure, values in self._values.items():
            is_own = (bursts["measure"] == MEASURES.index(measure)) & ~bursts["is_layer"]
            is_claimed = self._claims[int(measure == "amount")] > priority
            balances = WindowSums(self._ledger.by_account(np.where(is_claimed, values, -values)))
            is_hidden[is_own] = balances(*(bursts[n][is_own] for n in ("who", "start", "end"))) > 0
        return is_hidden

    def _entries(self, burst: Any) -> Ints:
        return self._ledger.within(self.all_entries(burst), burst["start"], burst["end"])

    def _is_one_account(self, burst: Any, entries: Ints, values: Ints) -> bool:
        """Whether an account with a like burst of its own makes most of a layer's."""
        sources, targets = self._ledger.ends(entries)
        accounts, sums = sums_by(
            np.r_[sources, targets], np.r_[values, values * (sources != targets)]
        )
        return any(len(self._like(burst, main)) for main in accounts[2 * sums > values.sum()])

    def _of_sender(self, burst: Any, entries: Ints, values: Ints) -> Any:
        """The like burst of another account that sent most of this one, if any: it is the actor."""
        senders, sums = sums_by(self._ledger.ends(entries)[0], values)
        if 2 * sums.max() <= values.sum() or (sender := senders[sums.argmax()]) == burst["who"]:
            return None
        like = self._like(burst, sender)
        like = like[(like["score"] <= burst["score"]) & (2 * like["score"] >= burst["score"])]
        return like[like["score"].argmax()] if len(like) else None

    def _like(self, burst: Any, account: int) -> Array:
        """An account's candidates that overlap a burst, and are in its measure."""
        own = self._candidates[slice(*self._owners.searchsorted([account, account + 1]))]
        overlaps = (own["start"] < burst["end"]) & (own["end"] > burst["start"])
        return own[overlaps & ~own["is_layer"] & (own["measure"] == burst["measure"])]
