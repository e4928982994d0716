"""Lines in, alarms out, with everything between them saved in one file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from tenseg._base.checks import check_choice, check_integer
from tenseg._base.text import counted
from tenseg._events.columns import choose_columns, is_header
from tenseg._events.labels import in_order
from tenseg._events.options import RowOptions
from tenseg._events.periods import Every, Periods
from tenseg._events.rows import Rows, parse_rows
from tenseg._events.selection import Selection
from tenseg._events.table import HEADER_ROWS, from_records
from tenseg._events.text import DELIMITERS, Layout, find_layout, split
from tenseg._monitor import Alarm, Monitor, storage
from tenseg._monitor.ledger import blank_grid
from tenseg._monitor.snapshot import Snapshot
from tenseg._result import codec
from tenseg._result.codec import require, texts, typed
from tenseg._watch.lines import Batch, Position
from tenseg._watch.settings import Settings
from tenseg._watch.tally import Tally

#: So many lines may come before the header.
_TITLE_LINES = 10


class Watcher:
    def __init__(
        self, path: Path, settings: Settings, name: str, say: Callable[[str], None]
    ) -> None:
        self._path, self._settings, self._name, self._say = path, settings, name, say
        self._every = Every.parse(settings.every)
        self._options = replace(settings.rows, bad_rows="skip")
        self._monitor: Monitor | None = None
        self._layout: Layout | None = None
        self._origin: int | None = None
        self._roles: list[str] = []
        self._n_bad = 0
        self._tally = Tally(settings.grace, settings.history)
        self.position = Position()
        if path.exists():
            self._load()

    def take(self, batch: Batch) -> Iterator[Alarm]:
        """Yield the alarms that new lines raise, and only then save, so that none can be lost."""
        lines, above, position = batch
        if lines and above < _TITLE_LINES and (self._layout is None or not above):
            top = lines[:HEADER_ROWS]
            layout = find_layout(top, self._options, self._name) if "".join(top).strip() else None
            has_header = layout is not None and is_header(layout.header, self._options)
            if layout and (has_header or self._options.columns):
                self._use(layout)
                lines, above = lines[layout.n_lines_above :], above + layout.n_lines_above
            elif layout and self._layout is None and len(layout.header) > 2:
                self._use(layout)  # This raises, and says which column is missing.
        if self._layout is not None:
            yield from self._count(self._parse(self._layout, lines, above))
        elif position.n_lines >= _TITLE_LINES:
            raise ValueError(f"{self._name} has no header in its first {_TITLE_LINES} lines.")
        self.position = position
        self._save()

    def status(self) -> str:
        tally = self._tally
        counts = (
            f"{counted(tally.n_counted, 'event')} counted, {tally.n_late:,} late, "
            f"{tally.n_stray:,} stray, {counted(self._n_bad, 'bad row')}"
        )
        counts += f", {len(tally.waiting)} waiting for later rows" if tally.waiting else ""
        if self._monitor:
            return f"{counts}; {counted(self._monitor.n_seen, 'period')} closed."
        gathered = 0 if tally.latest is None else tally.latest - min(tally.open)
        return f"{counts}; gathering history: {gathered:,} of {tally.history:,} periods."

    def _use(self, layout: Layout) -> None:
        chosen = choose_columns(layout.header, self._options, self._name)
        roles: list[str] = [role for role in ("layer", "source", "target") if role in chosen]
        if self._roles not in ([], roles):
            raise ValueError(
                f"{self._name} has gained or lost its layer column since it was last read."
            )
        if layout != self._layout:
            names = (f"{role}={layout.header[i]}" for role, i in chosen.items())
            self._say(f"Columns: {', '.join(names)}.")
        self._layout, self._roles = layout, roles

    def _parse(self, layout: Layout, lines: list[str], above: int) -> Rows:
        # A line at a time, so that a broken quote costs one row wherever a batch happens to end.
        records = (
            r for n, line in enumerate(lines, above) for r in split([line], layout.delimiter, n)
        )
        table = from_records(
            records, layout.header, self._options, self._name, delimiter=layout.delimiter
        )
        rows = parse_rows(table, self._options, self._every.is_plain)
        if len(rows.times) and rows.is_dated == self._every.is_plain:
            raise ValueError(
                f"The times are dates, so --every needs a unit, not {self._every.text}."
            )
        if rows.n_skipped >= _TITLE_LINES and not len(rows.times) and not self._tally.n_counted:
            raise ValueError(f"No row of {self._name} can be read. {rows.skipped_note}")
        self._options, self._n_bad = rows.options, self._n_bad + rows.n_skipped
        if rows.skipped_note:
            self._say(rows.skipped_note)
        return rows

    def _count(self, rows: Rows) -> Iterator[Alarm]:
        if not len(rows.times):
            return
        if self._origin is None:
            self._origin = Periods.starting(self._every, int(rows.times[0])).origin
        periods, tally = Periods(self._every, self._origin), self._tally
        columns = [
            np.array(rows.labels[r].texts, object)[rows.labels[r].codes] for r in self._roles
        ]
        weights = np.ones(len(rows.times)) if rows.weights is None else rows.weights
        before = tally.n_late, tally.n_stray
        edges = zip(*columns, strict=True)
        for event in zip(periods.index(rows.times).tolist(), edges, weights.tolist(), strict=True):
            for closed in tally.add(event):
                if alarm := self._close(tally.take(closed, periods, self._roles), periods, closed):
                    yield alarm
        if late := tally.n_late - before[0]:
            self._say(
                f"{counted(late, 'late event')} came after the period had closed, and did not "
                "count. Rows must be in time order, give or take --grace periods."
            )
        if strays := tally.n_stray - before[1]:
            self._say(f"{counted(strays, 'event')} had a stray time, and did not count.")

    def _close(self, rows: Rows, periods: Periods, closed: range) -> Alarm | None:
        start, settings = periods.start(closed.start), self._settings
        if self._monitor and (ledger := self._monitor._now.ledger):
            return self._monitor._update_rows(rows, int(ledger.grid.periods.index(start)))
        labels = {role: column.texts for role, column in rows.labels.items()}
        grid = blank_grid(
            Selection(self._every, binary=settings.binary, normalise=settings.normalise),
            Periods.starting(self._every, start, start),
            in_order(labels["layer"]) if "layer" in labels else None,
            in_order({*labels["source"], *labels["target"]}),
        )
        grid = replace(grid, n_periods=len(closed))
        history = grid.labelled(grid.block([grid.place(rows)[0]], len(closed)), self._options)
        self._monitor = Monitor(history, settings.false_alarm_every, period=settings.period)
        self._say(f"Learned from {len(closed):,} periods of history, and now watching.")
        return None

    def _save(self) -> None:
        watch = {
            "settings": self._settings.flat(),
            "settled": {"dayfirst": self._options.dayfirst, "decimal": self._options.decimal},
            "position": asdict(self.position),
            "layout": self._layout and asdict(self._layout),
            "origin": self._origin,
            "n_bad": self._n_bad,
            "tally": self._tally.encode(),
        }
        storage.save(self._path, self._monitor._now if self._monitor else None, watch)

    def _load(self) -> None:
        snapshot, watch = storage.load(self._path)
        if watch is None:
            raise ValueError(
                f"{self._path} was saved from Python, and holds no position in a file."
            )
        with codec.reading(self._path, storage.WHAT):
            saved = dict(watch["settings"])
        for name, value in self._settings.flat().items():
            if saved.get(name) != value:
                raise ValueError(
                    f"{self._path} was made with {name.replace('_', '-')} {saved.get(name)!r}, not "
                    f"{value!r}. Use the same options, or a new state file."
                )
        with codec.reading(self._path, storage.WHAT):
            self._restore(watch, snapshot)

    def _restore(self, watch: dict[str, Any], snapshot: Snapshot | None) -> None:
        settled, position, layout = watch["settled"], watch["position"], watch["layout"]
        self._options = replace(
            self._options, dayfirst=settled["dayfirst"], decimal=settled["decimal"]
        )
        self.position = Position(
            offset=check_integer("The offset", position["offset"], 0, 2**50),
            n_lines=check_integer("The line", position["n_lines"], 0, 2**50),
            encoding=RowOptions(encoding=position["encoding"]).encoding or None,
            inode=typed(position["inode"], int),
            proof=typed(position["proof"], str),
        )
        if layout is not None:
            delimiter = check_choice("The delimiter", layout["delimiter"], DELIMITERS)
            self._layout = Layout(
                delimiter, texts(layout["header"]), typed(layout["n_lines_above"], int)
            )
            self._use(self._layout)
        self._n_bad = typed(watch["n_bad"], int)
        self._tally.restore(watch["tally"], len(self._roles))
        if self._tally.latest is not None:
            self._origin = check_integer("The origin", watch["origin"], -(2**62), 2**62)
        first_open = self._tally.first_open
        require((snapshot is None) == (first_open is None), "whether there is a monitor")
        if snapshot and first_open is not None and self._origin is not None:
            assert snapshot.ledger is not None
            next_start = snapshot.ledger.grid.periods.start(snapshot.state.n_seen)
            require(
                next_start == Periods(self._every, self._origin).start(first_open),
                "the open period",
            )
            require(self._roles == list(snapshot.ledger.grid.positions), "the columns")
            self._monitor = Monitor._resume(snapshot)
