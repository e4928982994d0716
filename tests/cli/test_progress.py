"""Progress on a terminal, and Ctrl-C."""

import gzip
import io
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from tenseg._events import read as reader
from tenseg._events.formats import parquet, workbook
from tenseg._events.formats.unpacking import File
from tenseg._events.options import RowOptions
from tenseg._events.selection import Selection
from tenseg._report.progress import progress_bar

HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def on_terminal(monkeypatch):
    """Call a function with a terminal as standard error. Gives its result, and what it wrote."""

    def run(function, *arguments, term="xterm"):
        for name in "TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR":
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("TERM", term)
        monkeypatch.setenv("COLUMNS", "80")
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", terminal := Terminal())
            return function(*arguments), terminal.getvalue()

    return run


@pytest.fixture
def path(tmp_path, export):
    (path := tmp_path / "[red]:smile:.csv").write_text(export.to_csv(index=False) + "?,A,a,b,1\n")
    return path


@pytest.mark.parametrize("command", ["detect", "episodes"])
def test_a_terminal_gets_each_stage_and_the_same_messages(cli, on_terminal, path, command):
    arguments = command, path, "--bad-rows", "skip", "--format", "json"
    status, out, err = cli(*arguments)
    assert (status, "Reading" in err, "\x1b" in err) == (0, False, False)
    answer, shown = on_terminal(cli, *arguments)
    assert answer == (0, out, "")
    stages = dict.fromkeys(re.findall("Reading|Searching|Reporting", shown))
    assert list(stages) == ["Reading", "Searching", "Reporting"]
    assert shown.count(HIDE_CURSOR) == shown.count(SHOW_CURSOR) == 3
    assert err.startswith(f"warning: Skipped 1 bad row: {path.name}")
    assert [line for line in err.splitlines() if f"{line}\n" not in shown] == []


def test_the_demo_shows_its_stages(cli, on_terminal, monkeypatch, tmp_path, export):
    monkeypatch.setattr("tenseg.simulate.market", lambda **_: (export, {}))
    (status, _, _), shown = on_terminal(cli, "demo", tmp_path)
    stages = dict.fromkeys(re.findall("Simulating|Reading|Searching|Reporting", shown))
    assert (status, list(stages)) == (0, ["Simulating", "Reading", "Searching", "Reporting"])


def test_an_error_comes_after_the_progress_line_is_gone(cli, on_terminal, path):
    (status, out, _), shown = on_terminal(cli, "detect", path)
    assert (status, out) == (1, "")
    assert f"error: {path.name}, line" in shown.rpartition(SHOW_CURSOR)[2]


@pytest.mark.parametrize(("term", "fraction"), [("xterm", 0.25), ("dumb", None)])
def test_a_name_stays_text(on_terminal, term, fraction):
    def show_a_name():
        with progress_bar(True, "Reading") as show:
            show("In [/red]:smile:\x1b]0;x.csv", fraction)

    _, shown = on_terminal(show_a_name, term=term)
    assert r"Reading: in [/red]:smile:\x1b]0;x.csv" in shown
    assert ("25%" in shown, "\x1b" in shown) == (term == "xterm",) * 2


def steps_of(data):
    steps = []
    reader.read(data, RowOptions(), Selection(None), lambda *step: steps.append(step))
    return steps


def test_the_fraction_read_is_of_all_the_files(tmp_path, monkeypatch, export):
    chunks = File.chunks
    monkeypatch.setattr(File, "chunks", lambda file, size=2**15: chunks(file, size))
    monkeypatch.setattr(parquet, "_BATCH_ROWS", 1000)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    export[:3000].to_csv(tmp_path / "a.csv")
    export[3000:6000].to_parquet(tmp_path / "b.parquet")
    (tmp_path / "c.gz").write_bytes(gzip.compress(export[6000:].to_csv().encode()))
    *loading, _, _ = steps_of(tmp_path)
    sizes = [path.stat().st_size for path in sorted(tmp_path.iterdir())]
    fractions = [fraction for _, fraction in loading]
    assert fractions == sorted(fractions)
    assert fractions[0] == pytest.approx(2**15 / sum(sizes))
    expected = (sizes[0] + sizes[1] / 3) / sum(sizes)
    assert dict(loading)["4,000 rows, in b.parquet"] == pytest.approx(expected)
    assert loading[-1] == (f"{len(export):,} rows, in c.gz", 1)


def test_a_workbook_shows_its_rows_without_a_fraction(tmp_path, monkeypatch, export):
    monkeypatch.setattr(workbook, "_BATCH_ROWS", 10)
    export[:25].to_excel(tmp_path / "t.xlsx")
    assert steps_of(tmp_path / "t.xlsx")[:3] == [
        (f"{n} rows, in t.xlsx", None) for n in (10, 20, 25)
    ]


@pytest.mark.parametrize(
    "where", ["tenseg._events.ledger.in_memory.settle", "tenseg.detect", "os.fsync"]
)
def test_ctrl_c_leaves_the_files_as_they_were(cli, monkeypatch, tmp_path, export, where):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    export.to_parquet(tmp_path / "t")
    (saved := tmp_path / "r.json").write_text("earlier")
    monkeypatch.setattr(where, interrupt)
    status, out, err = cli("detect", tmp_path / "t", "--save", saved)
    assert (status, out, "error" in err or "Wrote" in err) == (130, "", False)
    assert (sorted(os.listdir(tmp_path)), saved.read_text()) == (["r.json", "t"], "earlier")


#: The search is replaced by one call into C that would take about an hour.
STUCK = """
import hashlib, signal, sys, threading, tenseg
from tenseg._cli import main

def search(*_, **__):
    threading.Timer(0.1, print, ["stuck"], {"flush": True}).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

signal.signal(signal.SIGINT, signal.default_int_handler)
tenseg.detect = search
main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_stops_a_call_that_never_returns_to_python(tmp_path, counts):
    np.save(path := tmp_path / "X.npy", counts)
    command = [sys.executable, "-c", STUCK, "detect", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"stuck\n"
            process.send_signal(signal.SIGINT)
            assert (process.communicate(timeout=30), process.returncode) == ((b"", b""), 130)
        finally:
            process.kill()
