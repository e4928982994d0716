"""Turning each period's events into the next slice, as the history's were."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tenseg._base.warn import warn
from tenseg._events.grid import Grid, numbered
from tenseg._events.labels import Labels
from tenseg._events.options import RowOptions
from tenseg._events.periods import Periods
from tenseg._events.rows import Rows, parse_rows
from tenseg._events.selection import Selection
from tenseg._events.table import from_frame
from tenseg._monitor.window import as_sparse
from tenseg._tensor import LabelledTensor, Sparse

_MANY_STRANGERS = 5


@dataclass(frozen=True, eq=False)
class Ledger:
    """``grid``'s period 0 is the history's first. Its labels grow as new ones appear."""

    grid: Grid
    options: RowOptions

    @classmethod
    def of(cls, events: LabelledTensor) -> Ledger:
        grid, options = events._reading
        selection = replace(grid.selection, every=grid.periods.every, start=None, end=None)
        layer = options.layer if "layer" in grid.positions else False
        return cls(replace(grid, selection=selection), replace(options, columns=None, layer=layer))

    def rows(self, events: Any) -> Rows:
        """Events from a DataFrame or from `read_events`."""
        every = self.grid.periods.every
        if not isinstance(events, LabelledTensor):
            rows = parse_rows(from_frame(events, self.options), self.options, every.is_plain)
        else:
            grid, options = events._reading
            length = grid.periods.every.size, grid.periods.every.kind == "month"
            if length != (every.size, every.kind == "month") or bool(options.weight) != bool(
                self.options.weight
            ):
                raise ValueError(
                    f"Read these events as the history was: with every={every.text!r} and "
                    f"weight={self.options.weight!r}."
                )
            (*cells, periods), weights = as_sparse(events._tensor).entries()
            modes = zip(grid.positions.items(), cells, strict=True)
            labels = {mode: Labels(codes, list(index)) for (mode, index), codes in modes}
            rows = Rows.of(
                grid.periods.starts(periods), labels, weights, not grid.periods.every.is_plain
            )
        if rows.is_dated == every.is_plain:
            raise ValueError("These times and the history's are not both dates, or both numbers.")
        if "layer" in self.grid.positions and "layer" not in rows.labels:
            raise ValueError("The history has layers, so these events need a column named 'layer'.")
        return rows

    def period_of(self, rows: Rows, expected: int) -> int:
        """The one period that the events are in, which may not be over already."""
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

    def slice_of(self, rows: Rows, period: int) -> tuple[Ledger, Sparse]:
        positions = dict(self.grid.positions)
        for modes in ("layer",), ("source", "target"):
            if modes[0] not in positions:
                continue
            known = positions[modes[0]]
            seen = {text for mode in modes for text in rows.labels[mode].counts()}
            unseen = sorted(text for text in seen if text not in known)
            if "source" in modes and len(unseen) == len(seen) >= _MANY_STRANGERS:
                warn(
                    f"None of this period's {len(seen):,} accounts, such as {unseen[0]!r}, is "
                    "known. Check that they are spelled as in the history."
                )
            if self.grid.selection.top and "source" in modes:
                # A history of the busiest accounts stays comparable only if no others are let in.
                _warn_if_all_outside(rows, known)
            elif unseen:
                positions |= dict.fromkeys(modes, numbered([*known, *unseen]))
        grid, periods = replace(self.grid, positions=positions), self.grid.periods
        start = periods.start(period)
        alone = replace(grid, periods=Periods.starting(periods.every, start, start), n_periods=1)
        return replace(self, grid=grid), alone.block([alone.place(rows)[0]], 1)

    def compacted(self, cells: Sparse) -> tuple[Ledger, Sparse]:
        """Forget the labels that no remembered slice has, once they are most, to bound memory."""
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
        return self.grid.periods.labels([period]).tolist()[0]


def _warn_if_all_outside(rows: Rows, accounts: dict[str, int]) -> None:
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
