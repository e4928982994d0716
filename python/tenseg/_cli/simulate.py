"""``tenseg simulate`` and ``tenseg demo``."""

import gzip
import io
import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

import tenseg
from tenseg._base.atomic_write import write_atomically
from tenseg._base.display import listed
from tenseg._cli.messages import print_message, printing_warnings, shows_progress, stage
from tenseg._cli.result_formats import formatted
from tenseg._episodes import FLOW_KINDS
from tenseg._report.progress import progress_bar

_SCENARIOS = ", ".join(tenseg.simulate.SCENARIOS)


def simulate(
    scenario: Annotated[
        str, Argument(help=f"One of {_SCENARIOS}; or one of the article's, such as AR/CP4.")
    ],
    output: Annotated[
        Path, Argument(help="An export (.csv, .csv.gz, .parquet) or a tensor (.npy).")
    ],
    seed: Annotated[int, Option(help="The random seed.", metavar="N")] = 0,
) -> None:
    """Write simulated data, and print its true change-points as JSON."""
    print(json.dumps({"change_points": _write(scenario, output, seed).tolist()}))


def demo(
    folder: Annotated[Path, Argument(help="Where to write the export and the report.")] = Path(
        "demo"
    ),
) -> None:
    """Simulate a ledger with a pump, a ring, a round trip and a chain, find all, and report."""
    folder.mkdir(parents=True, exist_ok=True)
    export, report = folder / "demo-transfers.csv", folder / "demo-report.html"
    with stage("Simulating"):
        frame, truth = tenseg.simulate.market(seed=0, flows=True)
        content = frame.to_csv(index=False).encode()
    write_atomically(export, content)
    print_message(f"Wrote {export}.")
    warned: list[str] = []
    with printing_warnings(warned):
        with stage("Reading"):
            transfers = tenseg.read_transfers(export)
            events = tenseg.read_events(export, every="1D")
        with stage("Searching"):
            method = tenseg.Calibrated(period="auto")
            result = tenseg.detect(events, method=method, progress=shows_progress())
            found = tenseg.episodes(events, limit=3, progress=shows_progress())
            followed = tenseg.flows(transfers, limit=2, progress=shows_progress())
    with progress_bar(shows_progress(), "Reporting"):
        result.report(report, transfers=transfers)
    print(formatted(result, "table", warned), found, followed, sep="\n\n", end="\n\n")
    for name, planted in truth.items():
        print(_verdict(name, planted, followed if name in FLOW_KINDS else found), flush=True)
    print_message(f"Wrote {report}. Open it in a browser.")


def _verdict(name: str, planted: dict[str, Any], found: tenseg.Episodes) -> str:
    """What was planted, and which episode it is, if any."""
    who = f"among {listed(sorted(planted['accounts']))} " if planted["accounts"] else ""
    what = f"{who}on {listed(planted['layers'])}, periods {planted['start']} to {planted['end']}"
    for episode in found:
        if all(set(getattr(episode, n)) == set(planted[n]) for n in ("accounts", "layers")):
            where = f"{episode.id}, periods {episode.start} to {episode.end}"
            return f"The {name} was planted {what}. It was found as {where}."
    return f"The {name} was planted {what}. It was missed."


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
        path,
        gzip.compress(buffer.getvalue(), mtime=0) if name.endswith(".gz") else buffer.getvalue(),
    )
    print_message(f"Wrote {path}.")
    return truth
