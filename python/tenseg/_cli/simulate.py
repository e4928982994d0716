"""``tenseg simulate`` and ``tenseg demo``."""

import gzip
import io
import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

import tenseg
from tenseg._base.files import write_atomically
from tenseg._base.text import listed, printable
from tenseg._cli.output import as_table, say

_SCENARIOS = ", ".join(tenseg.simulate.SCENARIOS)


def simulate(
    scenario: Annotated[
        str, Argument(help=f"One of {_SCENARIOS}; or one of the article's, such as AR/CP4.")
    ],
    output: Annotated[
        Path, Argument(help="An export (.csv, .csv.gz, .parquet) or a tensor (.npy).")
    ],
    seed: Annotated[int, Option(metavar="N")] = 0,
) -> None:
    """Write simulated data, and print its true change-points as JSON."""
    print(json.dumps({"change_points": _write(scenario, output, seed).tolist()}))


def demo(
    folder: Annotated[Path, Argument(help="Where to write the export and the report.")] = Path(
        "demo"
    ),
) -> None:
    """Simulate an export with a wash-trading ring, find the ring, and write a report."""
    folder.mkdir(parents=True, exist_ok=True)
    export, report = folder / "demo-transfers.csv", folder / "demo-report.html"
    truth = _write("wash-ring", export, seed=0)
    result = tenseg.detect(tenseg.read_events(export, every="1D"))
    result.report(report)
    print(as_table(result))
    print(f"\ntruth: {truth.tolist()}\nfound: {result.change_points.tolist()}")
    if len(result.change_points):
        print(
            f"ring:  {printable(listed(sorted(result.explain(0).top('source', 4).index)))}",
            flush=True,
        )
    say(f"Wrote {report}. Open it in a browser.")


def _write(scenario: str, path: Path, seed: int) -> Any:
    buffer, name = io.BytesIO(), path.name.lower()
    if name.endswith(".npy"):
        if "/" in scenario:
            X, truth = tenseg.simulate.sylvester(*scenario.split("/", 1), seed=seed)
        else:
            X, truth = tenseg.simulate.ledger(scenario, seed=seed)
        np.save(buffer, X)
    elif "/" in scenario:
        raise ValueError("The article's settings are tensors, not transfers. Write a .npy file.")
    elif name.endswith((".csv", ".csv.gz", ".parquet")):
        frame, truth = tenseg.simulate.transfers(scenario, seed=seed)
        (frame.to_parquet if name.endswith(".parquet") else frame.to_csv)(buffer, index=False)
    else:
        raise ValueError(f"{path} must end in .csv, .csv.gz, .parquet or .npy.")
    write_atomically(
        path, gzip.compress(buffer.getvalue()) if name.endswith(".gz") else buffer.getvalue()
    )
    say(f"Wrote {path}.")
    return truth
