"""`only`, `ignore` and `min_amount`, and the remarks on zero and huge amounts."""

import json

import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import tenseg

X, Y, Z = (f"0x{digit * 40}" for digit in "cde")
LEDGER = pd.DataFrame(
    [
        (1, "0xab", "101", 0.5, "OLD", X),
        (2, "101", "bob", 2, "USD", Y),
        (3, "bob", "Zoë", -3, "USD", Z),
        (4, "Zoë", "0xab", 4, "NEW", X),
    ],
    columns=["step", "from", "to", "value", "symbol", "token_address"],
)


@pytest.fixture(params=["events", "transfers", "dask", "again"])
def kept(request):
    """The steps of the rows that a reader keeps."""

    def run(**options):
        if request.param == "events":
            events = tenseg.read_events(LEDGER, **options)
            return sorted(events.times[events.to_coo().coords[-1]])
        if request.param == "dask":
            frame = dask.dataframe.from_pandas(LEDGER, npartitions=4)
            return tenseg.read_transfers(frame, **options).time.compute().tolist()
        data = LEDGER if request.param == "transfers" else tenseg.read_transfers(LEDGER)
        return tenseg.read_transfers(data, **options).time.tolist()

    return run


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"only": "NEW"}, [1, 4]),
        ({"only": ["USD"]}, [2, 3]),
        ({"only": [Y.upper(), "NEW"]}, [1, 2, 4]),
        ({"only": [f"USD ({Z})"]}, [3]),
        ({"ignore": " 0xAB"}, [2, 3]),
        ({"ignore": [101.0]}, [3, 4]),
        ({"ignore": np.array(["Zoe\u0308"])}, [1, 2]),
        ({"ignore": []}, [1, 2, 3, 4]),
        ({"min_amount": 2}, [2, 3, 4]),
        ({"min_amount": 3, "only": "USD"}, [3]),
    ],
)
def test_each_filter(kept, options, steps):
    assert kept(**options) == steps


def test_a_name_that_matches_nothing_gets_a_message(kept):
    with pytest.warns(tenseg.TensegWarning, match=r"no layer for 'usd'\. There are .*'NEW'"):
        assert kept(only=["usd", "NEW"]) == [1, 4]
    with pytest.warns(tenseg.TensegWarning, match=r"matches no account for 'Bob'\.$"):
        assert kept(ignore=["Bob", "0xab"]) == [2, 3]
    with pytest.raises(ValueError, match=r"no events: none of the 4 .* no layer for 'EUR'"):
        kept(only="EUR")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", b"# Exchanges\n0xAB\n\n101\n"),
        ("a.txt", "0xAB\r\n101".encode("utf-16")),
        ("a.csv", b'\xef\xbb\xbfaddress,name\n0xab,"One, two"\n"101",Three\n'),
    ],
)
def test_a_file_of_accounts(write, name, content):
    path = write(name, content)
    for given in path, str(path), [path]:
        settings = tenseg.read_events(LEDGER, ignore=given).settings
        assert (settings["ignore"], settings["rows_ignored"]) == (["0xab", "101"], 3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"only": []}, ValueError, "names no layer"),
        ({"only": "A", "layer": False}, ValueError, "there are to be none"),
        ({"only": "A"}, ValueError, "the frame has none"),
        ({"ignore": 1.5}, TypeError, "a list of names"),
        ({"min_amount": -1}, ValueError, "min_amount must be"),
        ({"min_amount": "1"}, TypeError, "must be a number"),
        ({"min_amount": 1}, ValueError, "has no amounts for min_amount"),
    ],
)
def test_filters_that_cannot_apply(options, error, message):
    with pytest.raises(error, match=message):
        tenseg.read_events(LEDGER[["step", "from", "to"]], **options)


def test_the_least_amount_is_of_the_weight_unless_another_column_is_named(totals):
    frame = LEDGER.assign(usd=[9, 1, 1, 1])
    assert totals(tenseg.read_events(frame, weight="usd", min_amount=2)) == [9]
    assert totals(tenseg.read_events(frame, weight="usd", amount="value", min_amount=3)) == [1, 1]


def test_files_are_chosen_as_layers_by_their_names(write):
    files = [write(f"{name}.csv", "time,from,to", f"1,a,{name}") for name in "AB"]
    assert tenseg.read_events(files, only="B").labels["target"].tolist() == ["B", "a"]


