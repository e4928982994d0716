"""Running many seeded trials on every core, resumably, and printing tables."""

import argparse
import json
import multiprocessing
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

#: Finished trials. Delete a study's file to run it again after changing the code.
RESULTS = Path(__file__).parent / "results"

#: The methods were tuned on seeds below 1,000.
FIRST_SEED = 10_000


def run_trials(study: str, trial: Callable[[str, int], Any], case: str, n_runs: int) -> list[Any]:
    """``trial(case, seed)`` for ``n_runs`` seeds, reusing those that are on disk."""
    RESULTS.mkdir(exist_ok=True)
    path, done = RESULTS / f"{study}.jsonl", {}
    for line in path.read_text().splitlines() if path.exists() else []:
        try:
            saved_case, seed, outcome = json.loads(line)
        except ValueError:
            continue  # Cut short by an interruption, and so run again.
        if saved_case == case:
            done[seed] = outcome
    seeds = range(FIRST_SEED, FIRST_SEED + n_runs)
    if missing := [seed for seed in seeds if seed not in done]:
        with path.open("a") as file:
            outcomes = _pool().imap(partial(trial, case), missing)
            for seed, outcome in zip(missing, outcomes, strict=True):
                done[seed] = outcome
                print(f"\n{json.dumps([case, seed, outcome])}", end="", file=file, flush=True)
    return [done[seed] for seed in seeds]


_pools: list[Any] = []


def _pool() -> Any:
    if not _pools:
        # A trial to a core: threads within each would only compete.
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")
        _pools.append(multiprocessing.get_context("spawn").Pool())
    return _pools[0]


def chosen_parts(description: str, *parts: Callable[[], Any]) -> list[Callable[[], Any]]:
    """The parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(by_name))
    names = parser.parse_args().parts or by_name
    return [by_name.get(name) or parser.error(f"no part is called {name!r}") for name in names]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is ready."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
