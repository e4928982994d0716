"""Understanding a table's values, and naming the rows that cannot be understood."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._events.amounts import parse_amounts
from tenseg._events.labels import Labels
from tenseg._events.options import RowOptions, option
from tenseg._events.table import Places, Table, as_text
from tenseg._events.times import BAD, parse_times

#: Bad rows named one by one in a message.
_NAMED = 10


@dataclass(frozen=True)
class Rows:
    """The events of one file, frame or partition."""

    times: Ints
    is_dated: bool
    #: By role: "source", "target" and perhaps "layer".
    labels: dict[str, Labels]
    weights: Floats | None
    places: Places
    #: The options with whatever the table settled filled in, and what was chosen for each role.
    options: RowOptions
    names: dict[str, str]
    n_skipped: int
    skipped_note: str | None

    @classmethod
    def of(cls, times: Ints, labels: dict[str, Labels], weights: Floats, is_dated: bool) -> Rows:
        """Events that were read before, and so come from no file."""
        places = Places("the events", "edge", range(len(times)))
        return cls(times, is_dated, labels, weights, places, RowOptions(), {}, 0, None)

    def where(self, keep: Array) -> Rows:
        return replace(
            self,
            times=self.times[keep],
            labels={role: Labels(own.codes[keep], own.texts) for role, own in self.labels.items()},
            weights=None if self.weights is None else self.weights[keep],
            places=replace(self.places, numbers=np.asarray(self.places.numbers)[keep]),
        )

    def in_layer(self, name: str) -> Rows:
        """Rows with no layer column of their own, as one layer."""
        layer = Labels(np.zeros(len(self.times), np.int8), [name])
        return replace(self, labels={"layer": layer, **self.labels})


def parse_rows(table: Table, options: RowOptions, plain: bool | None) -> Rows:
    """``plain`` says whether times are plain numbers, or is None if that is not known."""
    times = parse_times(table, options, plain)
    roles: list[str] = [role for role in ("layer", "source", "target") if role in table.columns]
    labels = {role: Labels.parse(table.columns[role]) for role in roles}
    if "contract" in table.columns:
        labels["layer"] = labels["layer"].with_contracts(Labels.parse(table.columns["contract"]))
    faults = {"time": times.values == BAD} | {role: labels[role].is_missing() for role in roles}
    weights = decimal = None
    if "weight" in table.columns:
        weights, decimal = parse_amounts(table, options)
        faults["weight"] = ~np.isfinite(weights)

    bad = np.logical_or.reduce(list(faults.values()))
    count = int(bad.sum()) + len(table.malformed)
    note = None
    if count:
        named = _describe(table, faults, bad, plain)
        if options.bad_rows == "error":
            others = f" {count - 1:,} more row{'s are' if count > 2 else ' is'} bad." * (count > 1)
            raise ValueError(
                f"{named[0]}.{others} Mend the data, or pass {option('bad_rows', 'skip')}."
            )
        rest = f"; and {count - len(named):,} more" * (count > len(named))
        note = f"Skipped {count:,} bad row{'s' * (count > 1)}: {'; '.join(named)}{rest}."
    settled = replace(options, dayfirst=times.dayfirst, decimal=decimal)
    names = table.names | ({"encoding": table.guessed_encoding} if table.guessed_encoding else {})
    rows = Rows(
        times.values,
        times.is_dated,
        labels,
        weights,
        table.places,
        settled,
        names,
        count,
        note,
    )
    return rows.where(~bad) if bad.any() else rows


def _describe(table: Table, faults: dict[str, Array], bad: Array, plain: bool | None) -> list[str]:
    found = table.malformed[:_NAMED]
    for row in np.flatnonzero(bad)[:_NAMED].tolist():
        role = next(role for role, fault in faults.items() if fault[row])
        cell = table.columns[role].iloc[[row]]
        text = "" if cell.isna().all() else as_text(cell.iloc[0])
        kind = "a date or time" if role == "time" and not plain else "a finite number"
        if role == "time" and plain:
            kind = f"a number. If these are dates, {option('every')} needs a unit, such as 7D"
        problem = f"holds {text[:60]!r}, which is not {kind}" if text else "is empty"
        if role == "layer":
            problem += "; layer=False (--no-layers) ignores that column"
        found.append((table.places.numbers[row], f"{table.names[role]!r} {problem}"))
    if table.malformed:
        found.sort()
    return [f"{table.places.of_number(number)}: {why}" for number, why in found[:_NAMED]]
