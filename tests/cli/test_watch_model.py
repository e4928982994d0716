"""However rows reach a watch, by file or by pipe, it ends as one pass over those rows does.

TENSEG_EXAMPLES raises the number of runs.
"""

import gzip
import io
import json
import lzma
import os
import shutil
import tempfile
from contextlib import closing, suppress
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from tenseg._events.options import RowOptions
from tenseg._watch.follow import file_batches
from tenseg._watch.settings import Settings
from tenseg._watch.standard_input import stream_batches
from tenseg._watch.watcher import Watcher

SETTINGS = Settings("1D", 30, 0, 1000, None, False, False, RowOptions(weight="amount"))
HEADERS = {"csv": "time;from;to;amount\n", "titled": "Ledger\n\ntime;from;to;amount\n", "json": ""}


def ledger():
    """Four events a day, whose amounts jump on day 33."""
    rng = np.random.default_rng(0)
    for number, time in enumerate(pd.date_range("2024-01-01", periods=190, freq="6h")):
        amount = int(rng.integers(10, 20)) * (1000 if number >= 132 else 1)
        yield str(time), f"a{number % 2}", f"b{number // 2 % 2}", f"{amount}{'.5' * (number > 50)}"


class Run:
    """A watch's state file, and the alarms that it has printed."""

    def __init__(self, folder):
        self.state, self.alarms, self.watcher = folder / "state", {}, None

    def read(self, source, n_batches=None):
        """Read a file or a stream, and return the counts and the alarms so far."""
        watcher = self.watcher = self.watcher or Watcher(self.state, SETTINGS, "t", len)
        reader = file_batches if isinstance(source, Path) else stream_batches
        with closing(
            reader(source, watcher.position, None, len, watcher.n_header_lines)
        ) as batches:
            for batch in islice(batches, n_batches):
                self.alarms |= {alarm.id: alarm.to_dict() for alarm in watcher.take(batch)}
        return watcher.status(), self.alarms

    def read_and_die(self, source, n_batches, is_saved):
        """The next read starts from the state file, which may have missed all of this one."""
        saved = self.state.read_bytes() if self.state.exists() else None
        with suppress(KeyboardInterrupt):
            self.read(source, n_batches)
        if not is_saved:
            self.state.write_bytes(saved) if saved else self.state.unlink(missing_ok=True)
        self.watcher = None


class WatchedLedger(RuleBasedStateMachine):
    """The rows, and the final check. A subclass has `write` and `read_all` to deliver them."""

    def __init__(self):
        super().__init__()
        self.folder, self.form = Path(tempfile.mkdtemp()), None
        self.events, self.lines, self.n_events = ledger(), [], 0
        self.run = Run(self.folder)

    def line(self, *fields):
        record = dict(zip(["time", "from", "to", "amount"], fields, strict=True))
        return json.dumps(record) if self.form == "json" else ";".join(fields)

    @rule(count=st.integers(0, 60), n_held_back=st.sampled_from([0, 0, 1, 9, 30]))
    def append(self, count, n_held_back):
        lines = [self.line(*event) for event in islice(self.events, count)]
        self.n_events += len(lines)
        self.write(lines, n_held_back)

    @precondition(lambda self: self.n_events)
    @rule(kind=st.sampled_from(["junk", "quote", "date", "comma", "stray", "late"]))
    def insert_an_odd_row(self, kind):
        if sum("odd" in line for line in self.lines[-5:]) > 3:
            return  # A long run of odd rows is a change of form, at which a watch may stop.
        name = f"odd{len(self.lines)}"
        now = str(pd.Timestamp("2024-01-01") + pd.Timedelta(hours=6 * (self.n_events - 1)))
        odd = {
            "junk": name,
            "quote": f'{now};"{name};b;1',
            "date": self.line("05/03/2024", name, "b", "1"),
            "comma": self.line(now, name, "b", "12,5"),
            "stray": self.line("2024-01-01 00:00:61", name, "b", "1"),
            "late": self.line("2024-01-01", name, "b", "1") if self.n_events < 100 else name,
        }
        self.write([odd[kind]])

    def teardown(self):
        try:
            if self.form is None:
                return
            self.append(999, 0)
            (clean := self.folder / "clean").mkdir()
            (clean / "t.csv").write_text(HEADERS[self.form] + "\n".join([*self.lines, ""]))
            status, alarms = Run(clean).read(clean / "t.csv")
            assert self.read_all() == (status, alarms)
            n_counted = int(status.split()[0])
            assert 190 <= n_counted <= 190 + sum("odd" in line for line in self.lines)
            assert alarms
        finally:
            shutil.rmtree(self.folder)


