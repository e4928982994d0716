"""Lines in, alarms out, with everything between them saved in one file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tenseg._base.checks import check_integer
from tenseg._base.display import counted
from tenseg._events.building.selection import Selection
from tenseg._events.periods import Every, Periods
from tenseg._events.rows import Rows
from tenseg._events.values.labels import in_order, one_per_token
from tenseg._monitor import Alarm, Monitor, storage
from tenseg._monitor.ledger import blank_grid
from tenseg._monitor.state import State
from tenseg._result import codec
from tenseg._result.codec import require, typed
from tenseg._watch.parser import TITLE_LINES, Parser
from tenseg._watch.position import Batch, Position
from tenseg._watch.settings import Settings
from tenseg._watch.tally import Tally


class Watcher:
    def __init__(
        self, path: Path, settings: Settings, name: str, say: Callable[[str], None]
    ) -> None:
        self._path, self._settings, self._name, self._say = path, settings, name, say
        self._every = Every.parse(settings.every)
        self._parser = Parser(settings.rows, self._every, name, say)
        self._monitor: Monitor | None = None
        self._periods: Periods | None = None
        self._n_bad = 0
        self._tally = Tally(settings.grace, settings.history)
        self.position = Position()
        if path.exists():
            self._load()

    @property
    def encoding(self) -> str | None:
        return self._settings.rows.encoding

    @property
    def n_header_lines(self) -> int:
        return self._parser.n_header_lines

    def take(self, batch: Batch) -> Iterator[Alarm]:
        """Yield the alarms that new lines raise, and only then save, so that none can be lost."""
        lines, above, position = batch
        if (rows := self._parser.parse(lines, above)) is not None:
            self._check(rows)
            yield from self._count(rows)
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

    def _check(self, rows: Rows) -> None:
        n_bad = rows.log.left_out["skipped"]
        if n_bad >= TITLE_LINES and not len(rows.times) and not self._tally.n_counted:
            raise ValueError(f"No row of {self._name} can be read. {rows.log.skipped_note}")
        self._n_bad += n_bad

    def _count(self, rows: Rows) -> Iterator[Alarm]:
        if not len(rows.times):
            return
        if self._periods is None:
            zone = self._settings.rows.timezone
            self._periods = Periods.starting(self._every, int(rows.times[0]), zone)
        periods, tally, roles = self._periods, self._tally, self._parser.roles
        columns = [np.array(rows.labels[r].texts, object)[rows.labels[r].codes] for r in roles]
        weights = np.ones(len(rows.times)) if rows.weights is None else rows.weights
        before = tally.n_late, tally.n_stray
        edges = zip(*columns, strict=True)
        for event in zip(periods.index(rows.times).tolist(), edges, weights.tolist(), strict=True):
            for closed in tally.add(event):
                if alarm := self._close(tally.take(closed, periods, roles), periods, closed):
                    yield alarm
        if late := tally.n_late - before[0]:
            self._say(
                f"{counted(late, 'late event')} came after the period had closed, and did not "
                "count. Rows must be in time order, give or take --grace periods."
            )
        if strays := tally.n_stray - before[1]:
            self._say(f"{counted(strays, 'event')} had a stray time, and did not count.")

    def _close(self, rows: Rows, periods: Periods, closed: range) -> Alarm | None:
        settings = self._settings
        if self._monitor and (ledger := self._monitor._now.ledger):
            start = periods.start(closed.start)
            return self._monitor._update_rows(rows, int(ledger.grid.periods.index(start)))
        labels = {role: column.texts for role, column in rows.labels.items()}
        grid = blank_grid(
            Selection(self._every, binary=settings.binary, normalise=settings.normalise),
            periods.from_period(closed.start),
            one_per_token(labels["layer"]) if "layer" in labels else None,
            in_order({*labels["source"], *labels["target"]}),
        )
        grid, options = replace(grid, n_periods=len(closed)), self._parser.options
        history = grid.labelled(grid.block([grid.place(rows)[0]], len(closed)), options)
        self._monitor = Monitor(history, settings.false_alarm_every, period=settings.period)
        self._say(f"Learned from {len(closed):,} periods of history, and now watching.")
        return None

    def _save(self) -> None:
        watch = {
            "settings": self._settings.flat(),
            **self._parser.encode(),
            "position": self.position.encode(),
            "origin": self._periods and self._periods.origin,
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
            saved, settled = dict(watch["settings"]), dict(watch["settled"])
        if saved.get("dayfirst") is None and self._settings.rows.dayfirst is not None:
            saved["dayfirst"] = settled.get("dayfirst")
        self._settings = self._settings.continuing(saved, self._path)
        self._parser = Parser(self._settings.rows, self._every, self._name, self._say)
        with codec.reading(self._path, storage.WHAT):
            self._restore(watch, snapshot)

    def _restore(self, watch: dict[str, Any], snapshot: State | None) -> None:
        self._parser.restore(watch)
        self.position, roles = Position.restore(watch["position"]), self._parser.roles
        self._n_bad = typed(watch["n_bad"], int)
        self._tally.restore(watch["tally"], len(roles))
        if self._tally.latest is not None:
            origin = check_integer("The origin", watch["origin"], -(2**62), 2**62)
            self._periods = Periods(self._every, origin, self._settings.rows.timezone)
        first_open = self._tally.first_open
        require((snapshot is None) == (first_open is None), "whether there is a monitor")
        if snapshot and first_open is not None and self._periods is not None:
            assert snapshot.ledger is not None
            next_start = snapshot.ledger.grid.periods.start(snapshot.n_seen)
            require(
                next_start == self._periods.start(first_open),
                "the open period",
            )
            require(roles == list(snapshot.ledger.grid.positions), "the columns")
            self._monitor = Monitor._resume(snapshot)
