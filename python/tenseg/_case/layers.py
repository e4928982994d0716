"""The table of layers: each one's activity, its findings, and its share in round trips."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from tenseg._base.display import label_text
from tenseg._base.sentences import Sentence
from tenseg._base.types import Ints, Progress
from tenseg._base.warn import noting
from tenseg._case.model import SPARK_HEIGHT, LayerFinding, LayerRow, LayerTable
from tenseg._case.traces import around
from tenseg._methods import Calibrated
from tenseg._result.moves import Move
from tenseg._result.record import Record
from tenseg._screen import Screening, screen_layers
from tenseg._search import select_backend
from tenseg._tensor import LabelledTensor, Series

#: These limits keep the page small. Of the findings, fewer have a summary, and fewer still a plot.
_MOST_ROWS, _MOST_FINDINGS, _MOST_SUMMARIES, _MOST_PLOTTED = 4000, 4000, 300, 60

_SPARK_BINS = 50


def layer_table(
    record: Record, data: LabelledTensor, shares: Mapping[str, float], progress: Progress
) -> LayerTable:
    """The layers with the most notable findings come first, then those with the largest shares."""
    method = Calibrated()
    if isinstance(record.method, Calibrated):  # Only `screen`'s options, so that the two agree.
        method = Calibrated(alpha=record.method.alpha, period=record.method.period)
    with noting(quietly=True) as warned:
        found = screen_layers(data, method, select_backend(record.backend), progress)
    names = list(map(label_text, data.labels[data.modes[0]].tolist()))
    activity = found.measures[0]
    totals = activity.matrix.sum(axis=1)
    ranks = np.full(len(names), len(found.findings))
    for rank, finding in reversed(list(enumerate(found.findings))):
        ranks[finding.layer] = rank
    own_shares = np.array([shares.get(name, 0) for name in names]).round(3)
    layers = np.lexsort([-totals, -own_shares, ranks])[:_MOST_ROWS]
    rows = tuple(
        LayerRow(names[layer], float(totals[layer]), tuple(spark), shares.get(names[layer]))
        for layer, spark in zip(
            layers.tolist(), _sparks(activity.take(layers)).tolist(), strict=True
        )
    )
    places = {layer: row for row, layer in enumerate(layers.tolist())}
    findings = tuple(
        _finding(found, rank, places[finding.layer])
        for rank, finding in enumerate(found.findings[:_MOST_FINDINGS])
    )
    notes = tuple(note for note in (*warned, *found.notes) if note not in record.notes)
    return LayerTable(rows, findings, len(found.findings), found.noun, notes)


def _finding(found: Screening, rank: int, row: int) -> LayerFinding:
    own, trace = found.findings[rank], None
    if rank < _MOST_PLOTTED:
        values = found.measures[own.measure].take(np.array([own.layer])).to_dense()[0]
        move = own.shown if isinstance(own.shown, Move) else None
        trace = around(Sentence(found.measure_names[own.measure]), values, own.start, move)
    p_value = None if math.isnan(own.p_value) else float(own.p_value)
    summary = found.sentences[rank] if rank < _MOST_SUMMARIES else None
    return LayerFinding(found.ids[rank], row, own.kind, int(own.start), p_value, summary, trace)


def _sparks(series: Series) -> Ints:
    """A stretch with any activity is never drawn as empty."""
    n_bins = min(_SPARK_BINS, series.n_times)
    peaks = np.zeros((len(series), n_bins))
    bins = series.times.astype(np.int64) * n_bins // series.n_times
    np.maximum.at(peaks, (np.repeat(np.arange(len(series)), series.counts), bins), series.values)
    tops = peaks.max(axis=1, keepdims=True)
    return np.ceil(peaks / np.where(tops, tops, 1) * SPARK_HEIGHT).astype(np.int64)
