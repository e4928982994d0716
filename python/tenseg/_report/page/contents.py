"""The page's words and lists: its findings in order, the strongest of them, and the settings."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import chain, zip_longest
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import counted, listed
from tenseg._base.identifiers import identifier
from tenseg._base.sentences import Sentence
from tenseg._base.words import capitalised, period_name
from tenseg._case.index import leads_in
from tenseg._case.model import Case, Dossier, LayerFinding
from tenseg._episodes import FLOW_KINDS, KINDS
from tenseg._methods import method_name
from tenseg._report.page.charts import Axis
from tenseg._report.result_text import change_groups, interval_text, size_text, time_text
from tenseg._report.style import quantity_of, selection_of
from tenseg._result.explanation import EDGE, Explanation, leading_texts, sentence_of
from tenseg._result.record import Record, episodes_of, is_export, overview_of, spikes_of
from tenseg._result.shared.names import ACCOUNT_MODES, entries_name
from tenseg._result.sketch import N_EPISODES, Sketch

_TITLES = {"layer": "Layers", "source": "Senders", "target": "Receivers", EDGE: "Edges"}
_KINDS = {
    "launch": "Launch",
    "silence": "Silence",
    "volume": "Overall volume",
    "edges": "Particular edges",
    "shift": "Shift in activity",
    "spread": "Variability",
    "structure": "Co-movement",
    "trend": "Gradual",
}

#: The most findings of an export, and the most changes of an array, on the first screen.
_N_STRONGEST, _MOST_CHANGES = 7, 15


@dataclass(frozen=True)
class Finding:
    """A line in a list of findings. ``about`` is its time, or its layer and time."""

    id: str
    about: str
    sentence: Sentence


@dataclass(frozen=True)
class Change(Finding):
    number: int
    split: int
    kind: str
    size: str | None
    p_value: float | None
    interval: str | None
    spans: list[str]
    explanation: Explanation


@dataclass(frozen=True)
class Lead:
    sketch: Sketch
    dossier: Dossier
    #: Its own periods; and its window among those of the result, if it overlaps them.
    axis: Axis
    window: tuple[int, int] | None


class Contents:
    def __init__(self, record: Record, case: Case) -> None:
        self._record, self._case = record, case
        self.axis = Axis(record.time_labels, 0, record.shape[-1])
        self.unit, self.quantity = period_name(record.settings), quantity_of(record)
        self.overview, self.selection = overview_of(record), selection_of(record)
        self.is_export, self.has_episodes = is_export(record), episodes_of(record) is not None
        #: The formats that had no spikes also measured sizes between whole segments.
        self.has_old_sizes = spikes_of(record) is None
        self.change_groups = change_groups(record)
        self.alpha = getattr(record.method, "alpha", None)

    @cached_property
    def layer_noun(self) -> str:
        """Layers are tokens if they have amounts or items, or if their column's name says so."""
        settings = self._record.settings
        is_named = re.search("(?i)token|symbol|contract|coin", str(settings.get("layer")))
        return "token" if is_named or (self._case.flows and self.is_export) else "layer"

    @cached_property
    def files(self) -> list[str]:
        """Earlier releases saved whole paths, whose folders may be private."""
        files = self._record.settings.get("data")
        return [PurePath(str(name)).name for name in files] if isinstance(files, list) else []

    @property
    def scope(self) -> str:
        """A sentence on the size and the span of the data."""
        shape = self._record.shape
        span = f"{counted(shape[-1], self.unit)} from {self.time(0)} to {self.time(shape[-1] - 1)}"
        if not self.is_export:
            if len(shape) == 2:
                return f"{counted(shape[0], 'column')}, over {span}."
            return f"Slices of {' × '.join(f'{n:,}' for n in shape[:-1])}, over {span}."
        layers = f" in {counted(shape[0], self.layer_noun)}" if len(shape) == 4 else ""
        events = counted(self._record.settings["rows_used"], "event")
        return f"{events} among {counted(shape[-2], 'account')}{layers}, over {span}."

    @property
    def lanes(self) -> str:
        """What the timeline shows."""
        shape, quantity = self._record.shape, capitalised(self.quantity)
        if self._case.total:
            return f"{quantity}, all {self.layer_noun}s together"
        if len(self.overview.layers) == 1:
            return quantity
        which = f" ({selection})" if (selection := self.selection) else ""
        if len(shape) == 2:
            return f"Each column{which}, on its own scale"
        return (
            f"{quantity} of the {entries_name(self._record.modes[0])}{which}, each on its own scale"
        )

    def when(self, period: int) -> str:
        """A bare number would not read as a time."""
        return ("index " if self._record.time_labels is None else "") + self.time(period)

    def time(self, period: int) -> str:
        return time_text(self._record, period)

    @cached_property
    def changes(self) -> list[Change]:
        record, found = self._record, []
        for i, split in enumerate(record.change_points.tolist()):
            explanation, segments = record.explain(i), record.segments[i : i + 2]
            change = Change(
                id=identifier("change", i),
                about=self.when(split),
                sentence=sentence_of(explanation),
                number=i,
                split=split,
                kind=_KINDS.get(explanation.kind, explanation.kind),
                size=size_text(record, i),
                p_value=None if record.p_values is None else record.p_values[i],
                interval=None if record.intervals is None else interval_text(record, i),
                spans=[f"{self.time(start)} to {self.time(end - 1)}" for start, end in segments],
                explanation=explanation,
            )
            found.append(change)
        return found

    def tables(self, explanation: Explanation) -> Iterator[dict[str, Any]]:
        """Each row's label comes in parts, with whether each part is an account."""
        for title, table in leading_texts(explanation):
            is_edge = title == EDGE and len(explanation.modes) > 1
            are_accounts = [
                mode in ACCOUNT_MODES for mode in (explanation.modes if is_edge else [title])
            ]
            yield {
                "title": _TITLES.get(title, title),
                "is_wide": self.is_export
                and (is_edge or table.columns[0].startswith("correlation")),
                "headers": list(table.columns),
                "rows": [
                    (list(zip(label if is_edge else [label], are_accounts, strict=False)), cells)
                    for label, *cells in table.itertuples(name=None)
                ],
            }

    @cached_property
    def spikes(self) -> list[tuple[float, Finding]]:
        """Each with its middle period. Its peak may be in any of its periods."""
        found = []
        for i, own in enumerate(spikes_of(self._record) or ()):
            last = own.end - 1
            about = self.when(own.start) + f" to {self.time(last)}" * (last > own.start)
            finding = Finding(identifier("spike", i), about, own.sentence)
            found.append(((own.start + last) / 2, finding))
        return found

    @cached_property
    def by_row(self) -> dict[int, list[LayerFinding]]:
        found = defaultdict(list)
        for finding in self._case.layers.findings if self._case.layers else ():
            found[finding.row].append(finding)
        return found

    @cached_property
    def leads(self) -> dict[str, list[Lead]]:
        """By kind, for each kind that was searched for."""
        flows = self._case.flows
        kinds = (FLOW_KINDS if flows else ()) + (KINDS if self.has_episodes else ())
        found: dict[str, list[Lead]] = {kind: [] for kind in kinds}
        for sketch, dossier in leads_in(self._record, self._case):
            if flows and sketch.kind in FLOW_KINDS:
                times: Any = flows.times
                axis, window = Axis(times, 0, len(times) - 1), self._among_periods(sketch, times)
            else:
                axis, window = self.axis, (sketch.start, sketch.end)
            found[sketch.kind].append(Lead(sketch, dossier, axis, window))
        return found

    @property
    def has_more_leads(self) -> bool:
        """Whether the list of some kind is full, so that the data may have others."""
        return any(len(own) == N_EPISODES for own in self.leads.values())

    @cached_property
    def strongest(self) -> list[Finding]:
        """The first of each kind, then the second, and so on. Kinds have no common scale."""
        record, table = self._record, self._case.layers
        sizes = np.zeros(len(self.changes)) if record.sizes is None else np.nan_to_num(record.sizes)
        abrupt = dict(self.change_groups).get(None, [])
        changes = sorted(self.changes, key=lambda c: (c.number not in abrupt, -sizes[c.number]))
        spike_sizes = [-own.size for own in spikes_of(record) or ()]
        spikes = [self.spikes[i][1] for i in np.argsort(spike_sizes, kind="stable")]
        layers = [
            Finding(own.id, f"{table.rows[own.row].name}, {self.time(own.start)}", own.summary)
            for own in (table.findings[:_N_STRONGEST] if table else ())
            if table and own.summary
        ]
        leads = [
            [Finding(own.dossier.id, "", own.sketch.sentence) for own in kind]
            for kind in self.leads.values()
        ]
        # In an array, changes are what was asked for, so they come first, in their order.
        first = [] if self.is_export else sorted(changes[:_MOST_CHANGES], key=lambda c: c.number)
        kinds: list[Any] = [changes[len(first) :], *leads, layers, spikes]
        others = [*filter(None, chain(*zip_longest(*kinds)))]
        return [*first, *others[: _N_STRONGEST if self.is_export else _N_STRONGEST // 2]]

    @property
    def settings(self) -> list[tuple[str, str]]:
        record = self._record
        settings = {
            **record.settings,
            "data": self.files or None,
            "method": method_name(record.method),
            **asdict(record.method),
            "period": record.period,
            "decomposition": record.decomposition,
            "rank": record.rank,
            "seed": record.seed,
            "backend": record.backend,
        }
        return [
            (
                name.replace("_", " "),
                listed(list(map(str, value))) if isinstance(value, list | tuple) else str(value),
            )
            for name, value in settings.items()
            if value is not None
        ]

    def _among_periods(self, flow: Sketch, times: pd.Index) -> tuple[int, int] | None:
        """Dates are compared on the wall clock, as either may lack a time zone."""
        labels, ends = self._record.time_labels, times[[flow.start, flow.end]]
        if labels is None or labels.dtype.kind != ends.dtype.kind or labels.dtype.kind not in "Mi":
            return None
        if labels.dtype.kind == "M":
            labels, ends = (own.tz_localize(None) for own in (labels, ends))
        start, end = int((labels <= ends[0]).sum()) - 1, int((labels < ends[1]).sum())
        return (max(start, 0), end) if end > 0 else None
