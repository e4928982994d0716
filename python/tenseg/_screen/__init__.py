"""A timeline for each layer of a ledger, and one ranked table of them all.

`screen_layers` takes these steps:

1. `measures` adds up each layer's series, in which `_methods.timelines` finds the changes.
2. `changes` and `spikes` make a `Finding`, which is one row of the table, of each change and spike.
3. `together` finds the layers that moved at one time, and `makers` the accounts behind each rise.
4. `stories` orders the findings, and `wording` writes their summaries.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tenseg._base.display import counted
from tenseg._base.identifiers import layer_identifier
from tenseg._base.sentences import Sentence
from tenseg._base.types import Progress
from tenseg._episodes.shared.ledger import Ledger
from tenseg._methods import Calibrated, timelines
from tenseg._screen.changes import findings_of
from tenseg._screen.finding import Finding
from tenseg._screen.makers import find_makers
from tenseg._screen.measures import AMOUNT, for_tests, measures_of
from tenseg._screen.spikes import find_spikes
from tenseg._screen.stories import Story, notability, ranked, stories_of
from tenseg._screen.together import find_clusters
from tenseg._screen.wording import Wording
from tenseg._search import Backend
from tenseg._tensor import LabelledTensor, Series

KINDS = ("launch", "rise", "fall", "silence", "trend", "spike")

#: The number of clusters, largest first, that get a note.
_NOTED = 5


@dataclass(frozen=True, eq=False)
class Screening:
    table: Any
    notes: list[str]
    #: One of each for every row of the table.
    findings: list[Finding]
    sentences: list[Sentence]
    #: The layers' measures, their names, and what the first of them counts, such as "transfer".
    measures: list[Series]
    measure_names: tuple[str, ...]
    noun: str

    @cached_property
    def ids(self) -> list[str]:
        """Only a spike in amounts can start with another of its layer, and then gets a suffix."""
        rows = zip(self.table["layer"].tolist(), self.findings, strict=True)
        ids = [layer_identifier(label, own.layer, own.kind, own.start) for label, own in rows]
        uses = Counter(ids)
        return [
            f"{name}-amount" if uses[name] > 1 and own.measure == AMOUNT else name
            for name, own in zip(ids, self.findings, strict=True)
        ]


def screen_layers(
    data: LabelledTensor, method: Calibrated, backend: Backend, report: Progress
) -> Screening:
    report("Adding up each layer")
    ledger = Ledger(data, backend.name)
    measures = measures_of(ledger)
    report("Testing each layer")
    found = timelines.search(method, for_tests(measures), backend, data.times)

    report("Describing the changes")
    stories: list[Story] = [(own,) for own in find_spikes(measures, found.changes, found.cycle)]
    for layer, changes in found.changes.items():
        rows = np.vstack([series.take(np.array([layer])).to_dense() for series in measures])
        stories += stories_of(list(findings_of(layer, rows, changes, found.cycle)), ledger.n_times)
    findings = sorted((own for story in stories for own in story), key=notability, reverse=True)
    clusters = find_clusters(findings, ledger.n_times)
    wording = Wording(ledger, find_makers(ledger, measures, findings), clusters)

    notes = [*found.notes, *map(wording.note, clusters[:_NOTED])]
    if len(clusters) > _NOTED:
        notes.append(f"Layers changed together at {counted(len(clusters) - _NOTED, 'other time')}.")
    stories = ranked(stories, clusters)
    findings = [own for story in stories for own in story]
    sentences = [Sentence.of(draft) for story in stories for draft in wording.summaries(story)]
    table = _table(ledger, findings, [own.text for own in sentences], wording)
    return Screening(table, notes, findings, sentences, measures, wording.measures, ledger.noun)


def _table(ledger: Ledger, rows: list[Finding], summaries: list[str], wording: Wording) -> Any:
    import pandas as pd

    names, times = ledger.names, ledger.data.times
    layers, starts = (np.array([getattr(r, n) for r in rows], np.int64) for n in ("layer", "start"))
    # The last digits of a sum of amounts depend on the order of its terms.
    levels = np.array([[float(f"{x:.10g}") for x in row.levels] for row in rows]).reshape(-1, 2)
    nothing = np.full(len(rows), None)
    columns = {
        "layer": names.layers(layers) if names.has_layers else nothing,
        "kind": pd.Index([row.kind for row in rows], dtype=str),
        "start": starts,
        "time": nothing if times is None else times[starts],
        "before": levels[:, 0],
        "after": levels[:, 1],
        "size": np.array([row.size for row in rows]).round(10),
        "p_value": np.array([row.p_value for row in rows]),
        "summary": pd.Index(summaries, dtype=str),
        "measure": pd.Index([wording.measures[row.measure] for row in rows], dtype=str),
    }
    return pd.DataFrame(columns)
