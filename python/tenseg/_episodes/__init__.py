"""Ranking local episodes, of four kinds.

`bursts` and `groups` are found in a tensor of events, by `leading_episodes`. Each kind is scanned
for candidates, the best that do not repeat each other are selected, and those are described as a
`Lead`. `docs/methods.md#episodes` gives the scores. Round trips and chains are found in the
transfers themselves, by `flows`. `shared` has what more than one of these needs, and `rows` finds
the transfers behind any episode.

Every search works on `shared.parts`, in threads or on Dask's workers.
"""

from __future__ import annotations

from collections.abc import Collection

from tenseg._base.types import Progress, silent
from tenseg._episodes.bursts.scan import scan_for_bursts
from tenseg._episodes.bursts.selection import leading_bursts
from tenseg._episodes.groups.scan import scan_for_groups
from tenseg._episodes.groups.selection import leading_groups
from tenseg._episodes.shared.intake import why_not_a_ledger
from tenseg._episodes.shared.lead import (
    Lead,
    activity_of,
    identified,
    renumbered,
    sentence_in,
    short_names_in,
)
from tenseg._episodes.shared.ledger import Ledger
from tenseg._tensor import LabelledTensor

__all__ = [
    "FLOW_KINDS",
    "KINDS",
    "Lead",
    "activity_of",
    "leading_episodes",
    "renumbered",
    "sentence_in",
    "short_names_in",
    "why_not_a_ledger",
]

KINDS = ("group", "burst")
FLOW_KINDS = ("round trip", "chain")


def leading_episodes(
    data: LabelledTensor,
    kinds: Collection[str],
    limit: int,
    backend: str,
    report: Progress = silent,
) -> list[Lead]:
    """Up to ``limit`` episodes of each kind, groups first and best first.

    ``data`` must be a ledger, and ``backend`` either ``"rust"`` or ``"python"``.
    """
    report("Counting the entries")
    ledger = Ledger(data, backend)
    if ledger.n_times < 2 or not ledger.n_entries:
        return []
    # In this order, each step can free what the one before it needed.
    bursts = groups = None
    if "burst" in kinds:
        report("Scanning for bursts")
        bursts = scan_for_bursts(ledger)
    if "group" in kinds:
        report("Scanning for groups")
        groups = scan_for_groups(ledger)
    report("Describing the episodes")
    ledger.release_edges()
    ledger.prepare_look_ups()
    found = [] if groups is None else identified(leading_groups(ledger, groups, limit))
    return found if bursts is None else found + identified(leading_bursts(ledger, bursts, limit))
