"""Recognising *services*, such as exchanges, pools and routers, and their *deposit addresses*.

A service has at least 100 partners, over more than 60 days or half of the ledger's time. A deposit
address makes 95% of its transfers to one service, and gets most of those it receives from others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.display import counted, listed
from tenseg._base.runs import run_starts
from tenseg._base.types import Array, Ints
from tenseg._episodes.shared.edges import edge_ends
from tenseg._episodes.shared.parts import Parts
from tenseg._episodes.shared.sums import Sums, running_total, totals_by

#: An account's *role*. ``rust/src/episodes/flows/mod.rs`` has the same numbers.
ORDINARY, DEPOSIT_ADDRESS, SERVICE = 0, 1, 2

_LEAST_PARTNERS, _LEAST_DAYS, _DEPOSIT_SHARE = 100, 60, 0.95

_TAGS = ("", " [deposit address]", " [service]")


def recognise(edges: Parts[Sums], n_accounts: int, n_times: int, days_each: float | None) -> Array:
    """Each account's role, from each edge's transfers in periods of ``days_each``, if known."""
    partners, sent, received, last = np.zeros((4, n_accounts), np.int64)
    first = np.full(n_accounts, n_times)
    for who, *counts, start, end in edges.stream(_dealings, n_accounts):
        for total, own in zip((partners, sent, received), counts, strict=True):
            total[who] += own
        first[who], last[who] = np.minimum(first[who], start), np.maximum(last[who], end)
    long = min(_LEAST_DAYS / days_each if days_each else np.inf, (n_times - 1) / 2)
    is_service = (partners >= _LEAST_PARTNERS) & (last - first > long)
    roles = np.where(is_service, SERVICE, ORDINARY).astype(np.uint8)
    for found in edges.stream(_deposit_addresses, is_service, sent, received):
        roles[found] = DEPOSIT_ADDRESS
    return roles


@dataclass(frozen=True, eq=False)
class Tagger:
    """Names accounts in a sentence, with their roles."""

    roles: Array
    name: Callable[[int], str]

    def __call__(self, account: int) -> str:
        return self.name(account) + _TAGS[self.roles[account]]

    def closing(self, sentence: str, accounts: Ints) -> str:
        """The sentence; and the roles among its ``accounts``, unless it shows them all already."""
        roles = self.roles[accounts]
        if all(self(account) in sentence for account in accounts[roles != ORDINARY]):
            return sentence
        _, n_deposit, n_services = np.bincount(roles, minlength=3).tolist()
        parts = [counted(n_services, "service")] * (n_services > 0)
        parts += [f"{n_deposit:,} deposit address{'es' * (n_deposit > 1)}"] * (n_deposit > 0)
        return f"{sentence} These accounts include {listed(parts)}."


def _totals(edges: Sums) -> tuple[Ints, Ints, Ints]:
    """Where each edge's periods begin and end, its key, and its number of transfers."""
    offsets = edges.offsets()
    return offsets, edges.rows[offsets[:-1]], np.diff(running_total(edges.values)[offsets])


def _dealings(edges: Sums, n_accounts: int) -> tuple[Any, ...]:
    """A shard's accounts: their partners, transfers sent and received, first and last periods."""
    import pandas as pd

    offsets, keys, counts = _totals(edges)
    codes = np.concatenate(edge_ends(keys, n_accounts))
    codes, who = (codes, np.arange(n_accounts)) if n_accounts < len(codes) else pd.factorize(codes)
    ends, n = codes.reshape(2, -1), len(who)
    first, last = np.full(n, np.iinfo(np.int64).max), np.zeros(n, np.int64)
    starts, stops = (
        edges.columns.take(at).astype(np.int64) for at in (offsets[:-1], offsets[1:] - 1)
    )
    for side in ends:
        np.minimum.at(first, side, starts)
        np.maximum.at(last, side, stops)
    pairs = run_starts(keys >> 1)
    partners = sum(np.bincount(side.take(pairs), minlength=n) for side in ends)
    return who, partners, *(totals_by(side, counts, n) for side in ends), first, last


def _deposit_addresses(edges: Sums, is_service: Array, sent: Ints, received: Ints) -> Ints:
    _, keys, counts = _totals(edges)
    sources, targets = edge_ends(keys, len(sent))
    own = np.flatnonzero(counts >= _DEPOSIT_SHARE * sent.take(sources))
    own = own[is_service[targets[own]] & ~is_service[sources[own]]]
    reverse = np.minimum(keys.searchsorted(keys[own] ^ 1), len(keys) - 1)
    returned = counts[reverse] * (keys[reverse] == keys[own] ^ 1)
    return sources[own][2 * returned < received[sources[own]]]
