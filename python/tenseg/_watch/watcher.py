"""`Watcher`: turns new lines into alarms, and keeps all of its state in one file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tenseg._base.checks import check_integer
from tenseg._base.display import counted
from tenseg._base.types import Array, Ints
from tenseg._events.ledger.notes import left_out_notes
from tenseg._events.ledger.repeats import indexed_keys
from tenseg._events.ledger.stream import batch_filter
from tenseg._events.parsing.rows import Rows
from tenseg._events.periods import Every, Periods
from tenseg._events.selection import Selection
from tenseg._events.values.labels import in_order, one_per_token
from tenseg._monitor import Alarm, state_file, updates
from tenseg._monitor.ledger_slicer import blank_grid
from tenseg._monitor.state import State
from tenseg._result import codec
from tenseg._result.codec import require, typed
from tenseg._search import select_backend
from tenseg._tensor import LabelledTensor, as_labelled
from tenseg._watch.line_parser import LineParser
from tenseg._watch.open_periods import OpenPeriods
from tenseg._watch.position import NewLines, Position
from tenseg._watch.settings import Settings

#: An empty period takes milliseconds to test, as any other does. So the user is told before this
#: many periods are tested at once.
_MANY_PERIODS = 5000

#: A new watch refuses this many periods at once, if nearly all are empty.
_TOO_MANY_PERIODS = 50_000
_NEARLY_ALL = 0.9

#: A watch that has had no good row stops at a batch with this many bad ones.
_MANY_BAD_ROWS = 10


class Watcher:
    """``path`` is the state file, which is loaded if it exists. ``name`` names the input."""

    def __init__(
        self, path: Path, settings: Settings, name: str, notify: Callable[[str], None]
    ) -> None:
        self._path, self._settings, self._name, self._notify = path, settings, name, notify
        self._every = Every.parse(settings.every)
        self._parser = LineParser(settings.rows, self._every, name, notify)
        self._backend = select_backend(None)
        #: None until enough history has been gathered.
        self._monitor: State | None = None
        self._periods: Periods | None = None
        self._n_bad = 0
        self._pending = OpenPeriods(settings.grace, settings.history)
        #: The period of each row that has a log index, by its key, until that period closes.
        self._keys: dict[int, int] = {}
        self.position = Position()
        if path.exists():
            self._load()

    @property
    def encoding(self) -> str | None:
        return self._settings.rows.encoding

    @property
    def n_header_lines(self) -> int:
        return self._parser.n_header_lines

    def take(self, batch: NewLines) -> Iterator[Alarm]:
        """Yield the alarms that new lines raise, and only then save, so that none can be lost."""
        lines, above, position = batch
        if lines and (rows := self._parser.parse(lines, above)) is not None:
            self._count_bad_rows(rows)
            yield from self._count_events(rows)
        self.position = position
        self._save()

    def status(self) -> str:
        """One line of counts, over every run with this state file."""
        pending = self._pending
        counts = (
            f"{counted(pending.n_counted, 'event')} counted, {pending.n_late:,} late, "
            f"{pending.n_stray:,} stray, {counted(self._n_bad, 'bad row')}"
        )
        counts += f", {len(pending.waiting)} waiting for later rows" if pending.waiting else ""
        if self._monitor:
            return f"{counts}; {counted(self._monitor.n_seen, 'period')} closed."
        gathered = 0 if pending.latest is None else pending.latest - min(pending.open)
        return f"{counts}; gathering history: {gathered:,} of {pending.history:,} periods."

    def _count_bad_rows(self, rows: Rows) -> None:
        n_bad = rows.log.left_out["skipped"]
        if n_bad >= _MANY_BAD_ROWS and not len(rows) and self._periods is None:
            raise ValueError(f"No row of {self._name} can be read. {rows.log.skipped_note}")
        self._n_bad += n_bad

    def _count_events(self, rows: Rows) -> Iterator[Alarm]:
        """Add the events to their periods, and test each period that closes."""
        if not len(rows.times):
            return
        is_kept = self._kept(rows)
        if self._periods is None:
            if not is_kept.any():
                return
            first, zone = int(rows.times[is_kept.argmax()]), self._settings.rows.timezone
            self._periods = Periods.starting(self._every, first, zone)
        periods, pending, roles = self._periods, self._pending, self._parser.roles
        indices = periods.index(rows.times)
        is_kept &= ~self._are_repeats(rows, indices)
        self._check_workload(rows.times, indices)
        columns = [np.array(rows.labels[r].texts, object)[rows.labels[r].codes] for r in roles]
        weights = np.ones(len(rows.times)) if rows.weights is None else rows.weights
        n_late, n_stray = pending.n_late, pending.n_stray
        # A row that is filtered out still shows that time has passed.
        edges = (
            e if keep else () for e, keep in zip(zip(*columns, strict=True), is_kept, strict=True)
        )
        for event in zip(indices.tolist(), edges, weights.tolist(), strict=True):
            for closed in pending.add(event):
                if alarm := self._close(pending.take(closed, periods, roles), periods, closed):
                    yield alarm
        if late := pending.n_late - n_late:
            self._notify(
                f"{counted(late, 'late event')} came after the period had closed, and did not "
                "count. Rows must be in time order, give or take --grace periods."
            )
        if strays := pending.n_stray - n_stray:
            self._notify(f"{counted(strays, 'event')} had a stray time, and did not count.")

    def _kept(self, rows: Rows) -> Array:
        """Which rows the filters keep. The first rows show any name that matches nothing."""
        ledger = self._monitor.ledger if self._monitor else None
        layers = ledger.grid.positions.get("layer", ()) if ledger else ()
        wanted = batch_filter(rows, self._settings.rows, layers)
        if self._periods is None:
            for note in wanted.unmatched_notes(wanted.ignored(rows)):
                self._notify(f"So far, {note}")
        return ~np.logical_or.reduce([np.zeros(len(rows), bool), *wanted.reasons(rows).values()])

    def _are_repeats(self, rows: Rows, periods: Ints) -> Array:
        """A row of one transaction and log index counts once, in whichever batches it comes."""
        if "index" not in rows.details:
            return np.zeros(len(rows), bool)
        keys = indexed_keys(rows).tolist()
        is_known = np.array([key in self._keys for key in keys])
        self._keys |= {k: period for k, period in zip(keys, periods.tolist(), strict=True) if k}
        for note in left_out_notes({"repeated": int(is_known.sum())}):
            self._notify(note)
        return is_known

    def _check_workload(self, times: Ints, indices: Ints) -> None:
        """Announce a long run of tests, or refuse one that comes from too short a period.

        A watch that has learned its history is never refused, as it could then not catch up.
        """
        n_periods, n_empty = self._pending.workload(indices)
        if n_periods < _MANY_PERIODS:
            return
        message = f"At --every {self._every.text}, there are about {n_periods:,} periods to test"
        if n_empty <= _NEARLY_ALL * n_periods:
            self._notify(f"{message}. That may take minutes.")
            return
        # Twice the interquartile range estimates the span, whatever stray times there are.
        span = 2 * int(np.ptp(np.percentile(times, [25, 75])))
        longer = Every.fitting(span, 10 * self._every.size, not self._every.is_plain)
        message += (
            f", and {n_empty:,} of them are empty. Use a longer period, such as --every "
            f"{longer.text}, with a new state file"
        )
        if self._monitor is None and n_periods >= _TOO_MANY_PERIODS:
            raise ValueError(f"{message}; or start from only the latest rows.")
        self._notify(f"{message}; or wait, as this may take minutes.")

    def _close(self, rows: Rows, periods: Periods, closed: range) -> Alarm | None:
        """Give the monitor one closed period; or, the first time, all those of its history."""
        if self._monitor is None:
            history, settings = self._history(rows, periods, closed), self._settings
            self._monitor = updates.learn_history(
                history, float(settings.false_alarm_every), settings.period or 1, self._backend
            )
            self._notify(f"Learned from {len(closed):,} periods of history, and now watching.")
            return None
        # The monitor numbers periods from its history's first, and the watch from its first row's.
        assert self._monitor.ledger is not None
        time = int(self._monitor.ledger.grid.periods.index(periods.start(closed.start)))
        self._monitor, alarm = updates.add_events(self._monitor, rows, time, self._backend)
        return alarm

    def _history(self, rows: Rows, periods: Periods, closed: range) -> LabelledTensor:
        """The history's events, as `read_events` would return them."""
        settings = self._settings
        labels = {role: column.texts for role, column in rows.labels.items()}
        grid = blank_grid(
            Selection(self._every, binary=settings.binary, normalise=settings.normalise),
            periods.from_period(closed.start),
            one_per_token(labels["layer"]) if "layer" in labels else None,
            in_order({*labels["source"], *labels["target"]}),
        )
        grid, options = replace(grid, n_periods=len(closed)), self._parser.options
        events = grid.labelled(grid.block([grid.place(rows)[0]], len(closed)), options)
        return as_labelled(events, name="history")  # This refuses a total that has overflowed.

    def _save(self) -> None:
        if (first_open := self._pending.first_open) is not None:
            self._keys = {key: period for key, period in self._keys.items() if period >= first_open}
        watch = {
            "settings": self._settings.flat(),
            **self._parser.encode(),
            "position": self.position.encode(),
            "origin": self._periods and self._periods.origin,
            "n_bad": self._n_bad,
            "tally": self._pending.encode(),
            "keys": list(self._keys.items()),
        }
        state_file.save(self._path, self._monitor, watch)

    def _load(self) -> None:
        monitor, watch = state_file.load(self._path)
        if watch is None:
            raise ValueError(
                f"{self._path} was saved from Python, and holds no position in a file."
            )
        with codec.reading(self._path, state_file.WHAT):
            saved, settled = dict(watch["settings"]), dict(watch["settled"])
        # An order of day and month that the rows showed binds a later option as a given one does.
        if saved.get("dayfirst") is None and self._settings.rows.dayfirst is not None:
            saved["dayfirst"] = settled.get("dayfirst")
        self._settings = self._settings.continuing(saved, self._path)
        self._parser = LineParser(self._settings.rows, self._every, self._name, self._notify)
        with codec.reading(self._path, state_file.WHAT):
            self._restore(watch, monitor)

    def _restore(self, watch: dict[str, Any], monitor: State | None) -> None:
        """Load each part of a saved watch, and check that the parts agree."""
        self._parser.restore(watch)
        self.position, roles = Position.restore(watch["position"]), self._parser.roles
        self._n_bad = typed(watch["n_bad"], int)
        self._keys = {typed(key, int): typed(period, int) for key, period in watch["keys"]}
        self._pending.restore(watch["tally"], len(roles))
        if self._pending.latest is not None:
            origin = check_integer("The origin", watch["origin"], -(2**62), 2**62)
            self._periods = Periods(self._every, origin, self._settings.rows.timezone)
        first_open = self._pending.first_open
        require((monitor is None) == (first_open is None), "whether there is a monitor")
        if monitor and first_open is not None and self._periods is not None:
            assert monitor.ledger is not None
            next_start = monitor.ledger.grid.periods.start(monitor.n_seen)
            require(next_start == self._periods.start(first_open), "the open period")
            require(roles == list(monitor.ledger.grid.positions), "the columns")
            self._monitor = monitor
