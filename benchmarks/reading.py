"""Reading a large CSV export, as events and as transfers, against DuckDB on the same file."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from _harness import print_table
from _transfers import DUCKDB, measure, program, ratio_row, write_csv

N_ROWS = 2_000_000

COUNTS, AMOUNTS = (
    program("import tenseg._events", f"events = tenseg.read_events({arguments})", "events.nnz")
    for arguments in ("path", "path, weight='amount'")
)
TRANSFERS = program("import tenseg._events", "rows = tenseg.read_transfers(path)", "len(rows)")
DUCKDB_LOAD = program(
    "import duckdb",
    "duckdb.execute('create table transfers as select * from read_csv(?)', [path])",
    "duckdb.sql('select count(*) from transfers').fetchall()[0][0]",
)


def transfers() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        write_csv(path := Path(folder, "a.csv"), N_ROWS, hashes=True)
        ours, theirs = measure((TRANSFERS, path), (DUCKDB_LOAD, path))
        size = path.stat().st_size
    if ours.answer != theirs.answer:
        sys.exit(f"tenseg read {ours.answer} rows, and DuckDB {theirs.answer}.")
    work = "`read_transfers` of 2 million rows with hashes"
    yield ratio_row(f"{work} / DuckDB's load into a table", ours.seconds, theirs.seconds, "s", 2.5)
    peak = ours.peak_bytes / 1e6
    yield ratio_row(f"{work}: peak memory / the file's size", peak, size / 1e6, "MB", 3)


def reading() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        plain, quoted, large = (Path(folder, f"{name}.csv") for name in "abc")
        write_csv(plain, N_ROWS)
        write_csv(quoted, N_ROWS, "all_valid")
        write_csv(large, 10 * N_ROWS)
        ours, theirs, ours_quoted, theirs_quoted, amounts, ours_large = measure(
            (COUNTS, plain),
            (DUCKDB, plain),
            (COUNTS, quoted),
            (DUCKDB, quoted),
            (AMOUNTS, plain),
            (COUNTS, large),
        )
        size = plain.stat().st_size
    if len(cells := {run.answer for run in (ours, theirs, ours_quoted, theirs_quoted)}) > 1:
        sys.exit(f"tenseg and DuckDB disagree on the number of cells: {sorted(cells)}.")
    for work, first, second, most in (
        ("Reading 2 million rows of CSV / DuckDB", ours, theirs, 2),
        ("The same with every field quoted", ours_quoted, theirs_quoted, 2),
        ("The same unquoted, adding up a column of amounts", amounts, theirs, 2),
        ("Reading 20 million rows / 2 million", ours_large, ours, 12),
    ):
        yield ratio_row(work, first.seconds, second.seconds, "s", most)
    peak = ours.peak_bytes / 1e6
    yield ratio_row(
        "Reading 2 million rows: peak memory / the file's size", peak, size / 1e6, "MB", 3
    )


if __name__ == "__main__":
    print_table("Reading", ["Work", "Measured", "Ratio", "Target", ""], [*reading(), *transfers()])
