"""The time that `flows` takes on a large simulated export, against DuckDB on the same file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from _harness import print_table
from _transfers import DUCKDB, measure, program, ratio_row, write_csv

N_ROWS = 2_000_000

_READ = "import numpy as np, tenseg\nrows = tenseg.read_transfers(path)\n"

#: Changes to the rows, before the timing starts.
_FORMS = {
    "plain": "",
    "one layer": "del rows['layer']",
    "one account has a million partners": """del rows['layer']
n = np.arange(len(rows))
rows['source'], rows['target'] = np.where(n % 2, [0 * n, n // 2 + 1], [n // 2 + 1, 0 * n])""",
    "every amount is the same": "del rows['layer']\nrows['amount'] = 1.0",
}
FLOWS = {
    name: program(_READ + change, "found = tenseg.flows(rows)", "len(found)")
    for name, change in _FORMS.items()
}


def rows() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "a.csv"), Path(folder, "b.csv")
        write_csv(small, N_ROWS)
        write_csv(large, 10 * N_ROWS)
        jobs = [
            (DUCKDB, small),
            (FLOWS["plain"], large),
            *((code, small) for code in FLOWS.values()),
        ]
        theirs, ours_large, ours, one_layer, *hard = measure(*jobs)
    work = "`flows` on 2 million rows already read"
    yield ratio_row(f"{work} / D", ours.seconds, theirs.seconds, "s", 1)
    yield ratio_row(
        "`flows`: 20 million rows / 2 million", ours_large.seconds, ours.seconds, "s", 12
    )
    yield ratio_row(f"{work}, all in one layer / D", one_layer.seconds, theirs.seconds, "s", 1)
    for name, timing in zip(list(FLOWS)[2:], hard, strict=True):
        yield ratio_row(
            f"One layer in which {name} / that", timing.seconds, one_layer.seconds, "s", 2
        )


if __name__ == "__main__":
    print_table("Flows", ["Work", "Measured", "Ratio", "Target", ""], rows())
