"""The rows that moved nothing: failed transactions, and calls that carry no value of their own."""

from __future__ import annotations

import re

import numpy as np

from tenseg._base.display import counted
from tenseg._base.types import Array
from tenseg._events.columns.choice import OUTCOMES
from tenseg._events.parsing.table import Table
from tenseg._events.values.words import outcome, truth

#: A trace of such a call repeats the value of the call above it.
_EMPTY_CALL = re.compile(r"(?i)(delegate.?call|call.?code|static.?call)(_.*)?")


def failures(table: Table) -> tuple[Array, dict[str, str]]:
    """Which rows any column marks as failed; and a warning if some statuses are not understood."""
    is_failed, unknown = np.zeros(len(table), bool), {}
    for kind in OUTCOMES:
        for role in table.columns.of_kind(kind):
            labels, exception = table.labels[role], table.columns.export.success
            outcomes = {text: outcome(text, kind) for text in labels.texts if text != exception}
            is_failed |= labels.among({text for text in outcomes if outcomes[text] == "failure"})
            unknown[role] = labels.among({text for text in outcomes if outcomes[text] == "unknown"})
    for role, is_unknown in unknown.items():
        counts = table.labels[role][is_unknown & ~is_failed].counts()
        where = f"{table.places.name}: {table.columns.names[role]!r} holds"
        if words := [text for text, _ in counts.most_common() if truth(text) is None]:
            some = ", ".join(repr(word[:40]) for word in words[:3]) + ", …" * (len(words) > 3)
            return is_failed, {
                "status": f"{where} {some}. It is unknown whether that means a failure, so "
                f"{counted(sum(map(counts.__getitem__, words)), 'such row')} will count. Remove "
                "any that moved nothing, or accept all with keep_failed=True (--keep-failed)."
            }
        if len(counts) > 1:
            return is_failed, {
                "status": f"{where} 0 and 1, and exports differ on which is a failure, so every "
                "row counts. To leave out failures, rename it 'success' or 'isError'."
            }
    return is_failed, {}


def empty_calls(table: Table) -> Array:
    is_empty = np.zeros(len(table), bool)
    for labels in (table.labels[role] for role in table.columns.of_kind("type")):
        is_empty |= labels.among(set(filter(_EMPTY_CALL.fullmatch, labels.texts)))
    return is_empty
