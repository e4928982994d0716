"""Keeping the rows that the user asks for: by time, layer, account and amount."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tenseg._base.types import Array
from tenseg._events.options import RowOptions, option
from tenseg._events.parsing.rows import Rows
from tenseg._events.selection import Selection
from tenseg._events.values.labels import names_of, symbol_of, token_of


@dataclass(frozen=True)
class Filter:
    options: RowOptions
    selection: Selection
    #: The ledger's layers, if ``only`` needs them: a token may have another symbol in another part.
    layers: frozenset[str]
    tokens: frozenset[str]

    @classmethod
    def of(cls, options: RowOptions, selection: Selection, layers: Iterable[str]) -> Filter:
        known, only = frozenset(layers if options.only else ()) - {""}, set(options.only or ())
        tokens = frozenset(token_of(layer) for layer in known if names_of(layer) & only)
        return cls(options, selection, known, tokens)

    def apply(self, rows: Rows) -> Rows:
        return rows.logging(ignored=self.ignored(rows)).without(**self.reasons(rows))

    def ignored(self, rows: Rows) -> frozenset[str]:
        """The names in ``ignore`` that are among the rows' accounts."""
        if not self.options.ignore:
            return frozenset()
        names = (text for role in ("source", "target") for text in rows.labels[role].texts)
        return frozenset(self.options.ignore).intersection(names)

    def reasons(self, rows: Rows) -> dict[str, Array]:
        """The rows to leave out, by reason."""
        options, reasons = self.options, dict[str, Array]()
        if not len(rows):
            return reasons
        start, end = self.selection.bounds(rows.is_dated, options.timezone)
        if start is not None or end is not None:
            low, high = -(2**63) if start is None else start, 2**63 - 1 if end is None else end
            reasons["outside_range"] = (rows.times < low) | (rows.times >= high)
        if options.only:
            if "layer" not in rows.labels:
                raise ValueError(
                    f"{option('only')} chooses layers, and {rows.places.name} has none. Give "
                    f"their column as {option('layer')}."
                )
            kept = {layer for layer in rows.layers.texts if token_of(layer) in self.tokens}
            reasons["other_layers"] = ~rows.layers.among(kept)
        if ignore := frozenset(options.ignore or ()):
            sends, receives = (rows.labels[role].among(ignore) for role in ("source", "target"))
            reasons["ignored"] = sends | receives
        if options.min_amount is not None and rows.amounts is not None:
            reasons["below_min_amount"] = np.abs(rows.amounts) < options.min_amount
        return reasons

    def unmatched_notes(self, ignored: Collection[str]) -> Iterator[str]:
        """Warnings about names that match nothing. ``ignored`` are the accounts that were found."""
        known = {name for layer in self.layers for name in names_of(layer)}
        if names := [name for name in self.options.only or () if name not in known]:
            shown = sorted(set(map(symbol_of, self.layers)))
            # Those that differ only in case come first.
            shown.sort(key=lambda own: own.casefold() not in map(str.casefold, names))
            yield f"{option('only')} matches no layer for {_some(names)}. There are {_some(shown)}."
        if names := [name for name in self.options.ignore or () if name not in ignored]:
            yield f"{option('ignore')} matches no account for {_some(names)}."


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 5:,} more" * (len(names) > 5)
    return ", ".join(repr(name)[:100] for name in names[:5]) + more
