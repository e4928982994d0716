import hashlib
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO

import numpy as np
import pandas as pd
import pytest

from tenseg._cli import main
from tenseg._result.sketch import Sketch

DAY_0 = pd.Timestamp("2024-01-01")


def address(name):
    return "0x" + hashlib.sha256(str(name).encode()).hexdigest()[:40]


@pytest.fixture(scope="session", name="address")
def address_fixture():
    return address


@pytest.fixture(scope="session")
def sketch_of():
    """An episode in periods 2 and 3, from its arrows: (source, target) and any count."""

    def make(arrows, kind="group", pattern="dense block", n_hidden=0):
        arrows = np.array([(*own, 1)[:3] for own in arrows])
        nodes = tuple(f"n{i}" for i in range(arrows[:, :2].max() + 1))
        graph = {"nodes": nodes, "n_nodes": len(nodes) + n_hidden, "arrows": arrows}
        edges = {"edges": (), "sums": np.zeros((0, 2)), "n_edges": 0, "captions": None}
        activity = {"periods": np.array([0, 2, 3, 4]), "values": np.array([1.0, 8, 6, 2])}
        parts = graph | edges | activity | {"quantity": "transfers per day"}
        return Sketch(kind, pattern, 1.0, "", 2, 4, **parts)

    return make


@pytest.fixture
def few_leads(monkeypatch):
    """Reports have two leads of each kind. Most of a small report's time goes to its leads."""
    for module in "_result.sketch", "_case.gather":
        monkeypatch.setattr(f"tenseg.{module}.N_EPISODES", 2)


@pytest.fixture(scope="session")
def ledger():
    """100 days of three tokens, with an exchange that has a name tag, and with these planted:

    - BBB is eight times as busy from day 60, and day 20 has a spike in CCC;
    - on days 30 to 33, a ring of three makes 40 laps of 1,000 AAA. A funder paid it 1,000 on day
      25, and it pays 990 to the exchange on day 40;
    - on day 45, 5,000 CCC pass from a thief through 9 mules to the exchange;
    - on day 80, a spammer sends nothing to 70 accounts.
    """
    rng, rows = np.random.default_rng(0), []
    for token, rate in ("AAA", 12), ("BBB", 5), ("CCC", 8):
        rates = np.full(100, rate)
        rates[60:] *= 8 if token == "BBB" else 1
        rates[20] *= 30 if token == "CCC" else 1
        for day in np.repeat(range(100), rng.poisson(rates)):
            receiver = "exchange" if rng.random() < 0.3 else f"buyer {rng.integers(400)}"
            amount = round(rng.uniform(1, 30), 3)
            rows.append((day + rng.random(), token, f"user {rng.integers(400)}", receiver, amount))
    rows += [(25, "AAA", "funder", "ring 0", 1000), (40, "AAA", "ring 0", "exchange", 990)]
    rows += [(30 + i / 31, "AAA", f"ring {i % 3}", f"ring {(i + 1) % 3}", 1000) for i in range(120)]
    path = ["thief", *(f"mule {i}" for i in range(9)), "exchange"]
    rows += [(45 + i / 20, "CCC", path[i], path[i + 1], 5000 - i) for i in range(10)]
    rows += [(80 + i / 99, "AAA", "spammer", f"victim {i}", 0) for i in range(70)]
    frame = pd.DataFrame(sorted(rows), columns=["day", "token", "from", "to", "amount"])
    return pd.DataFrame(
        {
            "Transaction Hash": [f"0x{i + 1:064x}" for i in frame.index],
            "DateTime (UTC)": (DAY_0 + pd.to_timedelta(frame["day"], "D")).dt.floor("s"),
            "From": frame["from"].map(address),
            "From_Nametag": "",
            "To": frame["to"].map(address),
            "To_Nametag": np.where(frame["to"] == "exchange", "Big Exchange", "N/A"),
            "Amount": frame["amount"],
            "Token": frame["token"],
        }
    )


@pytest.fixture(scope="session")
def folder(tmp_path_factory, ledger):
    """It has the ledger as t.csv, names.csv, and the command's r.html and r.json."""
    folder = tmp_path_factory.mktemp("case")
    ledger.to_csv(folder / "t.csv", index=False)
    rows = [f"{address('funder').upper()},The Funder", f"{address('ring 1')},Second Hand"]
    (folder / "names.csv").write_text("\n".join(["Address,Name Tag", *rows, "0xdead,Elsewhere"]))
    command = "detect t.csv --report r.html --save r.json --names names.csv"
    quietly = redirect_stdout(StringIO()), redirect_stderr(StringIO())
    with chdir(folder), quietly[0], quietly[1], pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--explorer", "https://scan.example/"])
    return folder
