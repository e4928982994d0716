"""However a file is written, rotated and watched, the watch ends as one pass over its rows does.

TENSEG_EXAMPLES raises the number of runs.
"""

import gzip
import json
import lzma
import shutil
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from tenseg._events.options import RowOptions
from tenseg._watch.follow import file_batches
from tenseg._watch.settings import Settings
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

    def __init__(self, path):
        self.path, self.state, self.alarms, self.watcher = path, path.with_name("state"), {}, None

    def look(self, n_batches=None):
        watcher = self.watcher = self.watcher or Watcher(self.state, SETTINGS, "t", len)
        batches = file_batches(self.path, watcher.position, None, len, watcher.n_header_lines)
        for batch in islice(batches, n_batches):
            self.alarms |= {alarm.id: alarm.to_dict() for alarm in watcher.take(batch)}
        batches.close()
        return self.watcher.status(), self.alarms


class WatchedFile(RuleBasedStateMachine):
    @initialize(form=st.sampled_from(list(HEADERS)), is_dated=st.booleans())
    def start(self, form, is_dated):
        self.folder = Path(tempfile.mkdtemp())
        self.path, self.form, self.is_dated = self.folder / "t.csv", form, is_dated
        self.events, self.lines, self.unwritten = ledger(), [], HEADERS[form]
        self.n_rotations = self.n_events = 0
        self.path.touch()
        self.run = Run(self.path)
        self.run.look()

    def line(self, *fields):
        record = dict(zip(["time", "from", "to", "amount"], fields, strict=True))
        return json.dumps(record) if self.form == "json" else ";".join(fields)

    def write(self, lines, n_held_back=0):
        self.lines += lines
        text = self.unwritten + "".join(f"{line}\n" for line in lines)
        cut = max(len(text) - n_held_back, 0)
        with self.path.open("a", newline="") as file:
            file.write(text[:cut])
        self.unwritten = text[cut:]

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

    def rotated(self):
        return sorted(p for p in self.folder.glob("t.csv[-.][0-9]*"))

    @rule(how=st.sampled_from(["rename", "copy and truncate"]))
    def rotate(self, how):
        self.write([])
        self.n_rotations += 1
        for old in [] if self.is_dated else sorted(self.rotated(), key=generation, reverse=True):
            number = generation(old)
            old.rename(old.with_name(old.name.replace(f".{number}", f".{number + 1}", 1)))
        ending = f"-{20240300 + self.n_rotations}" if self.is_dated else ".1"
        (shutil.move if how == "rename" else shutil.copy)(self.path, f"{self.path}{ending}")
        self.path.write_bytes(b"")
        self.unwritten = HEADERS[self.form]

    @rule(which=st.integers(0, 9), ending=st.sampled_from([".gz", ".xz"]))
    def compress(self, which, ending):
        if plain := [path for path in self.rotated() if path.suffix not in (".gz", ".xz")]:
            old, pack = plain[which % len(plain)], gzip if ending == ".gz" else lzma
            Path(f"{old}{ending}").write_bytes(pack.compress(old.read_bytes()))
            old.unlink()

    @rule(count=st.integers(0, 20), has_backup=st.booleans())
    def put_a_longer_copy_in_place(self, count, has_backup):
        shutil.copy(self.path, new := self.folder / "new")
        if has_backup:
            self.path.replace(f"{self.path}~")
        new.replace(self.path)
        self.append(count, 0)

    @rule()
    def look(self):
        self.run.look()

    @rule(n_batches=st.integers(0, 3), is_saved=st.booleans())
    def kill_and_restart(self, n_batches, is_saved):
        saved = self.run.state.read_bytes()
        self.run.look(n_batches)
        if not is_saved:
            self.run.state.write_bytes(saved)
        self.run.watcher = None

    def teardown(self):
        if not hasattr(self, "folder"):
            return
        try:
            self.append(999, 0)
            (clean := self.folder / "clean").mkdir()
            (clean / "t.csv").write_text(HEADERS[self.form] + "\n".join([*self.lines, ""]))
            status, alarms = Run(clean / "t.csv").look()
            assert self.run.look() == (status, alarms)
            n_counted = int(status.split()[0])
            assert 190 <= n_counted <= 190 + sum("odd" in line for line in self.lines)
            assert alarms
        finally:
            shutil.rmtree(self.folder)


def generation(path):
    return int(path.name.split(".")[2])


TestWatchedFile = WatchedFile.TestCase
TestWatchedFile.settings = settings(
    max_examples=settings().max_examples // 6, stateful_step_count=25
)
