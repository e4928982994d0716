import csv
import io
import json

import pandas as pd
import pytest

NAME = "=1+1\x1b[2J"


@pytest.fixture
def path(tmp_path, paid):
    rows = (
        paid(f"{NAME} b 30, b {NAME} 30, y z 40, y z 0", token="=T"),
        paid("s a 5, a c 5, c t 5", token="U"),
    )
    rows = pd.concat(rows).assign(tx_hash=[f"0x{number:064x}" for number in range(1, 8)])
    rows.rename(columns={"amount": "paid"}).to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


def test_the_table_has_each_tokens_share(cli, path):
    status, out, err = cli("flows", path, "--amount", "paid")
    assert (status, out.splitlines()[0]) == (0, "1 round trip and 1 chain")
    assert r"accounts =1+1\x1b[2J and b made 1 lap" in out
    assert [line.split() for line in out.splitlines()[-2:]] == [
        ["=T", "4", "2", "100", "60", "60.0%"],
        ["U", "3", "0", "15", "0", "0.0%"],
    ]
    assert "amount=paid.\nUsed 7 rows." in err


def test_json_and_csv(cli, path):
    out = cli("flows", path, "--weight", "paid", "--format", "json", "--kind", "round-trip")[1]
    document = json.loads(out)
    assert [e["accounts"] for e in document["episodes"]] == [[NAME, "b"]]
    assert [(own["layer"], own["share"]) for own in document["layers"]] == [("=T", 0.6), ("U", 0)]
    assert "1 amount (1 zero)" in document["notes"][-1]
    _, out, err = cli("flows", path, "--amount", "paid", "--format", "csv", "--only", "=T,U")
    assert [row["accounts"] for row in csv.DictReader(io.StringIO(out))][1] == "a; c"
    assert "1 amount (1 zero)" in err


def test_the_marked_rows(cli, path, tmp_path):
    assert cli("flows", path, "--amount", "paid", "--marked", tmp_path / "m.csv")[0] == 0
    rows = pd.read_csv(tmp_path / "m.csv")
    assert rows.source.tolist() == [r"'=1+1\x1b[2J", "b"]
    assert rows.layer.tolist() == ["'=T"] * 2
    assert rows.transaction.tolist() == [f"0x{number:064x}" for number in (1, 2)]


def test_items(cli, path):
    assert "1 lap of 1 item" in cli("flows", path, "--item", "paid")[1]
    assert "no prices" in cli("flows", path, "--item", "paid", "--no-amount")[1]
    assert "contradict" in cli("flows", path, "--amount", "paid", "--no-amount")[2]


def test_bad_input(cli, path):
    before = path.read_bytes()
    for flags, message in (
        ([], "neither amounts nor items"),
        (["--kind", "ring"], "--kind must be"),
        (["--within", "soon"], "within must be"),
        (["--marked", path], "is the input"),
        (["--marked", path / "m.csv"], "cannot be written"),
    ):
        status, _, err = cli("flows", path, *flags)
        assert (status, message in err) == (1, True)
    assert path.read_bytes() == before
