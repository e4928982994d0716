import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

import tenseg

NAME = "=1+1\x1b[2J<b>"


@pytest.fixture
def path(tmp_path, everyday, rows_of):
    """A pair that trades back and forth, of which one has a name that must stay text."""
    pair = rows_of([(NAME, "007")], 20, 22, 60), rows_of([("007", NAME)], 20, 22, 50)
    pd.concat([everyday, *pair]).to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


def test_the_table(cli, path):
    status, out, err = cli("episodes", path, "--limit", 2)
    assert (status, out.splitlines()[0]) == (0, "2 groups and 2 bursts")
    assert r"account =1+1\x1b[2J<b> sent 120 transfers to account 007" in out
    assert "Used 4,720 rows" in err


def test_json(cli, path):
    out = cli("episodes", path, "--format", "json", "--kind", "group")[1]
    group = json.loads(out)["episodes"][0]
    assert (group["accounts"], group["layers"]) == ([NAME, "007"], ["AAA"])
    assert (group["start"], group["end"], group["end_time"][:10]) == (20, 22, "2024-01-23")
    assert (group["n_edges"], group["edges"][0]["source"]) == (2, NAME)
    assert group["edges"][0]["inside"] == 120


def test_csv(cli, path):
    out = cli("episodes", path, "--format", "csv", "--every", "1W", "--no-layers")[1]
    row = next(csv.DictReader(io.StringIO(out)))
    assert row["accounts"] == r"'=1+1\x1b[2J<b>; 007"
    assert (row["pattern"], row["layers"], row["start_time"]) == (
        "back and forth",
        "",
        "2024-01-15",
    )


def test_an_array_and_bad_options(cli, tmp_path):
    np.save(path := tmp_path / "X.npy", np.zeros((9, 3, 3)))
    assert cli("episodes", path, "--time-axis", 0)[:2] == (0, "0 groups and 0 bursts\n")
    for flags, message in (
        ([], "not a ledger"),
        (["--kind", "ring"], "--kind must be"),
        (["--limit", 0], "--limit must be"),
    ):
        status, _, err = cli("episodes", path, *flags)
        assert (status, message in err) == (1, True)


def test_the_demo_finds_all_that_it_plants(cli, tmp_path, monkeypatch):
    # The manual's example runs it on the default backend, which can be slow.
    monkeypatch.setenv("TENSEG_BACKEND", "rust")
    status, out, _ = cli("demo", tmp_path)
    assert status == 0
    assert "on DELTA, periods 170 to 177. It was found as burst-1, periods 170 to 177." in out
    assert "on BETA, periods 90 to 100. It was found as group-0, periods 90 to 100." in out
    assert "periods 210 to 213. It was found as round-trip-0, periods 210 to 213." in out
    assert "periods 40 to 42. It was found as chain-0, periods 40 to 42." in out
    assert (tmp_path / "demo-report.html").exists()


def test_the_market_behaves_like_a_ledger():
    rows = tenseg.simulate.market(seed=2)[0]
    rows = rows[rows.token != "DELTA"]
    days = rows.time.dt.day_of_year
    assert (days > 200).sum() > 1.3 * (days <= 70).sum()
    weekdays = rows.time.dt.day_of_week.value_counts()
    assert weekdays[6] < 0.85 * weekdays[2]
    assert rows.receiver.value_counts(normalize=True).iloc[0] > 0.1
    assert days.groupby(rows.sender).agg(np.ptp).median() < 60


@pytest.mark.parametrize("seed", [1, 2])
def test_the_markets_flows_are_found_and_leave_its_other_rows_alone(seed):
    plain, _ = tenseg.simulate.market(seed=seed)
    rows, truth = tenseg.simulate.market(seed=seed, flows=True)
    others = rows[~rows.sender.str.fullmatch(r"acct-[78]00\d")].reset_index(drop=True)
    pd.testing.assert_frame_equal(others, plain)
    found = tenseg.flows(rows, limit=1, backend="rust")
    assert [{name: getattr(e, name) for name in truth[e.kind]} for e in found] == [
        truth["round trip"],
        truth["chain"],
    ]
