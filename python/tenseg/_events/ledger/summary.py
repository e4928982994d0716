"""What one part holds. Only summaries pass between parts, so the parts may be on other machines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenseg._base.types import Ints
from tenseg._events.parsing.rows import Log, Rows
from tenseg._events.values.labels import tally_of
from tenseg._events.values.numbering import Tally
from tenseg._events.values.zones import to_wall

#: An amount is impossibly large at this many times the upper decile of its layer's amounts;
#: or from this size, near the 2²⁵⁶ that spam uses, which no token's supply reaches.
HUGE, ALWAYS_HUGE = 1e6, 1e60

#: With fewer amounts than this, none stands out.
_ENOUGH = 10


@dataclass(frozen=True)
class Summary:
    name: str
    log: Log
    n_kept: int
    is_dated: bool
    has_zone: bool
    #: The earliest and latest event, each as its time and its place.
    extremes: list[tuple[int, str]]
    #: The least gap between two different times, if it was asked for; or else 0.
    resolution: int
    #: Whether every time is the very start of a month.
    is_monthly: bool
    accounts: Tally
    #: The time of each layer's latest event.
    layers: dict[str, int]
    unit_places: dict[tuple[str, str], str]
    n_zero: int
    #: The number of impossibly large amounts, the largest of them, and its place.
    huge: tuple[int, float, str]

    @classmethod
    def of(cls, rows: Rows, with_resolution: bool = False) -> Summary:
        ends = (rows.times.argmin(), rows.times.argmax()) if len(rows) else ()
        gaps = np.diff(np.sort(rows.times if with_resolution else rows.times[:0]))
        amounts, zone = rows.amounts, rows.log.options.timezone
        return cls(
            rows.places.name,
            rows.log,
            len(rows),
            rows.is_dated,
            rows.has_zone,
            [(int(rows.times[row]), rows.places.of_row(row)) for row in ends],
            int(gaps[gaps > 0].min()) if gaps.any() else 0,
            rows.is_dated
            and all(_start_months(own, zone) for own in (rows.times[:99], rows.times)),
            tally_of([rows.labels["source"], rows.labels["target"]]),
            rows.labels["layer"].latest(rows.times) if "layer" in rows.labels else {},
            unit_places(rows),
            int(
                np.count_nonzero(rows.details.get("is zero", amounts is not None and amounts == 0))
            ),
            _huge(rows),
        )

    @property
    def n_read(self) -> int:
        return self.n_kept + self.log.left_out.total()


def unit_places(rows: Rows) -> dict[tuple[str, str], str]:
    """For each layer and unit, the first row that has them, with an amount other than 0."""
    amounts = rows.amounts if rows.weights is None else rows.weights
    if (units := rows.details.get("unit")) is None or amounts is None:
        return {}
    layers, filled, width = rows.layers, np.flatnonzero(np.abs(amounts) > 0), len(units.texts)
    pairs = layers.codes[filled].astype(np.int64) * width + units.codes[filled]
    pairs, firsts = np.unique(pairs, return_index=True)
    return {
        (layers.texts[pair // width], units.texts[pair % width]): rows.places.of_row(row)
        for pair, row in zip(pairs.tolist(), filled[firsts], strict=True)
    }


def _start_months(times: Ints, zone: str) -> bool:
    wall = to_wall(times, zone).view("datetime64[us]")
    return bool((wall == wall.astype("datetime64[M]")).all())


def _huge(rows: Rows) -> tuple[int, float, str]:
    if rows.amounts is None or len(rows) < _ENOUGH:
        return 0, 0, ""
    sizes, codes, n_layers = np.abs(rows.amounts), rows.layers.codes, len(rows.layers.texts)
    largest = np.zeros(n_layers)
    np.fmax.at(largest, codes, sizes)
    # A layer has none if many of its amounts are near its largest, as nearly all layers do.
    some = slice(None, None, len(rows) // 100_000 + 1)
    n_near = np.bincount(codes[some], sizes[some] > (largest / HUGE)[codes[some]], n_layers)
    is_suspect = n_near <= np.bincount(codes[some], sizes[some] > 0, n_layers) / 2 + 10
    if not is_suspect.any() and largest.max() < ALWAYS_HUGE:
        return 0, 0, ""
    suspects = np.flatnonzero(is_suspect[codes] & (sizes > 0))
    by_layer = pd.Series(sizes[suspects]).groupby(codes[suspects])
    deciles = by_layer.transform("quantile", 0.9, interpolation="lower").to_numpy()
    is_huge = (sizes[suspects] / HUGE >= deciles) & (
        by_layer.transform("size").to_numpy() >= _ENOUGH
    )
    if not len(huge := np.union1d(suspects[is_huge], np.flatnonzero(sizes >= ALWAYS_HUGE))):
        return 0, 0, ""
    row = huge[sizes[huge].argmax()]
    return len(huge), float(sizes[row]), rows.places.of_row(row)
