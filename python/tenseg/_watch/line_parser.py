"""From a watch's lines to events, by the same inference and parsing as a whole file's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any

from tenseg._base.checks import check_integer
from tenseg._base.types import Ints
from tenseg._events.columns.choice import Columns, choose_columns
from tenseg._events.columns.header import REQUIRED, Header, is_header
from tenseg._events.formats.dialect import Dialect, fields_of, find_dialect
from tenseg._events.formats.json_syntax import is_json
from tenseg._events.ledger.notes import unit_notes
from tenseg._events.ledger.repeats import has_clock
from tenseg._events.ledger.stream import batch_notes, parse_batch
from tenseg._events.ledger.summary import unit_places
from tenseg._events.options import RowOptions
from tenseg._events.parsing.conventions import Evidence
from tenseg._events.parsing.rows import Rows
from tenseg._events.parsing.table import Places, load_table
from tenseg._events.periods import Every
from tenseg._events.values.amounts import MARKS
from tenseg._events.values.zones import later_rows_to_instants
from tenseg._result.codec import require
from tenseg._watch import line_layouts
from tenseg._watch.line_layouts import JsonLayout, Layout

#: The header must be within this many lines of the top.
TITLE_LINES = 10

#: The options, and the fields of `Evidence`, that are saved.
_SETTLED = ("dayfirst", "layer", "preferred")
_TALLIES, _COUNTS = ("votes", "forms"), ("n_dates", "n_other_times")


class LineParser:
    """Remembers what earlier lines showed: the layout, the columns and the evidence of notation."""

    def __init__(
        self, options: RowOptions, every: Every, name: str, notify: Callable[[str], None]
    ) -> None:
        self._options = replace(options, bad_rows="skip")
        self._every, self._name, self._notify = every, name, notify
        self._layout: Layout | None = None
        self._columns: Columns | None = None
        self._evidence = Evidence(None, True)
        #: The instant of the latest time that had no zone.
        self._latest = 0
        self._unit_places: dict[tuple[str, str], str] = {}
        self._reported: set[str] = set()

    @property
    def options(self) -> RowOptions:
        """The options, with what has been inferred filled in."""
        votes = +self._evidence.votes
        decimal = self._options.decimal or max(votes, key=votes.__getitem__, default=None)
        return replace(self._options, decimal=decimal)

    @property
    def n_header_lines(self) -> int:
        """The lines above the first row. Until there is a header, every line may be one."""
        return TITLE_LINES if self._layout is None else self._layout.n_lines_above

    @property
    def roles(self) -> list[str]:
        """The names of the modes other than time. It is empty until the header has been read."""
        if self._columns is None:
            return []
        return ["layer"] * self._columns.has_layers + ["source", "target"]

    def parse(self, lines: list[str], above: int) -> Rows | None:
        """The lines' events, or None until there is a header. ``above`` lines come before them."""
        # A stray carriage return or NUL may spoil its own row, but must spoil no other.
        lines = [x.removesuffix("\r").replace("\r", " ").replace("\0", "\ufffd") for x in lines]
        if above < max(self.n_header_lines, 1):
            n_above = self._read_top(lines, above)
            lines, above = lines[n_above:], above + n_above
        if isinstance(self._layout, JsonLayout):
            self._widen(self._layout.widened(lines, self._options))
        if self._layout is None or self._columns is None:
            if above + len(lines) >= TITLE_LINES:
                raise ValueError(f"{self._name} has no header in its first {TITLE_LINES} lines.")
            return None
        if "time" not in dict(self._options.preferred):  # The columns are not settled yet.
            self._use(self._layout, lines)
        batch = line_layouts.split_lines(lines, above, self._layout, self._columns)
        places, plain, options = Places(self._name, "line"), self._every.plain, self._options
        table = load_table([batch], self._columns, places, plain, self._layout.delimiter)
        evidence = Evidence.of(table, options, plain).after(self._evidence)
        lead = None if options.decimal else self._evidence.lead
        rows = parse_batch(
            table, evidence, options, self._every, lead=lead, localise=self._instants
        )
        self._evidence = evidence
        self._options = replace(options, dayfirst=rows.log.options.dayfirst)
        if len(rows):
            # Rows at midnight do not show which of two columns has a clock.
            is_shown = plain or has_clock(rows) or "time" in dict(options.preferred)
            lasting = tuple(own for own in self._columns.lasting if is_shown or own[0] != "time")
            self._options = replace(self._options, preferred=lasting)
        self._report(rows)
        return rows

    def encode(self) -> dict[str, Any]:
        settled = {
            **{name: getattr(self._options, name) for name in _SETTLED},
            **{name: getattr(self._evidence, name) for name in (*_TALLIES, *_COUNTS)},
            "latest": self._latest,
        }
        return {"settled": settled, "layout": self._layout and asdict(self._layout)}

    def restore(self, saved: dict[str, Any]) -> None:
        def number(source: Any, name: str) -> int:
            return check_integer(name, source[name], -(2**62), 2**62)

        settled = dict(saved["settled"])
        if self._options.dayfirst is not None:
            settled["dayfirst"] = self._options.dayfirst
        self._options = replace(self._options, **{name: settled[name] for name in _SETTLED})
        known: dict[str, Any] = {name: number(settled, name) for name in _COUNTS}
        for name in _TALLIES:
            known[name] = Counter({key: number(settled[name], key) for key in settled[name]})
        require(known["votes"].keys() <= set(MARKS), "the decimal marks")
        self._evidence, self._latest = Evidence(None, True, **known), number(settled, "latest")
        if saved["layout"] is not None:
            self._layout = line_layouts.restore(saved["layout"])
            self._columns = self._choose(self._layout)

    def _instants(self, wall: Ints, zone: str) -> tuple[Ints, Ints]:
        instants, guessed = later_rows_to_instants(wall, zone, self._latest)
        self._latest = int(instants[-1])
        return instants, guessed

    def _read_top(self, lines: list[str], above: int) -> int:
        """Adopt any header at the top of a file, and return how many of the lines precede rows."""
        if not "".join(lines[:100]).strip():
            return 0
        keys = JsonLayout().widened(lines[:TITLE_LINES], self._options)
        if not (is_header(keys.header, self._options) or is_json("\n".join(lines[:3]))):
            return self._read_delimited_top(lines, above)
        if not keys.paths and self._layout is None:
            raise ValueError(f"{self._name} is JSON, and watch needs an object on each line.")
        if keys.paths and not isinstance(self._layout, JsonLayout):
            self._use(keys.widened(lines, self._options), lines)
        return 0

    def _read_delimited_top(self, lines: list[str], above: int) -> int:
        old = self._layout
        try:
            dialect, note = find_dialect(lines, self._options, self._name)
        except ValueError:
            if old is None and self._options.columns and len(lines) >= TITLE_LINES:
                raise
            return 0
        # A note says that the columns were guessed. A guess does not replace a known header.
        is_doubtful = note and old and old.header != dialect.header
        if (is_header(dialect.header, self._options) or self._options.columns) and not is_doubtful:
            n_above = dialect.n_lines_above
            self._use(replace(dialect, n_lines_above=n_above and above + n_above), lines[n_above:])
            if note:
                self._notify(note)
            return n_above
        if old is None and len(dialect.header) > 2 and len(lines) > 2:
            self._use(dialect)  # This raises the error that names the missing column.
        if isinstance(old, Dialect) and above + len(lines) < old.n_lines_above:
            # A new file's title may come before its header has been written.
            is_title = all(len(fields) < old.width for fields in fields_of(lines, old.delimiter))
            return len(lines) if is_title else 0
        return 0  # A rotated file with no header of its own keeps the last one.

    def _widen(self, layout: JsonLayout) -> None:
        """Adopt new JSON keys, such as a status, unless they would replace a column in use."""
        if layout == self._layout or self._columns is None:
            return
        columns, old = self._choose(layout), self._columns.positions
        kept = (*REQUIRED, "layer", "contract", "issuer")
        if all(columns.positions.get(role) == old.get(role) for role in kept):
            self._layout, self._columns = layout, columns
        elif "keys" not in self._reported:
            self._reported.add("keys")
            self._notify(
                f"{self._name} has new keys for its times, accounts or tokens, which are unused."
            )

    def _choose(self, layout: Layout, lines: Sequence[str] = ()) -> Columns:
        header = Header(layout.header, self._name, line_layouts.sampler(lines, layout))
        return choose_columns(header, self._options, self._every.plain)

    def _use(self, layout: Layout, lines: Sequence[str] = ()) -> None:
        """Adopt a layout, with the columns that earlier rows had, or else that ``lines`` show."""
        old, columns = self._columns, self._choose(layout, lines)
        had_layers = old.has_layers if old and self._options.preferred else None
        if had_layers not in (None, columns.has_layers):
            columns = self._choose(layout)  # Later values alone do not make a column the token's.
        if had_layers not in (None, columns.has_layers):
            raise ValueError(
                f"{self._name} has gained or lost its layer column since it was last read."
            )
        if old is None or old.shown != columns.shown:
            names = (f"{role}={name}" for role, name in columns.shown.items())
            self._notify(f"Columns: {', '.join(names)}.")
        self._layout, self._columns = layout, columns

    def _report(self, rows: Rows) -> None:
        """Report the rows left out of every batch, and each other kind of warning once."""
        for note in batch_notes(rows):
            self._notify(note)
        self._unit_places = unit_places(rows) | self._unit_places
        cautions = dict(rows.log.cautions)
        for note in unit_notes(self._unit_places):
            cautions["units"] = note
        if self._every.follows_wall_clock:
            cautions.pop("clock", None)
        if len(rows):
            for kind in cautions.keys() - self._reported:
                self._notify(cautions[kind])
            self._reported |= cautions.keys()
