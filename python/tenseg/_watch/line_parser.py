"""From a watch's lines to events, by the same inference and parsing as a whole file's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any, cast

from tenseg._base.checks import check_integer
from tenseg._base.types import Ints
from tenseg._events.columns.choice import Columns, choose_columns
from tenseg._events.columns.header import REQUIRED, Header, is_header
from tenseg._events.formats.dialect import Dialect, fields_of, find_dialect
from tenseg._events.formats.json_syntax import is_json
from tenseg._events.ledger.notes import unit_notes
from tenseg._events.ledger.stream import batch_notes, finish_batch
from tenseg._events.ledger.summary import unit_places
from tenseg._events.options import RowOptions
from tenseg._events.parsing.conventions import Evidence, settle
from tenseg._events.parsing.parse import parse_rows
from tenseg._events.parsing.rows import Rows
from tenseg._events.parsing.table import Places, load_table
from tenseg._events.periods import Every
from tenseg._events.values.amounts import MARKS
from tenseg._events.values.zones import later_rows_to_instants
from tenseg._result.codec import typed
from tenseg._watch import line_layouts
from tenseg._watch.line_layouts import JsonLayout, Layout

#: The header must be within this many lines of the top.
TITLE_LINES = 10


class LineParser:
    """Remembers what earlier lines showed: the layout, the columns and the evidence of notation."""

    def __init__(
        self, options: RowOptions, every: Every, name: str, notify: Callable[[str], None]
    ) -> None:
        self._options = replace(options, bad_rows="skip")
        self._every, self._name, self._notify = every, name, notify
        self._layout: Layout | None = None
        self._columns: Columns | None = None
        #: The names of the required columns, once the first rows under a header have shown them.
        self._names: dict[str, str] = {}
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
        has_layers = self._columns.positions.keys() & {"layer", "contract"}
        return ["layer"] * bool(has_layers) + ["source", "target"]

    def parse(self, lines: list[str], above: int, layers: Iterable[str] = ()) -> Rows | None:
        """The lines' events, or None until there is a header.

        ``above`` lines come before them, and had these ``layers``.
        """
        is_first = not self._names
        lines = [x.removesuffix("\r").replace("\r", " ").replace("\0", "\ufffd") for x in lines]
        if lines and above < max(self.n_header_lines, 1):
            n_above = self._read_top(lines, above)
            lines, above = lines[n_above:], above + n_above
        if isinstance(self._layout, JsonLayout):
            self._widen(self._layout.widened(lines, self._options))
        if self._layout is None or self._columns is None:
            if above + len(lines) >= TITLE_LINES:
                raise ValueError(f"{self._name} has no header in its first {TITLE_LINES} lines.")
            return None
        if not self._names:
            self._use(self._layout, lines)
        batch = line_layouts.split_lines(lines, above, self._layout, self._columns)
        places, plain, options = Places(self._name, "line"), self._every.plain, self._options
        table = load_table([batch], self._columns, places, plain, self._layout.delimiter)
        # Whether a column of tokens stays empty cannot be known yet, so it always makes layers.
        evidence = Evidence.of(table, options, plain).after(self._evidence)
        (conventions,), _ = settle([evidence], options)
        rows = parse_rows(table, conventions, options, self._every, self._instants)
        self._evidence = evidence
        self._options = replace(options, dayfirst=rows.log.options.dayfirst)
        rows, wanted = finish_batch(rows, layers)
        self._report(rows)
        for note in wanted.unmatched_notes(rows.log.ignored) if is_first and self._names else ():
            self._notify(f"So far, {note}")
        return rows

    def encode(self) -> dict[str, Any]:
        settled = {
            "dayfirst": self._options.dayfirst,
            "votes": {mark: self._evidence.votes[mark] for mark in MARKS},
            "n_dates": self._evidence.n_dates,
            "n_other_times": self._evidence.n_other_times,
            "latest": self._latest,
            "layer": self._options.layer,
            "columns": self._names,
        }
        return {"settled": settled, "layout": self._layout and asdict(self._layout)}

    def restore(self, saved: dict[str, Any]) -> None:
        def number(source: Any, name: str) -> int:
            return check_integer(name, source[name], -(2**62), 2**62)

        settled, given = saved["settled"], self._options.dayfirst
        votes = Counter({mark: number(settled["votes"], mark) for mark in MARKS})
        counts = number(settled, "n_dates"), number(settled, "n_other_times")
        self._evidence, self._latest = (
            Evidence(None, True, {}, votes, {}, *counts),
            number(settled, "latest"),
        )
        dayfirst = settled["dayfirst"] if given is None else given
        self._options = replace(self._options, layer=settled["layer"], dayfirst=dayfirst)
        if saved["layout"] is not None:
            self._layout, names = line_layouts.restore(saved["layout"]), settled["columns"]
            self._names = {role: typed(names[role], str) for role in REQUIRED if names}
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
        if is_header(keys.header, self._options) or is_json("\n".join(lines[:3])):
            if not keys.paths and self._layout is None:
                raise ValueError(f"{self._name} is JSON, and watch needs an object on each line.")
            if keys.paths and not isinstance(self._layout, JsonLayout):
                self._use(keys.widened(lines, self._options), lines)
            return 0
        try:
            dialect, note = find_dialect(lines, self._options, self._name)
        except ValueError:
            if self._layout is None and self._options.columns and len(lines) >= TITLE_LINES:
                raise
            return 0
        is_guess = note and self._layout and self._layout.header != dialect.header
        if (is_header(dialect.header, self._options) or self._options.columns) and not is_guess:
            n_above = dialect.n_lines_above
            self._use(replace(dialect, n_lines_above=n_above and above + n_above), lines[n_above:])
            if note:
                self._notify(note)
            return n_above
        if self._layout is None and len(dialect.header) > 2 and len(lines) > 2:
            self._use(dialect)  # This raises the error that names the missing column.
        if isinstance(old := self._layout, Dialect) and above + len(lines) < old.n_lines_above:
            # A new file's title may come before its header has been written.
            widths = map(len, fields_of(lines, old.delimiter))
            return len(lines) * all(width < old.width for width in widths)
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

    def _choose(self, layout: Layout) -> Columns:
        """By the header alone, so that every run with one state file chooses alike."""
        options = replace(self._options, **cast(Any, self._names))
        return choose_columns(Header(layout.header, self._name), options, self._every.plain)

    def _use(self, layout: Layout, lines: Sequence[str] = ()) -> None:
        """Adopt a layout. The first of its ``lines`` that are rows settle the required columns."""
        is_new = self._layout is None or layout.header != self._layout.header
        self._names = {} if is_new else self._names
        if not self._names and (sample := line_layouts.sampler(lines, layout)):
            header = Header(layout.header, self._name, sample)
            found = choose_columns(header, self._options, self._every.plain)
            self._names = {role: found.names[role] for role in REQUIRED}
            self._warn_once({k: text for k, text in found.cautions.items() if k != "token"})
        before, old, self._columns = self.roles, self._columns, self._choose(layout)
        if before not in ([], self.roles):
            raise ValueError(
                f"{self._name} has gained or lost its layer column since it was last read."
            )
        if is_new or old is None or old.shown != self._columns.shown:
            names = (f"{role}={name}" for role, name in self._columns.shown.items())
            self._notify(f"Columns: {', '.join(names)}.")
        self._layout = layout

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
        self._warn_once(cautions if self._names else {})

    def _warn_once(self, cautions: dict[str, str]) -> None:
        for kind in cautions.keys() - self._reported:
            self._notify(cautions[kind])
        self._reported |= cautions.keys()
