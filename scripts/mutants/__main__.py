"""Put a random sample of faults into the code, one at a time, and count those that the tests catch.

mutmut and cargo-mutants make the faults, or *mutants*. Their own runners are not used: mutmut's
leaves out constants and decorated functions, and cargo-mutants' cannot run the Python tests, which
do most of the checking of the Rust core.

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
from concurrent.futures import ThreadPoolExecutor
from queue import Queue

from faults import ROOT, Mutant, python_mutants, rust_mutants
from reach import Reach
from trial import Copy

FOLDER = ROOT / "build/mutants"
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


def known_verdicts(seconds: float) -> dict[str, str | None]:
    """The test that killed each mutant, or None if it survived at least so long a trial."""
    lines = map(json.loads, VERDICTS.read_text().splitlines() if VERDICTS.exists() else [])
    return {
        line["mutant"]: line["killer"]
        for line in lines
        if line["killer"] or line["seconds"] >= seconds
    }


def main() -> None:
    given = options()
    if given.anew:
        shutil.rmtree(FOLDER, ignore_errors=True)
    print(f"To repeat or resume this sample, give --seed {given.seed}.", flush=True)
    copies = [Copy(FOLDER / f"copy-{number}") for number in range(given.jobs)]
    source = FOLDER / "original"
    samples: dict[str, list[Mutant]] = {}
    for language, size, find in (
        ("Python", given.python, python_mutants),
        ("Rust", given.rust, rust_mutants),
    ):
        if size:
            mutants = list(find(source, given.only))
            samples[language] = random.Random(given.seed).sample(mutants, min(size, len(mutants)))
            print(f"{language}: {len(samples[language])} of {len(mutants):,} mutants", flush=True)

    reach = Reach(copies[0], FOLDER / "coverage", given.jobs)
    verdicts, idle = known_verdicts(given.seconds), Queue[Copy]()
    for copy in copies:
        idle.put(copy)

    def judge(mutant: Mutant) -> None:
        copy = idle.get()
        try:
            killer = verdicts[mutant.name] = copy.killer_of(
                mutant, reach.tests_for(mutant, given.seconds)
            )
        finally:
            idle.put(copy)
        line = {"mutant": mutant.name, "killer": killer, "seconds": given.seconds}
        with VERDICTS.open("a") as file:
            print(json.dumps(line), file=file)

    everyone = [mutant for sample in samples.values() for mutant in sample]
    pool = ThreadPoolExecutor(given.jobs)
    try:
        list(pool.map(judge, [own for own in everyone if own.name not in verdicts]))
    finally:
        pool.shutdown(cancel_futures=True)

    killers = {verdicts[own.name] for own in everyone}
    if failure := copies[0].first_failure([name for name in reach.seconds if name in killers]):
        sys.exit(f"{failure} fails without any mutant, so its kills prove nothing.")
    for language, sample in samples.items():
        built = [own for own in sample if verdicts[own.name] != Copy.DOES_NOT_BUILD]
        survivors = sorted(own for own in built if verdicts[own.name] is None)
        for mutant in survivors:
            print(mutant.diff(source))
        print(
            f"{language}: {len(built) - len(survivors)} of {len(built)} killed; "
            f"{len(sample) - len(built)} more did not build.\n"
        )


if __name__ == "__main__":
    main()
