"""Put a random sample of faults into the code, one at a time, and count those that the tests catch.

mutmut and cargo-mutants make the faults, or *mutants*. Their own runners are not used: mutmut's
leaves out constants and decorated functions, and cargo-mutants' cannot run the Python tests, which
compare each Rust kernel with its twin.

Each mutant goes into a copy of the checkout, in build/mutants/. It is *killed* if a test fails or
hangs. The survivors are printed: read each to see whether it is *equivalent*, changing no
behaviour. A run that was stopped goes on where it was. After a change to the code or the tests,
give --anew.
"""

import argparse
import json
import os
import random
import shutil
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from queue import Queue

from faults import Mutant, python_mutants, rust_mutants
from reach import Reach
from trial import FOLDER, ORIGINAL, Copy

VERDICTS = FOLDER / "verdicts.jsonl"


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("make mutants ARGS=...", description=__doc__)
    parser.add_argument("--python", type=int, default=200, help="how many Python mutants")
    parser.add_argument("--rust", type=int, default=100, help="how many Rust mutants")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--only", default="", help="a part of the paths of the files to mutate")
    parser.add_argument("--seconds", type=float, default=60, help="of tests for each mutant")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--anew", action="store_true", help="forget the earlier runs")
    return parser.parse_args()


class Judge:
    """Tries mutants side by side, each in a copy of its own, and keeps the verdicts on disk."""

    def __init__(self, n_jobs: int, seconds: float) -> None:
        self._n_jobs, self._seconds, self._idle = n_jobs, seconds, Queue[Copy]()
        copies = [Copy(FOLDER / f"copy-{number}") for number in range(n_jobs)]
        self._reach = Reach(copies[0], FOLDER / "coverage", n_jobs)
        for copy in copies:
            if not copy.passes_rust_tests():
                sys.exit(f"cargo test fails without any mutant: see {copy.root / 'output.txt'}.")
            self._idle.put(copy)
        lines = map(json.loads, VERDICTS.read_text().splitlines() if VERDICTS.exists() else [])
        #: The test that killed each mutant, or None if it survived at least as long a trial.
        self.killers: dict[str, str | None] = {
            line["mutant"]: line["killer"]
            for line in lines
            if line["killer"] or line["seconds"] >= seconds
        }

    def sample(self, shuffled: Iterator[Mutant], size: int) -> list[Mutant]:
        """Try the first so many mutants that compile."""
        sample: list[Mutant] = []
        pool = ThreadPoolExecutor(self._n_jobs)
        try:
            while drawn := list(islice(shuffled, size - len(sample))):
                list(pool.map(self._try, [own for own in drawn if own.name not in self.killers]))
                sample += [own for own in drawn if self.killers[own.name] != Copy.DOES_NOT_BUILD]
        finally:
            pool.shutdown(cancel_futures=True)
        killers = {self.killers[own.name] for own in sample}
        self._idle.queue[0].must_pass([test for test in self._reach.seconds if test in killers])
        return sample

    def _try(self, mutant: Mutant) -> None:
        copy = self._idle.get()
        try:
            killer = copy.killer_of(mutant, self._reach.tests_for(mutant, self._seconds))
        finally:
            self._idle.put(copy)
        self.killers[mutant.name] = killer
        line = {"mutant": mutant.name, "killer": killer, "seconds": self._seconds}
        with VERDICTS.open("a") as file:
            print(json.dumps(line), file=file)


def main() -> None:
    given = options()
    if given.anew:
        shutil.rmtree(FOLDER, ignore_errors=True)
    print(f"To repeat or resume this sample, give --seed {given.seed}.", flush=True)
    judge = Judge(given.jobs, given.seconds)
    kinds = ("Python", given.python, python_mutants), ("Rust", given.rust, rust_mutants)
    for language, size, find in kinds:
        if mutants := list(find(ORIGINAL, given.only)) if size else []:
            random.Random(given.seed).shuffle(mutants)
            sample = judge.sample(iter(mutants), size)
            survivors = sorted(own for own in sample if judge.killers[own.name] is None)
            for mutant in survivors:
                print(mutant.diff(ORIGINAL))
            n_killed = len(sample) - len(survivors)
            drawn = f"{len(sample)} drawn from {len(mutants):,}"
            print(f"{language}: {n_killed} killed, of {drawn}.\n", flush=True)


if __name__ == "__main__":
    main()
