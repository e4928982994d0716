import csv
import io
import json
import subprocess

import numpy as np
import pandas as pd
import pytest

import tenseg


@pytest.fixture(scope="module")
def path(tmp_path_factory, market):
    """The market, in which two accounts also wash the steady token T3."""
    wash = pd.DataFrame(
        {
            "time": pd.date_range("2024-01-02", periods=100, freq="1D"),
            "token": "T3",
            "sender": ["x", "y"] * 50,
            "receiver": ["y", "x"] * 50,
            "amount": 123.45,
        }
    )
    path = tmp_path_factory.mktemp("screen") / "a market.csv"
    pd.concat([market, wash]).to_csv(path, index=False)
    return path


def commands_of(out):
    """The arguments that a shell makes of each command that looks closer."""
    lines = out.partition("To look closer:\n")[2].splitlines()
    echo = r"tenseg() { printf '%s\0' " + '"$@"; }; '
    printed = (subprocess.check_output(["bash", "-c", echo + line], text=True) for line in lines)
    return [own.split("\0")[:-1] for own in printed]


def test_the_table_is_short_and_its_commands_look_closer(cli, path):
    status, out, _ = cli("screen", path, "--limit", 2, "--ignore", "a900,a901,a902")
    lines = out.splitlines()
    assert (status, lines[0]) == (0, "5 changes and 1 spike in 5 layers")
    assert [line.split()[:2] for line in lines[2:4]] == [["PUMP", "rise"], ["PUMP", "fall"]]
    assert lines[4] == "--format csv or json also has the other 4."
    detect, flows = commands_of(out)
    assert detect == ["detect", str(path), "--ignore", "a900,a901,a902", "--only", "PUMP"]
    assert json.loads(cli(*detect, "--format", "json")[1])["change_points"] == [40, 47]
    assert (flows[0], flows[-1]) == ("flows", "T3")
    assert "accounts x and y" in cli(*flows)[1]


def test_json_is_the_python_table_with_the_shares_of_flows(cli, path):
    document = json.loads(cli("screen", path, "--format", "json")[1])
    table = tenseg.screen(tenseg.read_events(path, weight="amount"))
    assert [row["summary"] for row in document["findings"]] == table.summary.tolist()
    assert document["layers"] == json.loads(cli("flows", path, "--format", "json")[1])["layers"]
    (spike,) = (row for row in document["findings"] if row["kind"] == "spike")
    assert (spike["p_value"], spike["time"][:10]) == (None, "2024-03-11")


def test_csv_has_every_layers_share(cli, path):
    rows = pd.read_csv(io.StringIO(cli("screen", path, "--format", "csv")[1]))
    assert (rows.kind.count(), rows.layer.nunique()) == (7, 18)
    assert rows.set_index("layer").round_trip_share["T3"] == pytest.approx(0.19, abs=0.02)
    out = cli("screen", path, "--format", "csv", "--kind", "launch")[1]
    assert [row["layer"] for row in csv.DictReader(io.StringIO(out))] == ["LATE"]


def test_a_change_in_amounts_is_looked_at_with_its_weight(cli, path):
    detect, *_ = commands_of(cli("screen", path, "--only", "WHALE,T0")[1])
    assert json.loads(cli(*detect, "--format", "json")[1])["change_points"] == [80]


def test_a_gap_in_the_amounts_is_no_fall(cli, tmp_path, market):
    rows = market[market.token.isin(["WHALE", "T5", "T6"])].copy()
    rows.loc[(rows.token == "T5") & (rows.time > "2024-03-01"), "amount"] = None
    rows.loc[rows.token == "T6", "amount"] = None
    rows.to_csv(path := tmp_path / "t.csv", index=False)
    _, out, err = cli("screen", path)
    assert out.startswith("1 change and 0 spikes in 1 layer")
    assert "In 2 layers of 3, over 0.1% of the amounts are missing" in err
    assert json.loads(cli(*commands_of(out)[0], "--format", "json")[1])["change_points"] == [80]
    table = pd.read_csv(io.StringIO(cli("screen", path, "--format", "csv")[1]))
    assert table.layer[table.round_trip_share.isna()].tolist() == ["T6"]