def test_the_flags(cli, write, export):
    frame = export.replace({"token": {"AAA": "A, Inc"}})
    path, first = write("t.csv", frame.to_csv(index=False)), frame.sender[0]
    flags = "--only", '"A, Inc",BBB', "--ignore", write("no.txt", first), "--min-amount", 1e6
    status, out, err = cli("detect", path, *flags, "--format", "json")
    kept = frame[(frame.token != "Crédit") & (frame.amount >= 1e6)]
    kept = kept[(kept.sender != first) & (kept.receiver != first)]
    assert (status, json.loads(out)["settings"]["rows_used"]) == (0, len(kept))
    assert all(words in err for words in ("outside --only", "ignored", "below --min-amount"))
    assert "missing.txt" in cli("detect", path, "--ignore", "missing.txt")[2]


def test_a_monitor_filters_later_rows_as_it_did_its_history(tmp_path, export):
    history = tenseg.read_events(export, end="2024-03-04", only=["AAA", "Crédit"], min_amount=9)
    tenseg.Monitor(history).save(tmp_path / "m")
    monitor = tenseg.Monitor.load(tmp_path / "m")
    days = [rows for _, rows in export.groupby(export.time.dt.date)][64:85]
    assert not any(map(monitor.update, days))


@pytest.mark.parametrize("zero", ["0", "0.00", '"0,0"', "0x0", "0 ETH", "0E-18"])
def test_many_zeros_get_a_note_and_are_kept(cli, write, zero):
    rows = [f"{n},a,b,{zero if n < 9 else '0.05' if n < 20 else 10}" for n in range(60)]
    path = write("t.csv", "step,from,to,value", *rows)
    events = tenseg.read_events(path)
    assert events.settings["rows_used"] == 60
    assert events.notes[0].startswith("9 of the 60 rows have an amount of zero")
    assert "\nnote: 9 of the 60" in cli("episodes", path)[2]
    assert tenseg.read_events(write("t.csv", "step,from,to,value", *rows[7:])).notes == ()


def test_a_few_huge_amounts_get_a_warning_and_are_kept():
    frame = pd.DataFrame({"step": range(100), "from": "a", "to": "b", "token": ["A", "B"] * 50})
    frame["value"] = np.where(frame.token == "A", 1 + frame.step, 1e18 * (1 + frame.step))
    assert tenseg.read_transfers(frame).attrs["notes"] == []
    frame.loc[[10, 20], "value"] = 1e17, 1e77
    with pytest.warns(
        tenseg.TensegWarning, match=r"2 amounts may be impossibly.*row 20 has 1e\+77"
    ):
        assert tenseg.read_transfers(frame).amount.max() == 1e77
    with pytest.warns(tenseg.TensegWarning, match="2 amounts may be impossibly"):
        tenseg.read_events(frame, weight="value")


def test_an_amount_near_2_to_the_256_is_impossible_among_any_others(read):
    with pytest.warns(tenseg.TensegWarning, match="2 amounts may be impossibly"):
        read(*[f"1,a,b,{2**256 - 1}"] * 2, *["1,a,b,0"] * 8, weight="value")


def test_a_monitor_applies_its_filters_to_events_and_takes_the_time_from_all_rows(export):
    monitor = tenseg.Monitor(tenseg.read_events(export, end="2024-03-04", only="AAA"))
    days = [rows for _, rows in export.groupby(export.time.dt.date)]
    with pytest.raises(ValueError, match="which is closed"):
        monitor.update(days[3][days[3].token == "BBB"])
    with pytest.raises(ValueError, match="min_amount=None"):
        monitor.update(tenseg.read_events(days[64], min_amount=1))
    assert not any(monitor.update(tenseg.read_events(rows)) for rows in days[64:80])


def test_a_monitor_keeps_a_chosen_token_under_its_new_symbol(export):
    frame = export.assign(mint="0x" + export.token.str[0])
    frame["token"] = frame.token.mask((frame.token == "AAA") & (frame.time > "2024-02"), "NEW")
    monitor = tenseg.Monitor(tenseg.read_events(frame, end="2024-03-04", only="AAA"))
    assert not any(map(monitor.update, [r for _, r in frame.groupby(frame.time.dt.date)][64:85]))
