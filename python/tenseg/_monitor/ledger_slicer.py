"""Turning each period's events into the next slice, in the way that the history was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from tenseg._base.warn import warn
from tenseg._events.building.grid import Grid, numbered
from tenseg._events.formats.frames import describe_pandas
from tenseg._events.ledger.stream import batch_filter, parse_batch
from tenseg._events.options import RowOptions
from tenseg._events.parsing.conventions import Evidence
from tenseg._events.parsing.rows import Rows
from tenseg._events.parsing.table import load
from tenseg._events.periods import Periods
from tenseg._events.selection import Selection
from tenseg._events.values.labels import Labels, one_per_token, symbol_of, token_of
from tenseg._events.values.words import forms_of
from tenseg._events.values.zones import to_instants
from tenseg._tensor import LabelledTensor, Sparse, reading_of, tensor_of
from tenseg._tensor.gather import as_sparse

#: If a period has at least this many accounts and all are unknown, they are probably misspelled.
_MANY_UNKNOWN = 5


@dataclass(frozen=True, eq=False)
class LedgerSlicer:
    """The periods, labels and reading options of a monitor of events."""

    #: Its period 0 is the history's first. New accounts and layers are added to it as they appear.
    grid: Grid
    options: RowOptions

    @classmethod
    def of(cls, events: LabelledTensor) -> LedgerSlicer:
        grid, options = reading_of(events)
        selection = replace(grid.selection, every=grid.periods.every, start=None, end=None)
        layer = options.layer if "layer" in grid.positions else False
        return cls(replace(grid, selection=selection), replace(options, columns=None, layer=layer))

    def rows(self, events: Any) -> Rows:
        """Parse events, given as a DataFrame or by `read_events`, and check them for this grid."""
        rows = self._cells(events) if isinstance(events, LabelledTensor) else self._parse(events)
        if rows.is_dated == self.grid.periods.every.is_plain:
            raise ValueError("These times and the history's are not both dates, or both numbers.")
        if "layer" in self.grid.positions and "layer" not in rows.labels and len(rows.times):
            raise ValueError("The history has layers, so these events need a column named 'layer'.")
        return rows

    def _cells(self, events: LabelledTensor) -> Rows:
        """A row for each cell of events that `read_events` has added up already."""
        grid, options = reading_of(events)
        if _meaning(grid, options) != _meaning(self.grid, self.options):
            raise ValueError(
                "Read these events as the history was: with "
                f"every={self.grid.periods.every.text!r} and weight={self.options.weight!r} and "
                f"min_amount={self.options.min_amount!r}."
            )
        (*cells, periods), weights = as_sparse(tensor_of(events)).entries()
        modes = zip(grid.positions.items(), cells, strict=True)
        labels = {mode: Labels(codes, list(index)) for (mode, index), codes in modes}
        times, zone = grid.periods.starts(periods), self.grid.periods.zone
        if grid.periods.zone != zone:
            times = to_instants(grid.periods.wall_starts(periods), zone)
        return Rows.of(times, labels, weights, not grid.periods.every.is_plain)

    def _parse(self, frame: Any) -> Rows:
        options, every, positions = self.options, self.grid.periods.every, self.grid.positions
        source = describe_pandas(frame, options)
        table = load(source, source.choose(options, every.plain), every.plain)
        evidence = Evidence.of(table, options, every.plain)
        evidence.has_layers |= "layer" in positions
        evidence.forms += forms_of(list(islice(positions["source"], 1000)))
        return parse_batch(table, evidence, options, every, accounts=positions["source"])

    def filtered(self, rows: Rows) -> Rows:
        """The rows that the history's filters keep."""
        # Rows that are sums have no ``min_amount`` of their own, as it was applied to their terms.
        options = replace(self.options, min_amount=rows.log.options.min_amount)
        return batch_filter(rows, options, self.grid.positions.get("layer", ())).apply(rows)

    def period_of(self, rows: Rows, expected: int) -> int:
        """The one period that holds the events. It must be ``expected``, or later."""
        periods = self.grid.periods.index(rows.times)
        if not len(periods):
            return expected

        def start(period: int) -> str:
            return self.grid.periods.describe(self.grid.periods.start(period))

        first, final = int(periods.min()), int(periods.max())
        if first < expected:
            raise ValueError(
                f"An event is in the period from {start(first)}, which is closed. The next starts "
                f"at {start(expected)}."
            )
        if first < final:
            raise ValueError(
                f"The events span the periods from {start(first)} to {start(final)}. Give one "
                "period at a time."
            )
        return first

    def slice_of(self, rows: Rows, period: int) -> tuple[LedgerSlicer, Sparse]:
        """The slicer with any new labels added, and the events as a tensor of one slice."""
        positions = dict(self.grid.positions)
        if "layer" in positions:
            rows = replace(rows, labels={**rows.labels, "layer": self._layers(rows)})
        for modes in ("layer",), ("source", "target"):
            if modes[0] not in positions:
                continue
            known = positions[modes[0]]
            seen = {text for mode in modes for text in rows.labels[mode].counts()}
            unseen = sorted(text for text in seen if text not in known)
            if "source" in modes and len(unseen) == len(seen) >= _MANY_UNKNOWN:
                warn(
                    f"None of this period's {len(seen):,} accounts, such as {unseen[0]!r}, is "
                    "known. Check that they are spelled as in the history."
                )
            if self.grid.selection.top and "source" in modes:
                # The history kept only the busiest accounts. Adding others would look like growth.
                _warn_if_all_outside(rows, known)
            elif unseen:
                positions |= dict.fromkeys(modes, numbered([*known, *unseen]))
        grid = replace(self.grid, positions=positions)
        alone = replace(grid, periods=grid.periods.from_period(period), n_periods=1)
        return replace(self, grid=grid), alone.block([alone.place(rows)[0]], 1)

    def _layers(self, rows: Rows) -> Labels:
        """The rows' layers. A known contract keeps its name even if its symbol has changed."""
        layers, known = (
            rows.labels.get("layer") or Labels.constant("", 0),
            self.grid.positions["layer"],
        )
        if all(token_of(layer) == layer for layer in known):
            # The history was read without contracts, so only the symbols can match it.
            texts = [symbol_of(text) if symbol_of(text) in known else text for text in layers.texts]
            layers = Labels(layers.codes, texts)
        return layers.as_known([*one_per_token(layers.counts()), *known])

    def compacted(self, cells: Sparse) -> tuple[LedgerSlicer, Sparse]:
        """Drop the labels that no slice in ``cells`` uses, and renumber the rest.

        This bounds memory use. It is done only once most of a mode's labels are unused.
        """
        positions, (indices, values) = dict(self.grid.positions), cells.entries()
        by_mode = dict(zip(positions, indices, strict=False))
        for modes in ("layer",), ("source", "target"):
            if modes[0] not in positions or (self.grid.selection.top and "source" in modes):
                continue
            used = np.unique(np.concatenate([[0], *(by_mode[mode] for mode in modes)]))
            if len(labels := list(positions[modes[0]])) > 2 * len(used) + 1000:
                positions |= dict.fromkeys(modes, numbered([labels[i] for i in used]))
                by_mode |= {mode: np.searchsorted(used, by_mode[mode]) for mode in modes}
        grid = replace(self.grid, positions=positions)
        shape = (*grid.slice_shape, cells.n_times)
        return replace(self, grid=grid), Sparse.from_entries(
            shape, [*by_mode.values(), indices[-1]], values
        )

    def time(self, period: int) -> Any:
        """The label of a period: its start, as a date or a number."""
        return self.grid.periods.labels([period]).tolist()[0]


def _meaning(grid: Grid, options: RowOptions) -> tuple[Any, ...]:
    """What a cell's value depends on: the period's length, and which amounts were added up."""
    every = grid.periods.every
    return every.size, every.kind == "month", bool(options.weight), options.min_amount


def _warn_if_all_outside(rows: Rows, accounts: Mapping[str, int]) -> None:
    sources, targets = (rows.labels[mode].positions(accounts) for mode in ("source", "target"))
    if len(sources) and not ((sources >= 0) & (targets >= 0)).any():
        warn(f"None of this period's events is among the history's top {len(accounts):,} accounts.")


def blank_grid(
    selection: Selection, periods: Periods, layers: list[str] | None, accounts: list[str]
) -> Grid:
    """A grid with the given labels, and no periods yet."""
    positions = {} if layers is None else {"layer": numbered(layers)}
    positions |= dict.fromkeys(["source", "target"], numbered(accounts))
    return Grid(selection, periods, 0, positions, ("", ""))