class WatchedFile(WatchedLedger):
    @initialize(form=st.sampled_from(list(HEADERS)), is_dated=st.booleans())
    def start(self, form, is_dated):
        self.path, self.form, self.is_dated = self.folder / "t.csv", form, is_dated
        self.unwritten, self.n_rotations = HEADERS[form], 0
        self.path.touch()
        self.read_all()

    def write(self, lines, n_held_back=0):
        self.lines += lines
        text = self.unwritten + "".join(f"{line}\n" for line in lines)
        cut = max(len(text) - n_held_back, 0)
        with self.path.open("a", newline="") as file:
            file.write(text[:cut])
        self.unwritten = text[cut:]

    def read_all(self):
        return self.run.read(self.path)

    def rotated(self):
        return sorted(p for p in self.folder.glob("t.csv[-.][0-9]*"))

    @rule(how=st.sampled_from(["rename", "copy and truncate", "copy, poll and truncate"]))
    def rotate(self, how):
        self.write([])
        self.n_rotations += 1
        for old in [] if self.is_dated else sorted(self.rotated(), key=generation, reverse=True):
            number = generation(old)
            old.rename(old.with_name(old.name.replace(f".{number}", f".{number + 1}", 1)))
        ending = f"-{20240300 + self.n_rotations}" if self.is_dated else ".1"
        (shutil.move if how == "rename" else shutil.copy)(self.path, f"{self.path}{ending}")
        if "poll" in how:
            self.kill_and_restart(1, True)
        self.path.write_bytes(b"")
        self.unwritten = HEADERS[self.form]

    @rule(which=st.integers(0, 9), ending=st.sampled_from([".gz", ".xz"]), is_seen=st.booleans())
    def compress(self, which, ending, is_seen):
        if plain := [path for path in self.rotated() if path.suffix not in (".gz", ".xz")]:
            old, pack = plain[which % len(plain)], gzip if ending == ".gz" else lzma
            Path(f"{old}{ending}").write_bytes(pack.compress(old.read_bytes()))
            if is_seen:
                self.kill_and_restart(1, True)
            old.unlink()

    @rule(count=st.integers(0, 20), has_backup=st.booleans())
    def put_a_longer_copy_in_place(self, count, has_backup):
        shutil.copy(self.path, new := self.folder / "new")
        if has_backup:
            self.path.replace(f"{self.path}~")
        new.replace(self.path)
        self.append(count, 0)

    @precondition(lambda self: self.n_events < 190)
    @rule()
    def correct_an_unread_row_and_keep_a_backup(self):
        self.append(1, 0)
        self.read_all()
        (backup := Path(f"{self.path}.bak")).write_bytes(self.path.read_bytes() + b"wrong\n")
        os.utime(backup, (1, 1))
        self.write([self.line("2024-01-01 00:00:61", f"odd{len(self.lines)}", "b", "1")])

    @rule()
    def look(self):
        self.read_all()

    @rule(n_batches=st.integers(0, 3), is_saved=st.booleans())
    def kill_and_restart(self, n_batches, is_saved):
        self.run.read_and_die(self.path, n_batches, is_saved)


def generation(path):
    return int(path.name.split(".")[2])


class Pipe(io.BytesIO):
    """Gives its bytes in pieces of the given sizes. Then it ends, or else the user hits Ctrl-C."""

    def __init__(self, content, sizes, is_interrupted):
        super().__init__(content)
        self.sizes, self.is_interrupted = cycle(sizes), is_interrupted

    def read1(self, _):
        if not (piece := self.read(next(self.sizes))) and self.is_interrupted:
            raise KeyboardInterrupt
        return piece


class WatchedPipe(WatchedLedger):
    """A sender that does as the manual says, and never looks at the watch's position.

    After a run that reached the end of its input, it may continue with the rows that follow.
    Otherwise it must replay that input from its first row.
    """

    @initialize(form=st.sampled_from(list(HEADERS)), count=st.sampled_from([9, 1, 0]))
    def start(self, form, count):
        self.form = form
        #: The present input's first row, and whether it is still sent with a header.
        self.first, self.has_header = 0, True
        #: How many rows the watch is sure to have saved, or None if a run was cut short.
        self.n_saved = None
        self.send(count, False, False, (10**6,), "end", 1)

    def write(self, lines, n_held_back=0):
        self.lines += lines

    def text(self):
        header = HEADERS[self.form] * self.has_header
        return (header + "".join(f"{line}\n" for line in self.lines[self.first :])).encode()

    def read_all(self):
        """The last input has no header, if the watch is sure to have had one."""
        self.has_header &= not self.n_saved
        return self.run.read(Pipe(self.text(), [10**6], False))

    @rule(
        count=st.integers(0, 25),
        is_continued=st.booleans(),
        drops_header=st.booleans(),
        sizes=st.tuples(st.integers(1, 80), st.integers(200, 5000)),
        end=st.sampled_from(["end", "end", "no last newline", "Ctrl-C", "kill", "kill unsaved"]),
        fraction=st.floats(0, 1),
    )
    def send(self, count, is_continued, drops_header, sizes, end, fraction):
        """One run of the watch, from its saved state."""
        self.append(count, 0)
        if is_continued and self.n_saved:
            self.first, self.has_header = self.n_saved, not drops_header
        elif self.n_saved and self.n_saved > self.first:
            self.has_header &= not drops_header
        text = self.text()
        if end == "Ctrl-C":
            text = text[: round(fraction * len(text))]
        elif end == "no last newline" and len(self.lines) - self.first > 4:
            text = text[:-1]  # An unended line is not compared, so other rows must show a replay.
        n_batches = round(3 * fraction) if end.startswith("kill") else None
        self.run.read_and_die(Pipe(text, sizes, end == "Ctrl-C"), n_batches, end != "kill unsaved")
        self.n_saved = len(self.lines) if end in ("end", "no last newline") else None


TestWatchedFile, TestWatchedPipe = WatchedFile.TestCase, WatchedPipe.TestCase
TestWatchedFile.settings = settings(
    max_examples=settings().max_examples // 6, stateful_step_count=25
)
TestWatchedPipe.settings = settings(TestWatchedFile.settings, stateful_step_count=12)
