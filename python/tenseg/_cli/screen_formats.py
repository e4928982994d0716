"""The result of ``tenseg screen`` as a table, JSON or CSV."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tenseg._base.display import aligned, counted, p_value_text, percentage, printable
from tenseg._base.short_names import ShortNames
from tenseg._cli.formats import csv_text, json_text
from tenseg._cli.shares import shares_table
from tenseg._result.saved_labels import plain_values

_SHARE = "round_trip_share"

#: The most layers in the table of round trips.
_MOST_WASHED = 5

#: The longest name of a layer in the table.
_WIDEST = 40


@dataclass(frozen=True)
class Screened:
    """What the command found: the table of `tenseg.screen`, with a column of identifiers."""

    table: Any
    #: From `ranked_shares`; empty if there was nothing to follow.
    shares: list[dict[str, Any]]
    #: What was asked for. The table has only that kind, but is not cut to the limit.
    kind: str | None
    limit: int | None

    @cached_property
    def washed(self) -> list[dict[str, Any]]:
        """The layers with round trips, by their share times the log of those transfers' number."""
        some = (own for own in self.shares if own["round_trip_transfers"])
        return sorted(some, key=lambda own: -own["share"] * math.log(own["round_trip_transfers"]))

    def as_json(self, settings: Mapping[str, Any], notes: Sequence[str]) -> str:
        rows = list(map(plain_values, self._rows(self.limit)))
        document = {"findings": rows, "layers": self.shares, "settings": settings, "notes": notes}
        return json_text(document)

    def as_csv(self) -> str:
        """Unless rows were picked out, a layer with no finding still gets a row for its share."""
        rows = self._rows(self.limit)
        if self.kind is None and self.limit is None:
            listed = {row["layer"] for row in rows}
            rows += [{"layer": k, _SHARE: v} for k, v in self._share_of.items() if k not in listed]
        columns = [*self.table.columns.drop("id"), *[_SHARE] * bool(self.shares), "id"]
        return csv_text(columns, (map(row.get, columns) for row in rows))

    def as_text(self, limit: int, notes: Sequence[str], commands: Sequence[str]) -> str:
        table, n_spikes = self.table, int((self.table["kind"] == "spike").sum())
        lines = [f"{counted(len(table) - n_spikes, 'change')} and {counted(n_spikes, 'spike')}"]
        if self.kind:
            lines = [f"{counted(len(table), 'finding')} of the kind {self.kind}"]
        if n_layers := table["layer"].nunique():
            lines[0] += f" in {counted(n_layers, 'layer')}"
        if len(table):
            lines.append(aligned(self._cells(limit)))
        if len(table) > limit:
            lines.append(f"--format csv or json also has the other {len(table) - limit:,}.")
        lines += map(printable, notes)
        if self.washed:
            lines += ["", shares_table(self.washed, _MOST_WASHED)]
        if commands:
            lines += ["", "To look closer:", *(f"  {command}" for command in commands)]
        return "\n".join(lines)

    @cached_property
    def _share_of(self) -> dict[Any, float | None]:
        """A layer with no volume has no share of it."""
        return {own.get("layer"): own["share"] if own["volume"] else None for own in self.shares}

    def _rows(self, limit: int | None) -> list[dict[str, Any]]:
        rows = self.table.iloc[:limit].to_dict("records")
        for row in rows:
            row["p_value"] = None if math.isnan(row["p_value"]) else row["p_value"]
            row |= {_SHARE: self._share_of[row["layer"]]} if self.shares else {}
        return rows

    def _cells(self, limit: int) -> list[list[str]]:
        short = ShortNames(self.table["layer"].unique())
        header = ["layer", "kind", "time", "p-value", *["round trips"] * bool(self.shares)]
        rows = [
            [
                "all" if row["layer"] is None else short(row["layer"], _WIDEST),
                row["kind"],
                printable(row["start"] if row["time"] is None else row["time"]),
                "" if row["p_value"] is None else p_value_text(row["p_value"]),
                *["" if row.get(_SHARE) is None else percentage(row[_SHARE])] * bool(self.shares),
                row["id"],
                printable(row["summary"]),
            ]
            for row in self._rows(limit)
        ]
        return [[*header, "id", "what happened"], *rows]
