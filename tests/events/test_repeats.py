"""Rows that are there twice, shards, and the names of files."""

import json

import dask.dataframe
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import tenseg
from tenseg._events.values.arrays import TEXT
from tenseg._events.values.digests import digests

HEADER = "hash,time,from,to,value"


def rows(*numbers, tail=""):
    return [f"0x{n:064x},2024-03-{n:02} 10:00,a,b,1{tail}" for n in numbers]


def test_rows_of_one_transaction_and_log_index_count_once(write):
    lines = rows(1, 2, 1, tail=",0,5") + rows(1, tail=",1,5") + rows(1, tail=",0,6")
    lines += rows(2, 2, tail=",NULL,5")
    path = write("t.csv", f"{HEADER},log_index,token_id", *lines)
    frame = dask.dataframe.from_pandas(pd.read_csv(path, dtype={"hash": str}), npartitions=4)
    for data in path, frame:
        with pytest.warns(tenseg.TensegWarning, match="Left out 1 repeated row"):
            assert tenseg.read_events(data).settings["rows_used"] == 6


@pytest.mark.parametrize(
    ("header", "numbers"),
    [
        (HEADER, [1, 2, 3, 4, 3, 4, 5]),
        (HEADER, [5, 4, 3, 4, 3, 2]),
        (HEADER, [1, 2, 2, 3, 3, 4, 4, 5]),
        (HEADER.replace("hash", "note"), [1, 2, 3, 4, 2, 3, 4, 5]),
    ],
)
def test_merged_pages_get_a_warning_and_are_kept(write, header, numbers):
    with pytest.warns(tenseg.TensegWarning, match="rows repeat earlier ones.*pages"):
        events = tenseg.read_events(write("t.csv", header, *rows(*numbers)))
    assert events.settings["rows_used"] == len(numbers)


def test_a_transaction_may_make_one_transfer_twice(write):
    events = tenseg.read_events(write("t.csv", HEADER, *rows(1, 2, 2, 2, 3, 4, 4, 5)))
    assert (events.settings["rows_used"], events.notes) == (8, ())


@pytest.mark.parametrize("name", ["part-0000{}.csv", "x-00000000000{}.csv", "data_0_{}_0.csv"])
def test_shards_are_one_ledger_however_they_are_passed(tmp_path, write, totals, monkeypatch, name):
    files = [write(name.format(i), HEADER, *rows(1 + i, 2 + i)) for i in (0, 1)]
    monkeypatch.chdir(tmp_path)
    for data in tmp_path, tmp_path / "*.csv", files, [files[0], files[1].name]:
        events = tenseg.read_events(data)
        assert (events.modes[0], totals(events)) == ("source", [1, 2, 1])


def test_no_more_of_a_path_is_kept_than_tells_the_files_apart(tmp_path, write, quietly, export):
    text = export.drop(columns="token").to_csv(index=False) + "?,a,b,1"
    names = ["eth/USDT.csv", "bsc/USDT.csv", "bsc/DAI.csv", "bsc/DAI.txt", "bsc/UNI/part-0.csv"]
    for name in *names, "README":
        write(name, text)
    events = quietly(tmp_path, bad_rows="skip")
    layers = ["DAI.csv", "DAI.txt", "UNI", "bsc/USDT", "eth/USDT"]
    assert events.labels["layer"].tolist() == layers
    assert "bsc/USDT.csv" in events.settings["data"]
    assert tmp_path.name not in json.dumps([events.notes, events.settings])


@given(st.lists(st.text("0aAf", max_size=70), min_size=1, max_size=9), st.integers(0, 9))
@example(["a" + "0" * 63, "f" + "0" * 63, "0" * 63], 2)
def test_digests_are_equal_just_where_the_texts_ends_are(texts, cut):
    arrays = [pa.array(own, TEXT) for own in (texts[:cut], texts[cut:], texts[:1] * 2)]
    found = np.concatenate(list(map(digests, arrays)))
    tails = [text.lower()[-64:] for text in texts + texts[:1] * 2]
    assert pd.factorize(found)[0].tolist() == pd.factorize(np.array(tails))[0].tolist()
    assert [digest == 0 for digest in found] == [not tail for tail in tails]


def test_one_log_may_move_several_items(write):
    path = write("t", f"{HEADER},evt_index,id", *rows(1, tail=",0,7"), *rows(1, tail=",0,8"))
    assert tenseg.read_transfers(path).item.tolist() == [7, 8]


@pytest.mark.parametrize("options", [{}, {"amount": False}, {"min_amount": 0}])
def test_rows_with_other_values_are_never_repeats(write, quietly, options):
    files = [write(str(n), f"{HEADER},type", *rows(1, tail=f"{n},ERC-721")) for n in (7, 8)]
    assert len(quietly(files, tenseg.read_transfers, **options)) == 2


def test_a_log_index_is_used_beside_a_file_that_has_none(write, quietly):
    files = write("a", f"{HEADER},log_index", *rows(1, 1, tail=",0")), write("b", HEADER, *rows(2))
    assert quietly(files).settings["rows_repeated"] == 1


def test_shards_are_read_by_the_same_columns_and_in_their_order(tmp_path, write):
    for number, row in (2, "1,a,b,1,3000"), (10, "1,b,a,,6000"):
        write(f"part-{number}.csv", "time,from,to,amount,amount_usd", row)
    np.testing.assert_equal(tenseg.read_transfers(tmp_path).amount.tolist(), [1, np.nan])


def test_a_shard_without_the_column_of_layers_is_a_layer(tmp_path, write):
    write("part-0", "time,from,to,token", "1,a,b,T"), write("part-1", "time,from,to", "1,b,a")
    assert tenseg.read_transfers(tmp_path).layer.tolist() == ["T", "part-1"]
