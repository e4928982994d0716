"""Reading a large CSV export, against DuckDB's read and group-by of the same file."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from _harness import FIRST_SEED, print_table
from pyarrow import csv

N_ROWS, N_ACCOUNTS, N_TOKENS, N_DAYS = 2_000_000, 100_000, 20, 1000
N_RUNS = 3

#: Each run is a new process. It prints its time after the imports, its peak memory and its cells.
RUN = """
import sys, time, {modules}
start, path = time.perf_counter(), sys.argv[1]
{work}
seconds = time.perf_counter() - start
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print(seconds, int(peak) * 1024, {cells})
"""
TENSEG = RUN.format(
    modules="tenseg._events", work="events = tenseg.read_events(path)", cells="events.nnz"
)
DUCKDB = RUN.format(
    modules="duckdb",
    work="""duckdb.execute("create table cells as select token, sender, receiver, "
    "date_trunc('day', time), count(*) from read_csv(?) group by all", [path])""",
    cells="duckdb.sql('select count(*) from cells').fetchall()[0][0]",
)


def write_csv(path: Path, n_rows: int, quoting: str = "none") -> None:
    """Transfers in time order, among accounts of very unequal activity."""
    rng = np.random.default_rng(FIRST_SEED)
    names = pa.array([f"0x{rng.bytes(20).hex()}" for _ in range(N_ACCOUNTS)])
    tokens = pa.array([f"TOKEN{number}" for number in range(N_TOKENS)])
    weights = rng.lognormal(0, 1.5, N_ACCOUNTS)
    times = 18_000 * 86_400 + np.sort(rng.integers(N_DAYS * 86_400, size=n_rows))
    with path.open("wb") as file:
        for number, some in enumerate(np.array_split(times, 20)):
            ends = rng.choice(N_ACCOUNTS, (2, len(some)), p=weights / weights.sum())
            columns = {
                "time": some.astype("datetime64[s]"),
                "token": tokens.take(rng.integers(N_TOKENS, size=len(some))),
                "sender": names.take(ends[0]),
                "receiver": names.take(ends[1]),
                "amount": rng.lognormal(3, 2, len(some)).round(4),
            }
            options = csv.WriteOptions(include_header=not number, quoting_style=quoting)
            csv.write_csv(pa.table(columns), file, options)


def measure(*runs: tuple[str, Path]) -> list[list[float]]:
    """The median time, peak memory and number of cells of each. They take turns."""

    def run(code: str, path: Path) -> list[bytes]:
        # DuckDB may print a progress bar first.
        return subprocess.check_output([sys.executable, "-c", code, path]).split()[-3:]

    outputs = [[run(code, path) for code, path in runs] for _ in range(N_RUNS)]
    return np.median(np.array(outputs, float), axis=0).tolist()


def row(work: str, ours: float, theirs: float, unit: str, most: float) -> list[str]:
    ratio = ours / theirs
    verdict = "met" if ratio <= most else "missed"
    return [work, f"{ours:.3g} / {theirs:.3g} {unit}", f"{ratio:.2f}×", f"≤ {most}×", verdict]


def reading() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        plain, quoted, large = (Path(folder, f"{name}.csv") for name in "abc")
        write_csv(plain, N_ROWS)
        write_csv(quoted, N_ROWS, "all_valid")
        write_csv(large, 10 * N_ROWS)
        ours, theirs, ours_quoted, theirs_quoted, ours_large = measure(
            (TENSEG, plain), (DUCKDB, plain), (TENSEG, quoted), (DUCKDB, quoted), (TENSEG, large)
        )
        size = plain.stat().st_size
    if len({ours[2], theirs[2], ours_quoted[2], theirs_quoted[2]}) > 1:
        sys.exit(f"tenseg found {ours[2]:,.0f} cells, and DuckDB {theirs[2]:,.0f}.")
    yield row("Reading 2 million rows of CSV / DuckDB", ours[0], theirs[0], "s", 2)
    yield row("The same with every field quoted", ours_quoted[0], theirs_quoted[0], "s", 2)
    yield row("Reading: peak memory / the file's size", ours[1] / 1e6, size / 1e6, "MB", 3)
    yield row("Reading 20 million rows / 2 million", ours_large[0], ours[0], "s", 12)


if __name__ == "__main__":
    print_table("Reading", ["Work", "Measured", "Ratio", "Target", ""], reading())