def test_a_launch_is_looked_at_by_its_accounts(cli, path):
    out = cli("screen", path, "--kind", "launch", "--top", 500)[1]
    assert out.startswith("1 finding of the kind launch in 1 layer")
    assert "whatever --top says" in out
    assert commands_of(out)[0] == ["episodes", str(path), "--top", "500", "--only", "LATE"]


def test_normalised_counts_are_not_called_amounts(cli, path):
    out = cli("screen", path, "--normalise", "--only", "PUMP,T9", "--no-amount")[1]
    assert ("the share" in out.lower(), "the amount" in out.lower()) == (True, False)
    assert "--normalise" not in commands_of(out)[0]


@pytest.mark.parametrize("flag", ["--no-amount", "--binary"])
def test_amounts_can_be_left_out(cli, path, flag):
    out = cli("screen", path, "--only", "WHALE", flag, "--format", "json")[1]
    assert json.loads(out)["findings"] == []


@pytest.mark.parametrize("command", ["screen", "flows"])
def test_a_least_amount_contradicts_leaving_amounts_out(cli, path, command):
    status, _, err = cli(command, path, "--no-amount", "--min-amount", 5)
    assert status != 0
    assert "amount=False (--no-amount) leaves them out" in err


@pytest.mark.parametrize("name", ["=1+1\x1b[2J", "-a, \"b\" $(c) 'd'", "two\nlines"])
def test_a_name_stays_text(cli, tmp_path, token, name):
    rows = pd.concat([token(name, 5, [(40, None, 9)]), token("OTHER", 5)])
    rows.drop(columns="amount").to_csv(path := tmp_path / "t.csv", index=False)
    out = cli("screen", path)[1]
    assert "\x1b" not in out
    (detect,) = commands_of(out)
    result = json.loads(cli(*detect, "--format", "json")[1])
    assert (result["shape"][0], result["change_points"]) == (1, [40])
    (row,) = csv.DictReader(io.StringIO(cli("screen", path, "--format", "csv")[1]))
    assert row["layer"][0] not in "=-"


def test_block_numbers_need_their_own_within(cli, tmp_path, token):
    rows = token("A", times=[(40, None, 9)])
    blocks = (rows.pop("time") - pd.Timestamp("2024-01-01")) // pd.Timedelta("864s")
    rows.assign(block=blocks).to_csv(path := tmp_path / "t.csv", index=False)
    flags = "screen", path, "--time", "block", "--every", 100
    assert "Round trips were not sought" in cli(*flags)[1]
    document = json.loads(cli(*flags, "--within", 3000, "--format", "json")[1])
    assert (len(document["layers"]), len(document["findings"])) == (1, 1)


def test_every_auto_is_that_of_the_reader(cli, tmp_path, token):
    rows = token("A")
    rows.assign(time=rows.time.dt.floor("D"))[:900].to_csv(path := tmp_path / "t.csv", index=False)
    settings = json.loads(cli("screen", path, "--every", "auto", "--format", "json")[1])["settings"]
    assert settings["every"] == "1D"


def test_an_array_and_bad_options(cli, tmp_path, counts):
    np.save(path := tmp_path / "X.npy", counts)
    status, out, _ = cli("screen", path)
    assert (status, out.splitlines()[2].split()[:3]) == (0, ["1", "rise", "70"])
    for flags, message in (
        (["--kind", "ring"], "--kind must be"),
        (["--limit", 0], "--limit must be"),
        (["--alpha", 0], "alpha must"),
        (["--within", "soon"], "within must"),
        (["--only", "A"], "applies to events"),
    ):
        status, _, err = cli("screen", path, *flags)
        assert (status, message in err) == (1, True)
