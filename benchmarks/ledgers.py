"""From a large CSV export to its changes, its episodes and a report.

Times are ratios to D, DuckDB's read and group-by of the same file in the same run. The export has
a planted change and a planted ring, and the benchmark fails if a run misses either.
"""

import argparse
import json
import os
import pty
import re
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from _harness import print_table
from _transfers import CHANGE_DAY, DUCKDB, measure, program, ratio_row, write_csv
from playwright.sync_api import sync_playwright

#: The stages that the command shows on a terminal, in order.
STAGES = ("Reading", "Searching", "Reporting")

#: Ctrl-C is sent at these fractions of each stage's duration.
MOMENTS = (0.1, 0.45, 0.8)

_READ = "import tenseg; events = tenseg.read_events(path)"
DETECT = program(_READ, "found = tenseg.detect(events)", "found.change_points.tolist()")
EPISODES = program(_READ, "found = tenseg.episodes(events)", "[e.accounts for e in found]")

Row = list[str]


@dataclass(frozen=True)
class Ledger:
    path: Path
    n_rows: int
    ring: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.n_rows / 1e6:g} million"

    def check_change(self, change_points: list[int]) -> None:
        if not any(abs(point - CHANGE_DAY) <= 2 for point in change_points):
            sys.exit(f"In {self} events, {change_points} misses the change at {CHANGE_DAY}.")

    def check_ring(self, episodes: list[list[str]]) -> None:
        if set(self.ring) not in map(set, episodes):
            sys.exit(f"In {self} events, no episode is the planted ring.")


@dataclass(frozen=True)
class Run:
    """One run of ``tenseg detect --report``. Times are in seconds from its start."""

    seconds: float
    peak_bytes: int
    status: int
    #: When each stage first appeared on the terminal.
    stages: dict[str, float]
    terminal: str
    output: str
    #: The contents of the files that it left, by name.
    files: dict[str, str]
    #: When Ctrl-C was sent, and the stage that was showing; None if it was not sent.
    interrupted: tuple[float, str] | None


def run_command(ledger: Ledger, *flags: str, interrupt: tuple[str, float] | None = None) -> Run:
    """Run the command on a terminal. ``interrupt`` sends Ctrl-C so many seconds into a stage."""
    command = [sys.executable, "-m", "tenseg", "detect", ledger.path, "--report", "report.html"]
    screen, terminal = pty.openpty()
    shown, stages, interrupted = b"", {}, None
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [*command, *flags, "--format", "json"],
            cwd=folder,
            env={**os.environ, "TERM": "xterm"},
            stdout=output,
            stderr=terminal,
        )
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if select.select([screen], [], [], 0.005)[0]:
                shown += os.read(screen, 2**16)
                for stage in re.findall("|".join(STAGES), shown[-4096:].decode(errors="ignore")):
                    stages.setdefault(stage, time.perf_counter() - start)
            now = time.perf_counter() - start
            is_due = interrupt and now >= stages.get(interrupt[0], float("inf")) + interrupt[1]
            if is_due and not interrupted:
                os.kill(process.pid, signal.SIGINT)
                interrupted = now, [*stages][-1]
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        while select.select([screen], [], [], 0)[0]:
            shown += os.read(screen, 2**16)
        os.close(screen)
        os.close(terminal)
        output.seek(0)
        return Run(
            seconds,
            ended[2].ru_maxrss * 1024,
            process.returncode,
            stages,
            shown.decode(errors="replace"),
            output.read(),
            {path.name: path.read_text("utf-8") for path in Path(folder).iterdir()},
            interrupted,
        )


@cache
def whole_run(ledger: Ledger, *flags: str, repeat: int) -> Run:
    """Each ``repeat`` is a run of its own."""
    run = run_command(ledger, *flags)
    if run.status or tuple(run.stages) != STAGES:
        sys.exit(f"The command failed, or did not show each stage:\n{run.terminal[-2000:]}")
    ledger.check_change(json.loads(run.output)["change_points"])
    if not all(member in run.files["report.html"] for member in ledger.ring):
        sys.exit(f"The report on {ledger} events does not name the planted ring.")
    return run


def seconds_until_usable(html: str, account: str, folder: Path) -> float:
    """From opening a report in Chromium until it has found an account, and sorted its table."""
    if not (path := shutil.which("chromium")):
        sys.exit("Chromium is needed to time the page.")
    (report := folder / "report.html").write_text(html, "utf-8")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=path).new_page()
        start = time.perf_counter()
        page.goto(report.as_uri())
        page.locator("#search").fill(account)
        page.locator("#matches .card").wait_for()
        page.locator("#layers th button").nth(1).click()
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        return time.perf_counter() - start


