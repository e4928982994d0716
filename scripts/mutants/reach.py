"""Which tests could notice a mutant, from one run of them all under coverage.py.

Leaving a test out can only spare a mutant, so the share that is killed is a lower bound.
"""

import ast
import json
import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path, PurePosixPath

from coverage import Coverage
from faults import Mutant
from trial import ORIGINAL, Copy, file_of

#: The Python that calls each part of the core, by the first of these words that is in its path.
CALLERS = {
    "published": "_search/published",
    "calibrated": "_search/calibrated",
    "tensor": "_tensor",
    "texts": "_events/values",
    "flows": "_episodes/flows",
    "episodes": "_episodes",
    "": "",
}

#: A process that a test starts is credited to that test, through pytest's own variable.
SETTINGS = """[run]
data_file = {folder}/lines
source = {source}
parallel = true
sigterm = true
context = ${{PYTEST_CURRENT_TEST}}
disable_warnings = no-data-collected, no-sysmon-context
"""


class Reach:
    def __init__(self, copy: Copy, folder: Path, n_jobs: int) -> None:
        if not (saved := folder / "log.json").exists():
            _measure(copy, folder, n_jobs, saved)
        log = json.loads(saved.read_text())
        self.seconds = {line["ran"]: line["seconds"] for line in log if "ran" in line}
        users = defaultdict(set)
        for line in log:
            for context in [line["test"], *line["fixtures"]] if "test" in line else []:
                users[context].add(line["test"])
        self._twin_tests = {
            test for name in users if name.endswith("@core") for test in users[name]
        }
        (measured := Coverage(str(folder / "lines"), config_file=False)).load()
        data = measured.get_data()
        self._tests_by_line = {
            Path(file).relative_to(copy.root).as_posix(): {
                number: _union(users[own.removesuffix(" (call)")] for own in contexts)
                for number, contexts in data.contexts_by_lineno(file).items()
            }
            for file in data.measured_files()
        }

    def tests_for(self, mutant: Mutant, seconds: float) -> list[str]:
        """The likeliest and quickest tests that fit in so many seconds, file by file."""
        likely, possible = (
            self._for_rust(mutant) if mutant.path.endswith(".rs") else self._for_python(mutant)
        )
        ranked = sorted(
            possible & self.seconds.keys(),
            key=lambda test: (test not in likely, self.seconds[test], test),
        )
        spent = accumulate((self.seconds[test] for test in ranked), initial=0.0)
        chosen = [test for test, before in zip(ranked, spent, strict=False) if before < seconds]
        files = list(dict.fromkeys(map(file_of, chosen)))
        return sorted(chosen, key=lambda test: files.index(file_of(test)))

    def _for_rust(self, mutant: Mutant) -> tuple[set[str], set[str]]:
        """Those that compare a kernel with its twin are likely, among all that run its callers."""
        callers = next(folder for word, folder in CALLERS.items() if word in mutant.path)
        possible = self._that_run(f"python/tenseg/{callers}")
        files = set(map(file_of, possible & self._twin_tests))
        likely = {test for test in self._twin_tests if file_of(test) in files}
        return likely, possible | self._twin_tests

    def _for_python(self, mutant: Mutant) -> tuple[set[str], set[str]]:
        """Those in the folder that mirrors the package are likely, among all that run the line."""
        path = PurePosixPath(mutant.path)
        first = _start_of_statement((ORIGINAL / path).read_text("utf-8"), mutant.start[0])
        if first is None:
            # A constant or a default is set on import, and may be read anywhere near.
            return self._that_run(mutant.path), self._that_run(str(path.parent))
        lines = self._tests_by_line.get(mutant.path, {})
        possible = _union(lines.get(number, ()) for number in range(first, mutant.end[0] + 1))
        return {test for test in possible if path.parts[2].strip("_") in file_of(test)}, possible

    def _that_run(self, prefix: str) -> set[str]:
        files = (lines for path, lines in self._tests_by_line.items() if path.startswith(prefix))
        return _union(tests for lines in files for tests in lines.values())


def _measure(copy: Copy, folder: Path, n_jobs: int, saved: Path) -> None:
    print("Finding the tests that run each line.", flush=True)
    folder.mkdir(exist_ok=True)
    settings = folder / "settings.ini"
    settings.write_text(SETTINGS.format(folder=folder, source=copy.root / "python"))
    status, log = copy.pytest(
        f"-n{n_jobs}", "--dist=loadfile", COVERAGE_PROCESS_START=str(settings)
    )
    if status > 1:
        sys.exit(f"The tests did not run: see {copy.root / 'output.txt'}.")
    # Measuring can upset a test that watches memory or signals.
    copy.must_pass([line["failed"] for line in log if "failed" in line])
    (measured := Coverage(config_file=str(settings), data_suffix=False)).combine()
    measured.save()
    saved.write_text(json.dumps(log))


def _start_of_statement(code: str, line: int) -> int | None:
    """Where the innermost statement that holds a line starts; None outside a function's body."""
    around = [
        node
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.stmt) and node.lineno <= line <= (node.end_lineno or line)
    ]
    is_in_body = any(
        isinstance(node, ast.FunctionDef) and node.body[0].lineno <= line for node in around
    )
    return max(node.lineno for node in around) if is_in_body else None


def _union(sets: Iterable[Iterable[str]]) -> set[str]:
    return set().union(*sets)
