"""Rerun rows of the simulation tables of Anastasiou and Cribben, and print ours beside theirs.

A row is structure/layout/autocorrelation/decomposition/rank, and may hold wildcards, as in
"ER/*/0.7/cp/20". article-tables.csv holds the article's figures, out of 500 runs each.
"""

import argparse
import csv
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
from _harness import print_table, run_trials
from scipy.stats import fisher_exact

import tenseg

DEFAULT_ROWS = """
    AR/CP0/0/cp/10  AR/CP4/0/cp/20  AR/CP10/0/cp/5  SB/CP1/0/cp/20  SB/CP4/0/cp/5  ER/CP1/0/cp/10
    ER/CP4/0/cp/10  AR-small/CP4/0/cp/10  AR/CP4/0.7/cp/10  SB/CP1/0.7/cp/5  ER/CP4/0.7/cp/20
    AR/CP4/0/hosvd/10  SB/CP0/0/hosvd/5  ER/CP4/0/hosvd/20
"""


def trial(row: str, seed: int) -> tuple[int, float]:
    structure, layout, autocorrelation, decomposition, rank = row.split("/")
    X, truth = tenseg.simulate.sylvester(
        structure, layout, autocorrelation=float(autocorrelation), seed=seed
    )
    found = tenseg.detect(
        X, method="published", decomposition=decomposition, rank=int(rank), seed=seed + 1
    ).change_points
    return len(found) - len(truth), tenseg.metrics.hausdorff(truth, found, n_times=X.shape[-1])


def compare(name: str, theirs: dict[str, str], n_runs: int) -> list[object]:
    errors, distances = np.array(run_trials("article", trial, name, n_runs)).T
    exact, their_exact = int(np.sum(errors == 0)), int(theirs["exact"])
    p_value = fisher_exact([[exact, n_runs - exact], [their_exact, 500 - their_exact]]).pvalue
    rates = f"{exact / n_runs:.0%}", f"{their_exact / 500:.1%}", f"{p_value:.2g}"
    distance = f"{distances.mean():.3f}" if theirs["hausdorff"] else ""
    return [name, *rates, distance, theirs["hausdorff"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=DEFAULT_ROWS.split())
    parser.add_argument("--runs", type=int, default=100)
    arguments = parser.parse_args()
    with Path(__file__).with_name("article-tables.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "TenSeg"]
    table = {"/".join(list(row.values())[:5]): row for row in rows}
    chosen = []
    for pattern in arguments.rows:
        chosen += [name for name in table if fnmatch(name, pattern)] or parser.error(
            f"no row of the article matches {pattern!r}"
        )
    header = "Row", "Exact count", "Article", "Fisher's p", "Hausdorff", "Article"
    results = (compare(name, table[name], arguments.runs) for name in chosen)
    print_table(f"The published method, {arguments.runs} runs a row", header, results)


if __name__ == "__main__":
    main()
