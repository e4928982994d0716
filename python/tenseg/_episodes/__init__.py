"""Ranking local episodes: bursts of one account or layer, and groups that deal among themselves."""

from __future__ import annotations

from collections.abc import Collection

from tenseg._base.types import Progress, silent
from tenseg._episodes.bursts import leading_bursts
from tenseg._episodes.groups import leading_groups
from tenseg._episodes.intake import why_not_a_ledger
from tenseg._episodes.kernels import Kernels
from tenseg._episodes.lead import Lead
from tenseg._episodes.ledger import Ledger
from tenseg._tensor import LabelledTensor

__all__ = ["KINDS", "Lead", "leading_episodes", "why_not_a_ledger"]

_SEARCHES = {"group": leading_groups, "burst": leading_bursts}
KINDS = tuple(_SEARCHES)


def leading_episodes(
    data: LabelledTensor,
    kinds: Collection[str],
    limit: int,
    backend: str,
    report: Progress = silent,
) -> list[Lead]:
    """Up to ``limit`` episodes of each kind, best first. ``data`` must be a ledger."""
    report("Indexing the accounts")
    ledger, kernels = Ledger(data), Kernels.of(backend)
    found: list[Lead] = []
    if ledger.n_times > 1 and len(ledger.times):
        for kind in kinds:
            report(f"Searching for {kind}s")
            found += _SEARCHES[kind](ledger, kernels, limit)
    return found
