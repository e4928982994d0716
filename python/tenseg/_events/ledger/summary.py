"""What one part holds. Only summaries pass between parts, so the parts may be on other machines."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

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


class Huge(NamedTuple):
    """The number of impossibly large amounts, and the size and place of the largest."""

    n_rows: int = 0
    largest: float = 0.0
    place: str = ""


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
    #: By layer and unit, where they first appear.
    unit_places: dict[tuple[str, str], str]
    #: The number of amounts that are zero.
    n_zero: int
    huge: Huge

    @classmethod
    def of(cls, rows: Rows, with_resolution: bool = False) -> Summary:
        ends = (rows.times.argmin(), rows.times.argmax()) if len(rows) else ()
        gaps = np.diff(np.sort(rows.times if with_resolution else rows.times[:0]))
        return cls(
            name=rows.places.name,
            log=rows.log,
            n_kept=len(rows),
            is_dated=rows.is_dated,
            has_zone=rows.has_zone,
            extremes=[(int(rows.times[row]), rows.places.of_row(row)) for row in ends],
            resolution=int(gaps[gaps > 0].min()) if gaps.any() else 0,
            is_monthly=_is_monthly(rows),
            accounts=tally_of([rows.labels["source"], rows.labels["target"]]),
            layers=rows.labels["layer"].latest(rows.times) if "layer" in rows.labels else {},
            unit_places=unit_places(rows),
            n_zero=_count_zeros(rows),
            huge=_huge(rows),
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


def _is_monthly(rows: Rows) -> bool:
    def start_months(times: Ints) -> bool:
        wall = to_wall(times, rows.log.options.timezone).view("datetime64[us]")
        return bool((wall == wall.astype("datetime64[M]")).all())

    # The first rows nearly always settle it.
    return rows.is_dated and start_months(rows.times[:99]) and start_months(rows.times)


def _count_zeros(rows: Rows) -> int:
    if "is zero" in rows.details:
        return int(np.count_nonzero(rows.details["is zero"]))
    return 0 if rows.amounts is None else int(np.count_nonzero(rows.amounts == 0))


def _huge(rows: Rows) -> Huge:
    if rows.amounts is None or len(rows) < _ENOUGH:
        return Huge()
    sizes, codes, n_layers = np.abs(rows.amounts), rows.layers.codes, len(rows.layers.texts)
    largest = np.zeros(n_layers)
    np.fmax.at(largest, codes, sizes)
    # Quantiles are slow, so a sample first clears each layer in which most amounts are within a
    # factor of HUGE of the largest. Nearly all layers are such.
    some = slice(None, None, len(rows) // 100_000 + 1)
    n_near = np.bincount(codes[some], sizes[some] > (largest / HUGE)[codes[some]], n_layers)
    is_suspect = n_near <= np.bincount(codes[some], sizes[some] > 0, n_layers) / 2 + 10
    if not is_suspect.any() and largest.max() < ALWAYS_HUGE:
        return Huge()
    suspects = np.flatnonzero(is_suspect[codes] & (sizes > 0))
    by_layer = pd.Series(sizes[suspects]).groupby(codes[suspects])
    deciles = by_layer.transform("quantile", 0.9, interpolation="lower").to_numpy()
    is_huge = (sizes[suspects] / HUGE >= deciles) & (
        by_layer.transform("size").to_numpy() >= _ENOUGH
    )
    if not len(huge := np.union1d(suspects[is_huge], np.flatnonzero(sizes >= ALWAYS_HUGE))):
        return Huge()
    row = huge[sizes[huge].argmax()]
    return Huge(len(huge), float(sizes[row]), rows.places.of_row(row))
