"""Adding up a ledger's rows into a labelled tensor."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from tenseg._base.display import counted
from tenseg._events.building.coverage import Coverage
from tenseg._events.building.grid import Built, Entries, Grid
from tenseg._events.ledger.notes import zero_notes
from tenseg._events.ledger.record import Ledger
from tenseg._events.periods import AUTO
from tenseg._tensor import LabelledTensor, Sparse


def build(ledger: Ledger, grid: Grid) -> Built:
    """The tensor of a ledger in memory, whose parts are used up."""
    entries: list[Entries] = []
    coverages: list[Coverage] = []
    while ledger.parts:
        if len(part := ledger.parts.pop()):
            placed, coverage = grid.place(part)
            entries.append(placed)
            coverages = [Coverage.combine([*coverages, coverage])]
    del part  # Free the last part's rows before the sort.
    tensor, counts = grid.blocks(entries, grid.n_periods)
    count = partial(Sparse, grid.slice_shape, counts.coords, counts.rows)
    return Built(tensor, count, coverages[0], sum(len(own.weights) for own in entries))


def labelled(
    ledger: Ledger, grid: Grid, built: Built, weight: Any = None
) -> tuple[LabelledTensor, list[str]]:
    """The events with their settings and notes; and those of the notes that are warnings.

    ``weight`` names the column that was added up, if the options did not.
    """
    options, selection, every = ledger.filled[0].log.options, grid.selection, grid.periods.every
    events = grid.labelled(built.tensor, options)
    warnings = ledger.warnings(dict(events.labels), needs_hours=not every.follows_wall_clock)
    warnings += built.coverage.notes(grid.periods, *grid.places)
    notes = [*warnings, *zero_notes(ledger.summaries)]
    if selection.every == AUTO:
        notes.append(f"every='auto' chose {counted(grid.n_periods, 'period')} of {every.text}.")
    settings = {"data": ledger.names, "every": every.text} | ledger.settings(built.n_used)
    settings |= {"weight": weight} if weight else {}
    holds_amounts = (options.weight is not None or weight) and not (
        selection.binary or selection.normalise
    )
    events = replace(
        events,
        settings=settings,
        notes=tuple(notes),
        _account_names=ledger.name_tags(),
        _count=built.count if holds_amounts else None,
    )
    return events, warnings