class Benchmark:
    """The parts, on ledgers of ``n_rows`` rows and of a fifth and a tenth of that."""

    def __init__(self, folder: Path, n_rows: int) -> None:
        self._folder, self._n_rows = folder, n_rows
        self._ledgers: dict[int, Ledger] = {}

    def ledger(self, divisor: int) -> Ledger:
        if divisor not in self._ledgers:
            path, n_rows = self._folder / f"{divisor}.csv", self._n_rows // divisor
            self._ledgers[divisor] = Ledger(path, n_rows, tuple(write_csv(path, n_rows)))
        return self._ledgers[divisor]

    def search(self) -> Iterator[Row]:
        ledger = self.ledger(5)
        *ours, unit = measure(*((code, ledger.path) for code in (DETECT, EPISODES, DUCKDB)))
        ledger.check_change(ours[0].answer)
        ledger.check_ring(ours[1].answer)
        for name, timing in zip(("detect", "episodes"), ours, strict=True):
            work = f"`{name}` on {ledger} events already read / D"
            yield ratio_row(work, timing.seconds, unit.seconds, "s", 3)

    def command(self) -> Iterator[Row]:
        ledger = self.ledger(1)
        yield from self._report(ledger, f"{ledger} rows", 2.5)
        yield from self._report(
            ledger, "The same with `--weight amount`", 2.5, "--weight", "amount"
        )

    def market(self) -> Iterator[Row]:
        path = self._folder / "market.csv"
        ledger = Ledger(path, self._n_rows, tuple(write_csv(path, self._n_rows, is_market=True)))
        yield from self._report(ledger, f"A market of {ledger} rows", 3.5)

    def _report(self, ledger: Ledger, name: str, most_gb: float, *flags: str) -> Iterator[Row]:
        """The median of three runs, which take turns with DuckDB's."""
        units, runs = [], []
        for repeat in range(3):
            units += measure((DUCKDB, ledger.path), n_runs=1)
            runs.append(whole_run(ledger, *flags, repeat=repeat))
        unit, run = sorted(units)[1].seconds, sorted(runs, key=lambda run: run.seconds)[1]
        yield ratio_row(f"{name}: `tenseg detect --report` / D", run.seconds, unit, "s", 6)
        stages = (f"{stage.lower()} {seconds:.1f} s" for stage, seconds in durations(run).items())
        yield ["Its stages", ", ".join(stages), "", "", ""]
        peak, html = max(run.peak_bytes for run in runs) / 1e9, run.files["report.html"]
        yield ratio_row(f"Its peak memory / {most_gb} GB", peak, most_gb, "GB", 1)
        yield ratio_row("Its page / 4 MB", len(html.encode()) / 1e6, 4, "MB", 1)
        wait = sorted(seconds_until_usable(html, ledger.ring[0], self._folder) for _ in range(3))[1]
        yield ratio_row("Opening that, searching and sorting / 2 s", wait, 2, "s", 1)

    def scaling(self) -> Iterator[Row]:
        # One run at the large size is long enough to be steady. The small size gets three.
        large, small = self.ledger(1), self.ledger(10)
        sizes = f"{large} events / {small}"
        for name, code, check in (
            ("detect", DETECT, Ledger.check_change),
            ("episodes", EPISODES, Ledger.check_ring),
        ):
            (slow,), (quick,) = measure((code, large.path), n_runs=1), measure((code, small.path))
            check(large, slow.answer)
            check(small, quick.answer)
            yield ratio_row(f"`{name}`: {sizes}", slow.seconds, quick.seconds, "s", 12)
        times = whole_run(large, repeat=0).seconds, whole_run(small, repeat=0).seconds
        yield ratio_row(f"`tenseg detect --report`: {sizes}", *times, "s", 12)

    def interrupt(self) -> Iterator[Row]:
        ledger = self.ledger(1)
        waits: dict[str, list[float]] = {stage: [] for stage in STAGES}
        for stage, duration in durations(whole_run(ledger, repeat=0)).items():
            for moment in MOMENTS:
                run = run_command(ledger, interrupt=(stage, moment * duration))
                # A run that was quicker than the first may have finished its work already.
                if run.interrupted and not run.output:
                    check_clean_stop(run)
                    sent, showing = run.interrupted
                    waits[showing].append(run.seconds - sent)
        for stage, own in waits.items():
            if not own:
                sys.exit(f"No Ctrl-C arrived while the command was {stage.lower()}.")
            work = f"Ctrl-C while {stage.lower()}, {ledger} rows: longest of {len(own)} waits / 1 s"
            yield ratio_row(work, max(own), 1, "s", 1)


def durations(run: Run) -> dict[str, float]:
    spans = pairwise([*run.stages.values(), run.seconds])
    return {stage: end - start for stage, (start, end) in zip(run.stages, spans, strict=True)}


def check_clean_stop(run: Run) -> None:
    is_whole = all(text.rstrip().endswith("</html>") for text in run.files.values())
    if run.status != 130 or "Traceback" in run.terminal:
        sys.exit(f"Ctrl-C gave the exit status {run.status}:\n{run.terminal[-2000:]}")
    if not is_whole or run.files.keys() - {"report.html"}:
        sys.exit(f"Ctrl-C left an unfinished file among {[*run.files]}.")


def main() -> None:
    parts = ("search", "command", "market", "scaling", "interrupt")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--rows", type=int, default=10_000_000, help="rows in the largest file")
    given = parser.parse_args()
    for name in set(given.parts) - set(parts):
        parser.error(f"no part is called {name!r}")
    # A job in a shell's background ignores Ctrl-C, and the command would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder), given.rows)
        rows = (row for name in given.parts or parts for row in getattr(benchmark, name)())
        print_table("Large ledgers", ["Work", "Measured", "Ratio", "Target", ""], rows)


if __name__ == "__main__":
    main()
