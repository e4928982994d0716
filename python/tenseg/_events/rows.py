"""From a table to events: parsing its values, and leaving out or naming the rows that are none."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._events.conventions import Conventions, Evidence, settle
from tenseg._events.loading import Places, Table
from tenseg._events.notes import bad_rows_note, doubts_about, left_out_notes, unit_notes
from tenseg._events.options import RowOptions
from tenseg._events.periods import Every
from tenseg._events.times import Localise, parse_times
from tenseg._events.values.amounts import parse_amounts
from tenseg._events.values.labels import Labels
from tenseg._events.values.zones import BAD, rows_to_instants


@dataclass(frozen=True)
class Log:
    """How one part was read."""

    #: The options, with whatever was inferred filled in.
    options: RowOptions = field(default_factory=RowOptions)
    #: The column for each role, and any encoding that was guessed.
    names: dict[str, str] = field(default_factory=dict)
    #: How many rows were "skipped" as bad, "failed", had "no_receiver" or were "repeated".
    left_out: Counter[str] = field(default_factory=Counter)
    #: Doubts about the part's columns, by their kind. One of each kind is enough for all parts.
    doubts: dict[str, str] = field(default_factory=dict)
    skipped_note: str | None = None


@dataclass(frozen=True)
class Rows:
    """The events of one part."""

    #: Instants, in microseconds since 1970, if ``is_dated``; otherwise plain numbers.
    times: Ints
    is_dated: bool
    #: By role: "source", "target" and perhaps "layer".
    labels: dict[str, Labels]
    weights: Floats | None
    places: Places
    log: Log = field(default_factory=Log)
    #: The unit of each weight, if any has one.
    units: Labels | None = None
    #: By role, 64-bit values that tell one transfer from another: "hash", "amount" and so on.
    details: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, times: Ints, labels: dict[str, Labels], weights: Floats, is_dated: bool) -> Rows:
        """Events that were read before, and so come from no file."""
        places = Places("the events", "edge", range(len(times)))
        return cls(times, is_dated, labels, weights, places)

    def where(self, keep: Array) -> Rows:
        return replace(
            self,
            times=self.times[keep],
            labels={role: Labels(own.codes[keep], own.texts) for role, own in self.labels.items()},
            weights=None if self.weights is None else self.weights[keep],
            places=replace(self.places, numbers=np.asarray(self.places.numbers)[keep]),
            units=self.units and Labels(self.units.codes[keep], self.units.texts),
            details={role: values[keep] for role, values in self.details.items()},
        )

    def in_layer(self, name: str) -> Rows:
        """Rows with no layer column of their own, as one layer."""
        return replace(
            self, labels={"layer": Labels.constant(name, len(self.times)), **self.labels}
        )

    def unit_places(self) -> dict[tuple[str, str], str]:
        """For each layer and unit, the first row that has them, with an amount other than 0."""
        if self.units is None or self.weights is None:
            return {}
        layers = self.labels.get("layer") or Labels.constant("", len(self.times))
        rows, width = np.flatnonzero(self.weights), len(self.units.texts)
        pairs = layers.codes[rows].astype(np.int64) * width + self.units.codes[rows]
        pairs, firsts = np.unique(pairs, return_index=True)
        return {
            (layers.texts[pair // width], self.units.texts[pair % width]): self.places.of_row(row)
            for pair, row in zip(pairs.tolist(), rows[firsts], strict=True)
        }

    @property
    def notes(self) -> list[str]:
        """What to say of a part that is read by itself."""
        notes = [*filter(None, [self.log.skipped_note]), *left_out_notes(self.log.left_out)]
        return [*notes, *unit_notes(self.unit_places())]


def parse_alone(table: Table, options: RowOptions, every: Every, has_layers: bool) -> Rows:
    """Infer the conventions from one table, and parse it. Earlier rows may have had layers."""
    (conventions,), _ = settle([Evidence.of(table, options, every.plain)], options)
    conventions = replace(conventions, has_layers=conventions.has_layers or has_layers)
    return parse_rows(table, conventions, options, every)


def parse_rows(
    table: Table,
    conventions: Conventions,
    options: RowOptions,
    every: Every | None,
    weights: Floats | None = None,
    localise: Localise = rows_to_instants,
) -> Rows:
    """A watch, which cannot see later rows, reads the ``weights`` and places local times itself."""
    times = parse_times(table, conventions, options, every, localise)
    labels = _labels(table, conventions)
    faults = {"time": times.values == BAD} | {r: own.is_missing() for r, own in labels.items()}
    if weights is None and "weight" in table.values:
        weights = parse_amounts(table.values["weight"], conventions.decimal or ".")
    if weights is not None:
        faults["weight"] = ~np.isfinite(weights)

    failed = _failed(table)
    no_receiver = faults["target"] & ~(faults["time"] | faults["source"] | failed)
    no_receiver &= table.columns.may_lack_receiver
    bad = np.logical_or.reduce(list(faults.values())) & ~(failed | no_receiver)
    left_out = Counter(
        skipped=int(bad.sum()) + table.n_malformed,
        failed=int(failed.sum()),
        no_receiver=int(no_receiver.sum()),
    )
    note = None
    if left_out["skipped"]:
        note = bad_rows_note(table, faults, bad, times.is_dated, options)

    names = table.columns.shown
    contract = names.pop("contract", None)
    if "layer" not in labels:
        names.pop("layer", None)
    elif contract:
        names["contract" if "layer" in names else "layer"] = contract
    if table.guessed_encoding:
        names["encoding"] = table.guessed_encoding
    log = Log(
        conventions.kept_in(options), names, +left_out, doubts_about(table, options, times), note
    )
    units, details = table.labels.get("unit"), _details(table, conventions)
    rows = Rows(times.values, times.is_dated, labels, weights, table.places, log, units, details)
    return rows.where(~(bad | failed | no_receiver)) if +left_out else rows


def _labels(table: Table, conventions: Conventions) -> dict[str, Labels]:
    layer, contract = table.labels.get("layer"), table.labels.get("contract")
    if contract:
        layer = (layer or Labels.constant("", len(table))).with_contracts(contract)
    labels = {role: table.labels[role] for role in ("source", "target")}
    return {"layer": layer, **labels} if layer and conventions.has_layers else labels


def _failed(table: Table) -> Array:
    failed = np.zeros(len(table), bool)
    for role, pattern in table.columns.failures.items():
        failed |= table.labels[role].where(re.compile(f"(?is:{pattern})").fullmatch)
    return failed


def _details(table: Table, conventions: Conventions) -> dict[str, Array]:
    amounts = []
    for role in table.values.keys() & {"amount", "amount out"}:
        values = parse_amounts(table.values[role], conventions.decimal or ".")
        if (unread := np.isnan(values)).any():
            values[unread] = parse_amounts(table.values[role], ",")[unread]
        amounts.append(values)
    if not amounts:
        return table.digests
    return table.digests | {"amount": np.nan_to_num(np.fmax.reduce(amounts))}
