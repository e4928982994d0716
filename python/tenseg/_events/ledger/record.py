"""`Ledger`: the finished rows of every part, with an account of how they were read."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from tenseg._events.ledger.filters import Filter
from tenseg._events.ledger.notes import REASONS, huge_notes, left_out_notes, unit_notes
from tenseg._events.ledger.summary import Summary
from tenseg._events.values.label_notes import lookalike_note, rounding_note
from tenseg._events.values.labels import in_order, one_per_token
from tenseg._events.values.numbering import add_tallies

_UNSHOWN = ("bad_rows", "preferred")

#: Settings give a longer list of ignored accounts by its length, as pandas copies them often.
_LONGEST_LIST = 100


@dataclass(frozen=True)
class Ledger:
    """It has at least one row, and its times are all dates or all plain numbers."""

    #: `Rows`, or Dask's promises of them. What builds from them may pop each, to free its memory.
    parts: list[Any]
    summaries: list[Summary]
    filter: Filter
    #: What to call the input, and any warnings about it as a whole.
    names: list[str]
    notes: list[str]
    #: Whether the parts are Dask's.
    is_partitioned: bool = False

    def __post_init__(self) -> None:
        if not self.filled:
            raise ValueError(f"There are no events: {self._why_empty()}")
        first = self.filled[0]
        for other in (summary for summary in self.filled if summary.is_dated != first.is_dated):
            dated, plain = (first, other) if first.is_dated else (other, first)
            raise ValueError(
                f"The times of {dated.name} are dates, and those of {plain.name} count blocks or "
                "steps, so they cannot be read together."
            )

    @cached_property
    def filled(self) -> list[Summary]:
        return [summary for summary in self.summaries if summary.n_kept]

    @property
    def n_kept(self) -> int:
        return sum(summary.n_kept for summary in self.summaries)

    @cached_property
    def left_out(self) -> Counter[str]:
        return sum((summary.log.left_out for summary in self.summaries), Counter())

    def accounts(self, top: int | None = None) -> list[str]:
        """All the accounts, or the busiest, in order."""
        tally = add_tallies(*(summary.accounts for summary in self.filled))
        accounts = in_order(tally.texts)
        if not top:
            return accounts
        counts = dict(zip(tally.texts, tally.counts.tolist(), strict=True))
        return in_order(sorted(accounts, key=lambda name: -counts[name])[:top])

    def layers(self) -> list[str]:
        """A layer for each token, under its latest symbol, in order."""
        layers = sorted((time, name) for s in self.filled for name, time in s.layers.items())
        return one_per_token(name for _, name in layers)

    def name_tags(self) -> dict[str, str]:
        """What the input's own columns call the accounts."""
        return {k: tag for summary in self.summaries for k, tag in summary.log.name_tags.items()}

    def warnings(self, labels: dict[str, pd.Index], needs_hours: bool = True) -> list[str]:
        """``labels`` are the layers and accounts as they are shown."""
        logs = [summary.log for summary in self.summaries]
        # Of each kind, the first part's is kept.
        cautions = {kind: text for log in reversed(logs) for kind, text in log.cautions.items()}
        if not needs_hours:
            cautions.pop("clock", None)  # A time that is ambiguous by an hour has a known day.
        overlap = cautions.pop("overlap", "")
        notes = [*self.notes, *cautions.values(), *filter(None, (log.skipped_note for log in logs))]
        notes += left_out_notes(self.left_out, overlap)
        notes += self._unmatched_notes()
        notes += unit_notes({k: v for s in self.summaries for k, v in s.unit_places.items()})
        notes += huge_notes(self.summaries)
        for mode, noun in ("layer", "layers"), ("source", "accounts"):
            notes += lookalike_note(labels[mode], noun) if mode in labels else []
        return notes + rounding_note(labels["source"])

    def settings(self, n_used: int) -> dict[str, Any]:
        """What was read and how, in plain values that can be saved and shown."""
        settings: dict[str, Any] = {"data": self.names}
        used = [vars(s.log.options) | s.log.names for s in self.summaries if s.n_read]
        for name in dict.fromkeys(name for own in used for name in own if name not in _UNSHOWN):
            values = list(dict.fromkeys(own[name] for own in used if own.get(name) is not None))
            if not values or (name, values) == ("keep_failed", [False]):
                continue
            if isinstance(values[0], tuple):  # An option that is a list, which all parts share.
                settings[name] = list(values[0])
            else:  # The parts may differ, as in the names of their columns.
                settings[name] = values if len(values) > 1 else values[0]
        if len(settings.get("ignore", ())) > _LONGEST_LIST:
            settings["ignore"] = f"{len(settings['ignore']):,} accounts"
        for name in "start", "end", "top", "binary", "normalise":
            if (value := getattr(self.filter.selection, name)) is not None and value is not False:
                settings[name] = value if isinstance(value, int) else str(value)
        n_read = self.n_kept + self.left_out.total()
        left = self.left_out + Counter(outside_top=self.n_kept - n_used)
        counts = {"read": n_read, "used": n_used} | {r: left[r] for r in REASONS if left[r]}
        return settings | {f"rows_{name}": count for name, count in counts.items()}

    def _unmatched_notes(self) -> list[str]:
        ignored = frozenset[str]().union(*(summary.log.ignored for summary in self.summaries))
        return list(self.filter.unmatched_notes(ignored))

    def _why_empty(self) -> str:
        if not (total := self.left_out.total()):
            return f"{self.summaries[0].name} has no rows."
        asked = {
            "outside_range": "between start and end",
            "other_layers": "in the layers of only",
            "ignored": "between accounts that are not ignored",
            "below_min_amount": "as large as min_amount",
        }
        if tests := [words for reason, words in asked.items() if self.left_out[reason]]:
            why = f"none of the {total:,} is {' and '.join(tests)}."
            return " ".join([why, *self._unmatched_notes()])
        skipped = [s.log.skipped_note for s in self.summaries if s.log.skipped_note]
        return " ".join([*skipped[:1], *left_out_notes(self.left_out)])
