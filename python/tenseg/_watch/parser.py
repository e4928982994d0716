"""From a watch's lines to events, by the same inference and parsing as a whole file's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from tenseg._base.checks import check_choice
from tenseg._events.columns import Columns, choose_columns, is_header
from tenseg._events.formats.delimited import find_dialect
from tenseg._events.formats.dialect import DELIMITERS, Dialect
from tenseg._events.formats.json_text import is_json
from tenseg._events.formats.splitting import split
from tenseg._events.formats.text import Lines
from tenseg._events.notes import left_out_notes, unit_notes
from tenseg._events.options import RowOptions
from tenseg._events.periods import Every
from tenseg._events.rows import Rows, parse_alone
from tenseg._events.table import Places, load_table
from tenseg._result.codec import texts, typed

#: So many lines may come before the header.
TITLE_LINES = 10


class Parser:
    """Remembers what earlier lines showed: the dialect, the date order and the decimal mark."""

    def __init__(
        self, options: RowOptions, every: Every, name: str, say: Callable[[str], None]
    ) -> None:
        self.options = replace(options, bad_rows="skip")
        self._every, self._name, self._say = every, name, say
        self._dialect: Dialect | None = None
        self._columns: Columns | None = None
        self._unit_places: dict[tuple[str, str], str] = {}
        self._said: set[str] = set()

    @property
    def roles(self) -> list[str]:
        """The modes but time; none until the header has been read."""
        if self._columns is None:
            return []
        has_layers = self._columns.positions.keys() & {"layer", "contract"}
        return ["layer"] * bool(has_layers) + ["source", "target"]

    def parse(self, lines: list[str], above: int) -> Rows | None:
        """None while there is no header."""
        lines = [
            line.removesuffix("\r").replace("\r", " ").replace("\0", "\ufffd") for line in lines
        ]
        if lines and above < TITLE_LINES and (self._dialect is None or not above):
            n_above = self._read_header(lines)
            lines, above = lines[n_above:], above + n_above
        if self._dialect is None or self._columns is None:
            if above + len(lines) >= TITLE_LINES:
                raise ValueError(f"{self._name} has no header in its first {TITLE_LINES} lines.")
            return None
        block = Lines.of("".join(f"{line}\n" for line in lines).encode(errors="replace"), above)
        # A row to a line, so that a broken quote costs one row wherever a batch happens to end.
        batch, _ = split(block, self._dialect, self._columns, one_line_rows=True)
        places, plain = Places(self._name, "line"), self._every.plain
        table = load_table([batch], self._columns, places, plain, self._dialect.delimiter)
        # Whether a column of tokens stays empty cannot be known yet, so it always makes layers.
        rows = parse_alone(table, self.options, self._every, has_layers=True)
        self.options = rows.log.options
        self._report(rows)
        return rows

    def encode(self) -> dict[str, Any]:
        settled = {name: getattr(self.options, name) for name in ("dayfirst", "decimal", "layer")}
        return {"settled": settled, "layout": self._dialect and asdict(self._dialect)}

    def restore(self, saved: dict[str, Any]) -> None:
        settled = {name: saved["settled"][name] for name in ("dayfirst", "decimal", "layer")}
        self.options = replace(self.options, **settled)
        if (layout := saved["layout"]) is not None:
            self._dialect = Dialect(
                check_choice("The delimiter", layout["delimiter"], DELIMITERS),
                texts(layout["header"]),
                typed(layout["n_lines_above"], int),
                typed(layout["has_comments"], bool),
            )
            self._use(self._dialect)

    def _read_header(self, lines: list[str]) -> int:
        """Take up any header at the top of a file, and count the lines above its rows."""
        if not "".join(lines[:100]).strip():
            return 0
        if is_json("\n".join(lines[:3])):
            raise ValueError(f"{self._name} is JSON, and watch follows delimited text.")
        dialect, note = find_dialect(lines, self.options, self._name)
        if not is_header(dialect.header, self.options) and not self.options.columns:
            if self._dialect is None and len(dialect.header) > 2 and not dialect.has_comments:
                self._use(dialect)  # This raises, and says which column is missing.
            return 0
        if note and self._dialect and self._dialect.header != dialect.header:
            return 0  # A rotated file with no header of its own keeps the last one.
        self._use(dialect)
        if note:
            self._say(note)
        return dialect.n_lines_above

    def _use(self, dialect: Dialect) -> None:
        before = self.roles
        self._columns = choose_columns(dialect.header, self.options, self._name, self._every.plain)
        if before not in ([], self.roles):
            raise ValueError(
                f"{self._name} has gained or lost its layer column since it was last read."
            )
        if dialect != self._dialect:
            names = (f"{role}={name}" for role, name in self._columns.shown.items())
            self._say(f"Columns: {', '.join(names)}.")
        self._dialect = dialect

    def _report(self, rows: Rows) -> None:
        for note in filter(None, [rows.log.skipped_note, *left_out_notes(rows.log.left_out)]):
            self._say(note)
        self._unit_places = rows.unit_places() | self._unit_places
        doubts = rows.log.doubts | dict(zip(["units"], unit_notes(self._unit_places), strict=False))
        if self._every.follows_wall_clock:
            doubts.pop("clock", None)
        for kind in doubts.keys() - self._said:
            self._say(doubts[kind])
        self._said |= doubts.keys()
