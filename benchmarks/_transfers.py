"""A large simulated CSV export, and the timing of work on it against DuckDB.

Several benchmarks share these. Peak memory is read from /proc, so they need Linux.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from _harness import FIRST_SEED
from pyarrow import csv

N_ACCOUNTS, N_TOKENS, N_DAYS = 100_000, 20, 1000
MARKET_ACCOUNTS, MARKET_TOKENS = 2_000_000, 3000

#: The planted change: from this day on, this token is twice as busy.
CHANGE_DAY, CHANGED_TOKEN = 600, 7

#: The planted ring: on each of these days, each member pays the next so many times.
RING_SIZE, RING_DAYS, RING_TRANSFERS = 6, range(300, 305), 3

_DAY, _FIRST_DAY = 86_400, 18_000

_TIMED = """
import json, sys, time
path = sys.argv[1]
{setup}
start = time.perf_counter()
{work}
seconds = time.perf_counter() - start
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print("\\n" + json.dumps([seconds, int(peak) * 1024, {answer}]))
"""


class Timing(NamedTuple):
    seconds: float
    peak_bytes: float
    answer: Any


def write_csv(
    path: Path,
    n_rows: int,
    quoting: str = "none",
    seed: int = FIRST_SEED,
    hashes: bool = False,
    n_tokens: int = N_TOKENS,
    is_market: bool = False,
) -> list[str]:
    """Write transfers in time order, and return the members of the planted ring.

    Senders and receivers are drawn independently, with lognormal weights. The ring's members are
    ordinary accounts, which also deal with others. A whole market has `MARKET_TOKENS` and
    `MARKET_ACCOUNTS` to draw from, and the k-th of each has the weight 1/k, as in Zipf's law.
    """
    rng = np.random.default_rng(seed)
    n_accounts, n_tokens = (MARKET_ACCOUNTS, MARKET_TOKENS) if is_market else (N_ACCOUNTS, n_tokens)
    names = pa.array([f"0x{rng.bytes(20).hex()}" for _ in range(n_accounts)])
    tokens = pa.array([f"TOKEN{number}" for number in range(n_tokens)])
    weights = 1 / np.arange(1, n_accounts + 1) if is_market else rng.lognormal(0, 1.5, n_accounts)
    ring = rng.choice(n_accounts, RING_SIZE, replace=False)
    rates = np.ones((N_DAYS, n_tokens)) / (np.arange(1, n_tokens + 1) if is_market else 1)
    rates[CHANGE_DAY:, CHANGED_TOKEN] *= 2
    n_in_ring = RING_SIZE * RING_TRANSFERS
    counts = rng.multinomial(n_rows - n_in_ring * len(RING_DAYS), rates.ravel() / rates.sum())
    with path.open("wb") as file:
        for cells in np.array_split(np.arange(rates.size), 20):
            day, token = np.divmod(np.repeat(cells, counts[cells]), n_tokens)
            ends = rng.choice(n_accounts, (2, len(day)), p=weights / weights.sum())
            ring_days = np.repeat(np.intersect1d(RING_DAYS, cells // n_tokens), n_in_ring)
            ring_ends = [
                np.resize(members, len(ring_days)) for members in (ring, np.roll(ring, -1))
            ]
            day, token = np.append(day, ring_days), np.append(token, 0 * ring_days)
            ends = np.hstack([ends, ring_ends])
            times = (_FIRST_DAY + day) * _DAY + rng.integers(_DAY, size=len(day))
            order = np.argsort(times)
            columns = {
                "time": times[order].astype("datetime64[s]"),
                "token": tokens.take(token[order]),
                "sender": names.take(ends[0, order]),
                "receiver": names.take(ends[1, order]),
                "amount": rng.lognormal(3, 2, len(day)).round(4),
            }
            if hashes:
                digits = rng.bytes(32 * len(day)).hex()
                columns["tx_hash"] = [f"0x{digits[i : i + 64]}" for i in range(0, len(digits), 64)]
            options = csv.WriteOptions(include_header=not file.tell(), quoting_style=quoting)
            csv.write_csv(pa.table(columns), file, options)
    return names.take(ring).to_pylist()


def program(setup: str, work: str, answer: str) -> str:
    """A program that times ``work`` on the file at ``path``, and then evaluates ``answer``."""
    return _TIMED.format(setup=setup, work=work, answer=answer)


#: The unit D: DuckDB reads the file, and counts the transfers of each edge on each day.
DUCKDB = program(
    "import duckdb",
    """duckdb.execute("create table cells as select token, sender, receiver, "
    "date_trunc('day', time), count(*) from read_csv(?) group by all", [path])""",
    "duckdb.sql('select count(*) from cells').fetchall()[0][0]",
)


def measure(*jobs: tuple[str, Path], n_runs: int = 3) -> list[Timing]:
    """The median time and peak memory of each program on its file, each run in a new process.

    The jobs take turns, so that a slow spell of the machine affects them all alike.
    """

    def run(code: str, path: Path) -> Timing:
        # DuckDB may print a progress bar first.
        output = subprocess.check_output([sys.executable, "-c", code, path])
        return Timing(*json.loads(output.splitlines()[-1]))

    rounds = [[run(*job) for job in jobs] for _ in range(n_runs)]
    return [
        Timing(*np.median([run[:2] for run in runs], axis=0).tolist(), runs[0].answer)
        for runs in zip(*rounds, strict=True)
    ]


def ratio_row(work: str, ours: float, theirs: float, unit: str, most: float) -> list[str]:
    ratio = ours / theirs
    verdict = "met" if ratio <= most else "missed"
    measured = " / ".join(f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in (ours, theirs))
    return [work, f"{measured} {unit}", f"{ratio:.2f}×", f"≤ {most}×", verdict]
