"""From a watch's lines to events, by the same inference and parsing as a whole file's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from tenseg._events.column_roles import REQUIRED, Columns, choose_columns, is_header
from tenseg._events.formats.dialect import Dialect, fields_of, find_dialect
from tenseg._events.formats.json_records import is_json
from tenseg._events.loading import Places, load_table
from tenseg._events.options import RowOptions
from tenseg._events.periods import Every
from tenseg._events.rows import Rows, left_out_notes, parse_rows, unit_notes
from tenseg._watch import line_layouts
from tenseg._watch.line_layouts import JsonLayout, Layout
from tenseg._watch.notation import Notation

#: The header must be within this many lines of the top.
TITLE_LINES = 10


class LineParser:
    """Remembers what earlier lines showed: the layout, the columns and the notation."""

    def __init__(
        self, options: RowOptions, every: Every, name: str, notify: Callable[[str], None]
    ) -> None:
        self._options = replace(options, bad_rows="skip")
        self._every, self._name, self._notify = every, name, notify
        self._layout: Layout | None = None
        self._columns: Columns | None = None
        self._notation = Notation()
        self._unit_places: dict[tuple[str, str], str] = {}
        self._reported: set[str] = set()

    @property
    def options(self) -> RowOptions:
        """The options, with what has been inferred filled in."""
        given, notation = self._options, self._notation
        return replace(given, dayfirst=notation.dayfirst, decimal=given.decimal or notation.decimal)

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

    def parse(self, lines: list[str], above: int) -> Rows | None:
        """The lines' events, or None until there is a header. ``above`` lines come before them."""
        lines = [x.removesuffix("\r").replace("\r", " ").replace("\0", "\ufffd") for x in lines]
        if lines and above < max(self.n_header_lines, 1):
            n_above = self._read_top(lines, above)
            lines, above = lines[n_above:], above + n_above
        if isinstance(self._layout, JsonLayout):
            self._widen(self._layout.widened(lines))
        if self._layout is None or self._columns is None:
            if above + len(lines) >= TITLE_LINES:
                raise ValueError(f"{self._name} has no header in its first {TITLE_LINES} lines.")
            return None
        batch = line_layouts.split_lines(lines, above, self._layout, self._columns)
        places, plain = Places(self._name, "line"), self._every.plain
        table = load_table([batch], self._columns, places, plain, self._layout.delimiter)
        notation, options = self._notation, self._options
        conventions = notation.conventions(table, options, plain)
        weights = notation.amounts(table, options) if "weight" in table.values else None
        rows = parse_rows(table, conventions, options, self._every, weights, notation.instants)
        self._report(rows)
        return rows

    def encode(self) -> dict[str, Any]:
        settled = {**self._notation.encode(), "layer": self._options.layer}
        return {"settled": settled, "layout": self._layout and asdict(self._layout)}

    def restore(self, saved: dict[str, Any]) -> None:
        self._notation = Notation.restore(saved["settled"])
        self._options = replace(self._options, layer=saved["settled"]["layer"])
        if saved["layout"] is not None:
            self._layout = line_layouts.restore(saved["layout"])
            self._use(self._layout)

    def _read_top(self, lines: list[str], above: int) -> int:
        """Adopt any header at the top of a file, and return how many of the lines precede rows."""
        if not "".join(lines[:100]).strip():
            return 0
        keys = JsonLayout().widened(lines[:TITLE_LINES])
        if is_header(keys.header, self._options) or is_json("\n".join(lines[:3])):
            if not keys.paths and self._layout is None:
                raise ValueError(f"{self._name} is JSON, and watch needs an object on each line.")
            if keys.paths and not isinstance(self._layout, JsonLayout):
                self._use(keys.widened(lines))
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
            self._use(replace(dialect, n_lines_above=n_above and above + n_above))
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
        is_same = all(columns.positions.get(r) == old.get(r) for r in (*REQUIRED, "layer"))
        if is_same and columns.positions.get("contract") == old.get("contract"):
            self._layout, self._columns = layout, columns
        elif "keys" not in self._reported:
            self._reported.add("keys")
            self._notify(
                f"{self._name} has new keys for its times, accounts or tokens, which are unused."
            )

    def _choose(self, layout: Layout) -> Columns:
        return choose_columns(layout.header, self._options, self._name, self._every.plain)

    def _use(self, layout: Layout) -> None:
        before, self._columns = self.roles, self._choose(layout)
        if before not in ([], self.roles):
            raise ValueError(
                f"{self._name} has gained or lost its layer column since it was last read."
            )
        if self._layout is None or layout.header != self._layout.header:
            names = (f"{role}={name}" for role, name in self._columns.shown.items())
            self._notify(f"Columns: {', '.join(names)}.")
        self._layout = layout

    def _report(self, rows: Rows) -> None:
        """Report the rows left out of every batch, and each other kind of warning once."""
        for note in filter(None, [rows.log.skipped_note, *left_out_notes(rows.log.left_out)]):
            self._notify(note)
        self._unit_places = rows.unit_places() | self._unit_places
        cautions = rows.log.cautions | dict(
            zip(["units"], unit_notes(self._unit_places), strict=False)
        )
        if self._every.follows_wall_clock:
            cautions.pop("clock", None)
        for kind in cautions.keys() - self._reported:
            self._notify(cautions[kind])
        self._reported |= cautions.keys()
