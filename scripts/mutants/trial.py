"""Running tests on a mutant, in a copy of the checkout."""

from __future__ import annotations

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import pytest
from faults import ROOT, Mutant

FOLDER = ROOT / "build/mutants"

#: The files as they were at the first run, from which every copy is made.
ORIGINAL = FOLDER / "original"

EXTENSION = "python/tenseg/_core.abi3.so"

#: A test that takes so many seconds has hung, and one that asks for so many bytes has run away.
HUNG, RUNAWAY = 120, 8 * 2**30

#: A build that takes seconds, and whose tests are still quick.
QUICK_BUILD = {
    "CARGO_PROFILE_RELEASE_OPT_LEVEL": "1",
    "CARGO_PROFILE_RELEASE_LTO": "off",
    "CARGO_PROFILE_RELEASE_CODEGEN_UNITS": "256",
    "CARGO_PROFILE_RELEASE_INCREMENTAL": "true",
    "PYO3_BUILD_EXTENSION_MODULE": "1",
    "PYO3_PYTHON": sys.executable,
}


class Copy:
    """The checkout's files, as they were when this folder was first made."""

    DOES_NOT_BUILD = "the compiler"

    def __init__(self, root: Path) -> None:
        self.root = root
        listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "-z"]
        if not ORIGINAL.exists():
            names = subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")
            for name in [*names, EXTENSION]:
                if (ROOT / name).is_file():
                    (ORIGINAL / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy(ROOT / name, ORIGINAL / name)
        # This also undoes a mutant that a stopped run left behind.
        shutil.copytree(ORIGINAL, root, copy_function=shutil.copy, dirs_exist_ok=True)

    def killer_of(self, mutant: Mutant, tests: list[str]) -> str | None:
        """The first of the tests that fails with the mutant in place."""
        file, extension = self.root / mutant.path, self.root / EXTENSION
        text, built = file.read_text("utf-8"), extension.read_bytes()
        try:
            self._write(file, mutant.applied_to(text))
            if failure := self._build(file):
                return failure
            # Most mutants die at once, and collecting one file is much quicker than collecting all.
            first = [name for name in tests if file_of(name) == file_of(tests[0])]
            rest = [name for name in tests if name not in first]
            return self._first_failure(first) or self._first_failure(rest)
        finally:
            self._write(file, text)
            extension.write_bytes(built)

    def must_pass(self, tests: list[str]) -> None:
        """A test that fails without a mutant would seem to kill any."""
        if failure := self._first_failure(tests):
            sys.exit(f"{failure} fails without any mutant: see {self.root / 'output.txt'}.")

    def _first_failure(self, tests: list[str]) -> str | None:
        if not tests:
            return None
        (listing := self.root / "tests.json").write_text(json.dumps(tests))
        files = dict.fromkeys(map(file_of, tests))
        status, log = self.pytest("-x", *files, TRIAL_TESTS=str(listing))
        started = [line["started"] for line in log if "started" in line]
        # A mutant that breaks an import stops the tests before any starts.
        is_failure = status not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
        return (started or tests[:1])[-1] if is_failure else None

    def pytest(self, *arguments: str, **environment: str) -> tuple[int, list[dict[str, Any]]]:
        (log := self.root / "log.jsonl").write_text("")
        settings = f"faulthandler_timeout={HUNG}", "faulthandler_exit_on_timeout=true"
        status = self._run(
            [sys.executable, "-m", "pytest", "-q", "--tb=line", "-p", "trial_plugin"]
            + [f"--override-ini={own}" for own in settings]
            + list(arguments),
            PYTHONPATH=os.pathsep.join(
                str(self.root / own) for own in ("python", "scripts/mutants")
            ),
            OMP_NUM_THREADS="1",
            TRIAL_LOG=str(log),
            **environment,
        )
        return status, [json.loads(line) for line in log.read_text().splitlines()]

    def _build(self, file: Path) -> str | None:
        """What kills the mutant before the Python tests start, if anything does."""
        if file.suffix == ".py":
            try:
                compile(file.read_text("utf-8"), file.name, "exec")
            except SyntaxError:
                return self.DOES_NOT_BUILD
            return None
        if self._run(["cargo", "build", "--release", "--features", "python"], **QUICK_BUILD):
            return self.DOES_NOT_BUILD
        (library,) = (self.root / "target/release").glob("libtenseg.[sd][oy]*")
        shutil.copy(library, self.root / EXTENSION)
        return None if self.passes_rust_tests() else "cargo test"

    def passes_rust_tests(self) -> bool:
        command = ["cargo", "test", "--lib"]
        return not (self._run([*command, "--no-run"]) or self._run(command, timeout=HUNG))

    def _run(self, command: list[str], timeout: float | None = None, **environment: str) -> int:
        with (self.root / "output.txt").open("w") as output:
            process = subprocess.Popen(
                command,
                cwd=self.root,
                env={**os.environ, **environment},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            if hasattr(resource, "prlimit"):
                resource.prlimit(process.pid, resource.RLIMIT_DATA, (RUNAWAY, RUNAWAY))
            return process.wait(timeout)
        except subprocess.TimeoutExpired:
            return 1
        finally:
            # A test that hung may have left a browser or a cluster behind.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    @staticmethod
    def _write(file: Path, text: str) -> None:
        file.write_text(text, "utf-8")
        # Python would trust the bytecode of a file of the same size from the same second.
        for cached in file.parent.glob(f"__pycache__/{file.stem}.*"):
            cached.unlink()


def file_of(test: str) -> str:
    return test.partition("::")[0]
