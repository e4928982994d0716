"""Making a result's case, from its data and any transfers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from tenseg._base.background import in_background
from tenseg._base.extension import using_backend
from tenseg._base.types import Progress, silent
from tenseg._case.dossiers import saved_dossiers
from tenseg._case.index import index_of
from tenseg._case.inquiry import Inquiry, inquire, roles_of
from tenseg._case.labelling import labelled
from tenseg._case.layers import layer_table, screened
from tenseg._case.model import Case, Flows
from tenseg._case.traces import TOTAL, saved_traces, totals_of, traces_of, whole
from tenseg._episodes import activity_of
from tenseg._episodes.flows.clock import parse_within
from tenseg._methods.calibrated import FEWEST_TIMES
from tenseg._result.record import Record, data_of, episodes_of, is_export, leads_of
from tenseg._result.sketch import sketch
from tenseg._tensor import account_names_of, tensor_of

_NOT_ONLY_TOP = "The round trips and chains are of all accounts, and not only the top ones."


def gather(
    record: Record,
    transfers: Any = None,
    within: Any = "30D",
    progress: Progress = silent,
    meanwhile: Callable[[], object] = lambda: None,
) -> Case:
    """The record must have its data. ``meanwhile`` is other work to do while the leads are sought.

    Explaining and screening often use only one core, so a large ledger's leads are sought beside
    them. They are not sought beside `detect`, whose memory would add to theirs.
    """
    data, every = data_of(record), parse_within(within)
    has_layers, screening = data.ndim == 4 and data.shape[0] > 1, None

    def seek(progress: Progress) -> Inquiry:
        return inquire(leads_of(record, progress) or [], transfers, every, record.backend, progress)

    with in_background(seek, tensor_of(data).uses_own_threads, progress) as finish:
        meanwhile()
        case = Case(traces_of(record, data), ())
        if has_layers and is_export(record) and data.shape[-1] >= FEWEST_TIMES:
            with using_backend(record.backend):
                screening = screened(record, data, progress)
            case = replace(case, total=whole(TOTAL, totals_of(data)))
        inquiry = finish()

    episodes, followed, dossiers = inquiry.episodes, inquiry.followed, inquiry.dossiers
    notes = followed.notes
    if (flows := followed.leads) is not None:
        times = activity_of(flows[0]).time_labels if flows else pd.RangeIndex(0)
        share = None if has_layers or len(followed.shares) != 1 else sum(followed.shares.values())
        parts = tuple(map(sketch, flows)), tuple(dossiers[len(episodes) :])
        case = replace(case, flows=Flows(*parts, times, share, every.text))
        notes += (_NOT_ONLY_TOP,) * ("top" in record.settings)
    case = replace(case, dossiers=tuple(dossiers[: len(episodes)]), notes=notes + inquiry.notes)
    if screening is not None:
        case = replace(case, layers=layer_table(data, *screening, followed.shares))
    roles = roles_of([*episodes, *(flows or ())], list(index_of(record, case)))
    names = {**account_names_of(data), **inquiry.names}
    return labelled(record, replace(case, roles=roles), names, explorer=None)


def saved_case(record: Record) -> Case:
    """As much as can be made for a result that was saved without one."""
    return Case(saved_traces(record), saved_dossiers(episodes_of(record) or ()))
