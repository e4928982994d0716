"""Recognising *services*, such as exchanges, pools and routers, and their *deposit addresses*.

A service has at least 100 partners, over more than 60 days or half of the ledger's time. A deposit
address makes 95% of its transfers to one service, and gets most of those it receives from others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tenseg._base.display import counted, listed
from tenseg._base.extension import core_for, for_kernel
from tenseg._base.types import Array, Ints
from tenseg._episodes.shared.edges import edge_ends
from tenseg._episodes.shared.parts import Parts
from tenseg._episodes.shared.sums import Sums, running_total

#: An account's *role*. ``rust/src/episodes/flows/mod.rs`` has the same numbers.
ORDINARY, DEPOSIT_ADDRESS, SERVICE = 0, 1, 2

_LEAST_PARTNERS, _LEAST_DAYS, _DEPOSIT_SHARE = 100, 60, 0.95

#: How two values in each column of `find_dealings` are combined.
_COMBINERS = np.add, np.add, np.add, np.minimum, np.maximum

_TAGS = ("", " [deposit address]", " [service]")


def recognise(
    edges: Parts[Sums], n_accounts: int, n_times: int, days_each: float | None, backend: str
) -> Array:
    """Each account's role, from each edge's transfers in periods of ``days_each``, if known."""
    partners, sent, received, last = np.zeros((4, n_accounts), np.int64)
    first = np.full(n_accounts, n_times)
    totals = partners, sent, received, first, last
    for who, table in edges.stream(_dealings, n_accounts, backend):
        for total, combine, own in zip(totals, _COMBINERS, table.T, strict=True):
            combine.at(total, who, own)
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

    def several(self, accounts: Ints) -> str:
        """Such as "accounts a and b [service]"."""
        return f"account{'s' * (len(accounts) > 1)} {listed(list(map(self, accounts)))}"

    def closing(self, sentence: str, accounts: Ints) -> str:
        """The sentence; and the roles among its ``accounts``, unless it shows them all already."""
        roles = self.roles[accounts]
        if all(self(account) in sentence for account in accounts[roles != ORDINARY]):
            return sentence
        _, n_deposit, n_services = np.bincount(roles, minlength=3).tolist()
        parts = [counted(n_services, "service")] * (n_services > 0)
        parts += [f"{n_deposit:,} deposit address{'es' * (n_deposit > 1)}"] * (n_deposit > 0)
        return f"{sentence} These accounts include {listed(parts)}."


def _dealings(edges: Sums, n_accounts: int, backend: str) -> tuple[Ints, Ints]:
    find = core.find_dealings if (core := core_for(backend)) else find_dealings
    columns = edges.rows, edges.columns, edges.values
    keys, periods, counts = (for_kernel(own, np.int64) for own in columns)
    return find(keys, periods, counts, n_accounts)


def find_dealings(keys: Ints, periods: Ints, counts: Ints, n_accounts: int) -> tuple[Ints, Ints]:
    """The accounts of some `Sums` of edges, ascending, and a row for each.

    It has the account's partners, its transfers sent and received, and its first and last periods.
    This is the twin of ``rust/src/episodes/shared/services.rs``.
    """
    who, ends = np.unique(np.concatenate(edge_ends(keys, n_accounts)), return_inverse=True)
    is_new = np.diff(keys >> 1, prepend=-1) != 0
    table = np.tile([0, 0, 0, np.iinfo(np.int64).max, 0], (len(who), 1))
    for side, own in zip(ends.reshape(2, -1), [(counts, 0), (0, counts)], strict=True):
        terms = is_new, *own, periods, periods
        for column, combine, values in zip(table.T, _COMBINERS, terms, strict=True):
            combine.at(column, side, values)
    return who, table


def _deposit_addresses(edges: Sums, is_service: Array, sent: Ints, received: Ints) -> Ints:
    offsets = edges.offsets()
    keys, counts = edges.rows[offsets[:-1]], np.diff(running_total(edges.values)[offsets])
    sources, targets = edge_ends(keys, len(sent))
    own = np.flatnonzero(counts >= _DEPOSIT_SHARE * sent.take(sources))
    own = own[is_service[targets[own]] & ~is_service[sources[own]]]
    reverse = np.minimum(keys.searchsorted(keys[own] ^ 1), len(keys) - 1)
    returned = counts[reverse] * (keys[reverse] == keys[own] ^ 1)
    return sources[own][2 * returned < received[sources[own]]]
