"""Following the money in the transfers, and the evidence for each lead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import counted, label_text
from tenseg._base.types import Progress
from tenseg._base.warn import noting, warn
from tenseg._case.dossiers import dossiers_of, with_evidence
from tenseg._case.model import Dossier
from tenseg._episodes import FLOW_KINDS, Lead
from tenseg._episodes.flows import follow
from tenseg._episodes.flows.clock import length_of
from tenseg._episodes.shared.frames import as_transfers
from tenseg._episodes.shared.lead import roles_in
from tenseg._events.periods import Every
from tenseg._events.values.zones import DAY
from tenseg._result.sketch import N_EPISODES


@dataclass(frozen=True)
class Followed:
    """What following the money gave."""

    #: None if it was not followed.
    leads: list[Lead] | None = None
    #: By layer, the share of its volume that is in round trips, if it has a volume.
    shares: dict[str, float] = field(default_factory=dict)
    #: How long it is followed, in the unit of the transfers' times and in words.
    reach: tuple[int, str] = (0, "")
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Inquiry:
    episodes: list[Lead]
    followed: Followed
    #: The episodes', and then the flows'.
    dossiers: list[Dossier]
    #: What the transfers' own columns call the accounts.
    names: Mapping[str, str]
    #: On the rows behind the leads.
    notes: tuple[str, ...]


def inquire(
    episodes: list[Lead], transfers: Any, within: Every, backend: str, progress: Progress
) -> Inquiry:
    if transfers is None:
        progress("Gathering the evidence")
        return Inquiry(episodes, Followed(), dossiers_of(episodes), {}, ())
    transfers = as_transfers(transfers)
    followed = _follow(transfers, within, backend, progress)
    progress("Gathering the evidence")
    leads = [*episodes, *(followed.leads or ())]
    roles = roles_of(leads, [label_text(own) for lead in leads for own in lead.accounts])
    with noting(quietly=True) as warned:
        dossiers = with_evidence(dossiers_of(leads), leads, transfers, roles, followed.reach)
    for message in warned:
        warn(message)
    names = getattr(transfers, "attrs", {}).get("names", {})
    return Inquiry(episodes, followed, dossiers, names, tuple(warned[:1]))


def _follow(transfers: Any, within: Every, backend: str, progress: Progress) -> Followed:
    can_follow, reach = bool({"amount", "item"} & set(transfers.columns)), Followed.reach
    try:
        length = length_of(within, transfers.dtypes["time"].kind == "M")
        reach = length, f"{length:,} blocks or steps" if within.is_plain else _in_words(length)
        if not can_follow:
            return Followed(reach=reach)
        searched = follow.Flows(transfers, within, True, backend, progress)
    except ValueError as error:  # As when the times count blocks, or every amount is missing.
        notes = (f"Round trips and chains were not sought: {error}",) * can_follow
        return Followed(reach=reach, notes=notes)
    leads = searched.leads(FLOW_KINDS, N_EPISODES)
    layers = searched.shares().to_dict("records")
    shares = {label_text(own.get("layer")): float(own["share"]) for own in layers if own["volume"]}
    return Followed(leads, shares, reach, searched.notes())


def _in_words(microseconds: int) -> str:
    for unit, size in ("day", DAY), ("hour", DAY // 24), ("minute", DAY // 1440):
        if not microseconds % size:
            return counted(microseconds // size, unit)
    return f"{microseconds / 1e6:g} seconds"


def roles_of(leads: Sequence[Lead], accounts: list[str]) -> dict[str, int]:
    """Those of the accounts that are not ordinary. Of the flows' and the episodes', the higher."""
    found: dict[str, int] = {}
    for own in {id(roles_in(lead).roles): roles_in(lead) for lead in leads}.values():
        places = np.flatnonzero(own.roles)
        labels = pd.Index(places) if own.accounts is None else own.accounts[places]
        # Only text can be compared without a Python string for each label.
        texts = labels if labels.dtype == "str" else labels.to_flat_index().map(label_text)
        is_wanted = texts.isin(accounts)
        for account, role in zip(texts[is_wanted], own.roles[places[is_wanted]], strict=True):
            found[account] = max(int(role), found.get(account, 0))
    return found
