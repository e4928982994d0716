"""The time that `screen` takes on a large simulated market, against DuckDB on the same file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from _harness import print_table
from _transfers import DUCKDB, measure, program, ratio_row, write_csv

N_ROWS, N_TOKENS = 10_000_000, 3000

_SCREEN = "import tenseg\nevents = tenseg.read_events(path, weight={weight!r})"
COUNTS, AMOUNTS = (
    program(_SCREEN.format(weight=weight), "found = tenseg.screen(events)", "len(found)")
    for weight in (None, "amount")
)
#: Each token's rows are squeezed into 400 days of its own, so that it has a launch and a silence.
LIFETIMES = program(
    """import pandas as pd, tenseg
rows = tenseg.read_transfers(path)
first, days = rows['time'].min(), rows['layer'].cat.codes % 600
rows['time'] = first + (rows['time'] - first) * 0.4 + pd.to_timedelta(days, 'D')
events = tenseg.read_events(rows, weight='amount')""",
    "found = tenseg.screen(events)",
    "len(found)",
)
COMMAND = program(
    "import contextlib, io\nfrom tenseg._cli import main",
    "with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):\n"
    "    main(['screen', path])",
    "0",
)


def rows() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "a.csv"), Path(folder, "b.csv")
        write_csv(small, N_ROWS // 10, n_tokens=N_TOKENS // 10)
        write_csv(large, N_ROWS, n_tokens=N_TOKENS)
        jobs = [(code, large) for code in (DUCKDB, COUNTS, AMOUNTS, LIFETIMES, COMMAND)]
        theirs, counts, amounts, lives, command, fewer = measure(*jobs, (AMOUNTS, small))
    work = "`screen` on 10 million rows of 3,000 tokens, already read"
    yield ratio_row(f"{work} / D", counts.seconds, theirs.seconds, "s", 1)
    yield ratio_row("The same with amounts / D", amounts.seconds, theirs.seconds, "s", 1)
    work = f"The same if every token begins and ends mid-way, with {lives.answer:,} findings / D"
    yield ratio_row(work, lives.seconds, theirs.seconds, "s", 1)
    work = "`screen`: 3,000 tokens / 300, with a tenth of the rows"
    yield ratio_row(work, amounts.seconds, fewer.seconds, "s", 12)
    work = "`tenseg screen`, with reading and round trips / D"
    yield [*ratio_row(work, command.seconds, theirs.seconds, "s", 1)[:3], "none", ""]


if __name__ == "__main__":
    print_table("Screening", ["Work", "Measured", "Ratio", "Target", ""], rows())
