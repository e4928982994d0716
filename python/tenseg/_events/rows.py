"""From a loaded table to events, with a log of the rows left out and of anything guessed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tenseg._base.display import counted
from tenseg._base.types import Array, Floats, Ints
from tenseg._events.conventions import Conventions, Evidence, settle
from tenseg._events.loading import N_NAMED, Places, Table
from tenseg._events.options import RowOptions, option
from tenseg._events.periods import Every
from tenseg._events.times import Localise, Times, parse_times
from tenseg._events.values.amounts import parse_amounts
from tenseg._events.values.dates import NUMERIC_DATE
from tenseg._events.values.labels import Labels, symbol_of, token_of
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
    #: Warnings about guesses and unused columns, by kind. Only one of each kind is shown.
    cautions: dict[str, str] = field(default_factory=dict)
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
    #: By role, 64-bit values by which a repeated transfer is recognised: "hash", "amount" etc.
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
        """Put all the rows, which have no layer column, in the layer called ``name``."""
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
        """The warnings for a part that is read by itself."""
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
    """Parse a table's times and amounts, and leave out bad, failed and receiverless rows.

    ``tenseg watch`` cannot look ahead at later rows, so it passes ``weights`` that it parsed itself
    and its own way to ``localise`` times.
    """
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
        conventions.kept_in(options), names, +left_out, _cautions(table, options, times), note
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


def bad_rows_note(
    table: Table, faults: dict[str, Array], bad: Array, is_dated: bool, options: RowOptions
) -> str:
    """Raise an error for the bad rows or, if they are to be skipped, return a warning's text.

    ``faults`` marks, for each role, the rows whose value could not be read.
    """
    count = int(bad.sum()) + table.n_malformed
    named = _describe(table, faults, bad, is_dated)
    if options.bad_rows == "error":
        others = f" {count - 1:,} more row{'s are' if count > 2 else ' is'} bad." * (count > 1)
        raise ValueError(
            f"{named[0]}.{others} Mend the data, or pass {option('bad_rows', 'skip')}."
        )
    rest = f"; and {count - len(named):,} more" * (count > len(named))
    return f"Skipped {counted(count, 'bad row')}: {'; '.join(named)}{rest}."


def left_out_notes(left_out: Mapping[str, int]) -> Iterator[str]:
    if count := left_out.get("failed"):
        yield (
            f"Left out {counted(count, 'failed transaction')}, which moved nothing. To count "
            "failures, pass keep_failed=True (--keep-failed)."
        )
    if count := left_out.get("no_receiver"):
        yield f"Left out {counted(count, 'row')} with no receiver, as when a contract is created."


def unit_notes(places: Mapping[tuple[str, str], str]) -> Iterator[str]:
    """A warning if one layer mixes units. Different layers may have different units."""
    seen: dict[str, tuple[str, str]] = {}
    for (layer, unit), place in places.items():
        other, other_place = seen.setdefault(token_of(layer), (unit, place))
        # A spreadsheet shows a currency's sign on some cells and not on others.
        if other.casefold() != unit.casefold() and (
            (unit and other) or (unit + other)[0].isalpha()
        ):
            whose = f" of {symbol_of(layer)!r}" if layer else ""
            yield (
                f"Amounts{whose} are in mixed units, and were added up as they stand: "
                f"{other_place} is in {other or 'no unit'}, and {place} in {unit or 'no unit'}. "
                f"Convert them to one unit, or leave out {option('weight')}."
            )
            return


def _cautions(table: Table, options: RowOptions, times: Times) -> dict[str, str]:
    """Warnings about what was guessed or left unused in a part, by kind."""
    name, cautions = table.places.name, {"time": times.note} if times.note else {}
    if table.guessed_encoding:
        cautions["encoding"] = (
            f"{name} is not UTF-8, and was read as Windows-1252. If names look wrong, give its "
            f"{option('encoding')}."
        )
    if column := table.columns.possible_token:
        cautions["token"] = (
            f"{name} has the column {column!r}, which may say which token moved, and is not used. "
            f"Make it the layers with {option('layer')}, or say that there are none with "
            "layer=False (--no-layers)."
        )
    if len(times.guessed):
        cautions["clock"] = (
            f"{table.places.of_row(times.guessed[0])} has a time with no zone that is skipped or "
            f"repeated when the clocks change in {options.timezone}, so periods near it may look "
            f"changed. If the times are UTC, leave out {option('timezone')}."
        )
    for role, pattern in table.columns.failures.items():
        values = table.labels[role].counts().keys() - {""}
        is_understood = re.fullmatch(pattern, "0") or re.fullmatch(pattern, "1")
        if table.columns.is_chain and values == {"0", "1"} and not is_understood:
            cautions["status"] = (
                f"{name}: {table.columns.names[role]!r} holds 0 and 1, and exports differ on which "
                "is a failure, so every row counts. To leave out failures, rename it 'success' or "
                "'isError'."
            )
    return cautions


def _describe(table: Table, faults: dict[str, Array], bad: Array, is_dated: bool) -> list[str]:
    """The first bad rows, each with its place and its fault."""
    found = list(table.malformed)
    for row in np.flatnonzero(bad)[:N_NAMED].tolist():
        role = next(role for role, fault in faults.items() if fault[row])
        text = table.cell(role, row) if role in table.values else ""
        kind = "a date or time" if role == "time" else "a finite number"
        if role == "time" and not is_dated:
            kind = f"a number. If these are dates, {option('every')} needs a unit, such as 7D"
        problem = f"holds {text[:60]!r}, which is not {kind}" if text else "is empty"
        if role == "time" and is_dated and re.match(NUMERIC_DATE, text):
            problem += " in any known order of day and month (--dayfirst, --monthfirst)"
        if role == "layer":
            problem += "; layer=False (--no-layers) ignores that column"
        found.append((table.places.numbers[row], f"{table.columns.names[role]!r} {problem}"))
    if table.malformed:
        found.sort()
    return [f"{table.places.of_number(number)}: {why}" for number, why in found[:N_NAMED]]
