"""Making a result's case, from its data and any transfers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import counted, label_text
from tenseg._base.extension import using_backend
from tenseg._base.types import Progress, silent
from tenseg._base.warn import noting
from tenseg._case.dossiers import dossiers_of, saved_dossiers, with_evidence
from tenseg._case.index import index_of
from tenseg._case.labelling import labelled
from tenseg._case.layers import layer_table
from tenseg._case.model import Case, Flows
from tenseg._case.traces import TOTAL, saved_traces, totals_of, traces_of, whole
from tenseg._episodes import FLOW_KINDS, Lead, activity_of
from tenseg._episodes.flows import follow
from tenseg._episodes.flows.clock import length_of, parse_within
from tenseg._episodes.shared.frames import as_transfers
from tenseg._episodes.shared.lead import roles_in
from tenseg._events.periods import Every
from tenseg._events.values.zones import DAY
from tenseg._methods.calibrated import FEWEST_TIMES
from tenseg._result.record import Record, data_of, episodes_of, is_export, leads_of
from tenseg._result.sketch import N_EPISODES, sketch
from tenseg._tensor import account_names_of


@dataclass(frozen=True)
class _Followed:
    """What following the money gave."""

    #: None if it was not followed.
    leads: list[Lead] | None = None
    #: By layer, the share of its volume that is in round trips, if it has a volume.
    shares: dict[str, float] = field(default_factory=dict)
    #: How long it is followed, in the unit of the transfers' times and in words.
    reach: tuple[int, str] = (0, "")
    notes: tuple[str, ...] = ()


def gather(
    record: Record, transfers: Any = None, within: Any = "30D", progress: Progress = silent
) -> Case:
    """The record must have its data."""
    data, every, followed = data_of(record), parse_within(within), _Followed()
    names = dict(account_names_of(data))
    if transfers is not None:
        transfers = as_transfers(transfers)
        names |= getattr(transfers, "attrs", {}).get("names", {})
    traces, episodes = traces_of(record, data), leads_of(record, progress) or []
    if transfers is not None:
        followed = _follow(transfers, every, record, progress)

    progress("Gathering the evidence")
    leads = [*episodes, *(followed.leads or ())]
    dossiers, notes = dossiers_of(leads), followed.notes
    if transfers is not None:
        roles = _roles(leads, [label_text(own) for lead in leads for own in lead.accounts])
        with noting() as warned:
            dossiers = with_evidence(dossiers, leads, transfers, roles, followed.reach)
        notes += tuple(warned[:1])
    case = Case(traces, tuple(dossiers[: len(episodes)]), notes=notes)

    has_layers = data.ndim == 4 and data.shape[0] > 1
    if (flows := followed.leads) is not None:
        times = activity_of(flows[0]).time_labels if flows else pd.RangeIndex(0)
        share = None if has_layers or len(followed.shares) != 1 else sum(followed.shares.values())
        parts = tuple(map(sketch, flows)), tuple(dossiers[len(episodes) :])
        case = replace(case, flows=Flows(*parts, times, share, every.text))
    if has_layers and is_export(record) and data.shape[-1] >= FEWEST_TIMES:
        with using_backend(record.backend):
            layers = layer_table(record, data, followed.shares, progress)
        case = replace(case, total=whole(TOTAL, totals_of(data)), layers=layers)
    case = replace(case, roles=_roles(leads, list(index_of(record, case))))
    return labelled(record, case, names, explorer=None)


def saved_case(record: Record) -> Case:
    """As much as can be made for a result that was saved without one."""
    return Case(saved_traces(record), saved_dossiers(episodes_of(record) or ()))


def _follow(transfers: Any, within: Every, record: Record, progress: Progress) -> _Followed:
    can_follow, reach = bool({"amount", "item"} & set(transfers.columns)), _Followed.reach
    try:
        length = length_of(within, transfers.dtypes["time"].kind == "M")
        reach = length, f"{length:,} blocks or steps" if within.is_plain else _in_words(length)
        if not can_follow:
            return _Followed(reach=reach)
        searched = follow.Flows(transfers, within, True, record.backend, progress)
    except ValueError as error:  # As when the times count blocks, or every amount is missing.
        notes = (f"Round trips and chains were not sought: {error}",) * can_follow
        return _Followed(reach=reach, notes=notes)
    leads = searched.leads(FLOW_KINDS, N_EPISODES)
    layers = searched.shares().to_dict("records")
    shares = {label_text(own.get("layer")): float(own["share"]) for own in layers if own["volume"]}
    caveat = "The round trips and chains are of all accounts, and not only the top ones."
    return _Followed(
        leads, shares, reach, searched.notes() + (caveat,) * ("top" in record.settings)
    )


def _in_words(microseconds: int) -> str:
    for unit, size in ("day", DAY), ("hour", DAY // 24), ("minute", DAY // 1440):
        if not microseconds % size:
            return counted(microseconds // size, unit)
    return f"{microseconds / 1e6:g} seconds"


def _roles(leads: Sequence[Lead], accounts: list[str]) -> dict[str, int]:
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
