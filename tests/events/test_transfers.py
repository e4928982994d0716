"""`read_transfers`: its columns, its order, and its agreement with `read_events`."""

import io
import json
import warnings
from pathlib import Path

import dask.dataframe
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tenseg
from tenseg._events.options import RowOptions
from tenseg._events.read import read_both
from tenseg._events.selection import Selection
from tenseg._tensor import tensor_of
from tenseg._tensor.gather import as_sparse

FOLDER = Path(__file__).parents[1] / "data/export-cases"
CASES = [json.loads(line) for line in (FOLDER / "cases.jsonl").read_text().splitlines()]
CASES = [case for case in CASES if case.get("or_says") not in ("every", "rate limit")]
X, Y = (f"0x{digit * 40}" for digit in "cd")


def content(events):
    indices, values = as_sparse(tensor_of(events)).entries()
    labels = {mode: index.tolist() for mode, index in events.labels.items()}
    return labels, sorted(zip(*indices, values, strict=True))


def assert_same_events(data, weight=None, every=None, timezone="UTC", **options):
    """``data`` makes the input, as some can be read only once."""
    both = {"every": every, "timezone": timezone}
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        try:
            expected = tenseg.read_events(data(), weight=weight, **both, **options)
        except ValueError as error:
            assert "There are no events" in str(error)  # noqa: PT017
            with pytest.raises(ValueError, match="There are no events"):
                tenseg.read_transfers(data(), amount=weight, **both, **options)
            return
        transfers = tenseg.read_transfers(data(), amount=weight, **both, **options)
        events = tenseg.read_events(transfers, weight=weight and "amount", **both)
    assert content(events) == content(expected)
    assert transfers.attrs["settings"]["rows_used"] == expected.settings["rows_used"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"][0])
def test_each_case_gives_the_same_events_from_its_transfers(case):
    assert_same_events(lambda: [FOLDER / name for name in case["files"]], **case["options"])


ACCOUNTS = st.sampled_from(["7", "7.0", "10", "0xAB", "0xab", "é", "e\u0301", "NULL"])
ROWS = st.lists(
    st.fixed_dictionaries(
        {
            "time": st.integers(0, 5).map(lambda n: f"2024-10-{25 + n // 2} {n * 4:02}:30"),
            "from": ACCOUNTS,
            "to": ACCOUNTS,
            "value": st.sampled_from(["0", "0.1", "0.7", "3", "1e30"]),
            "symbol": st.sampled_from(["9", "10", "USD", "USD !", ""]),
            "contract_address": st.sampled_from([X, Y, f"0x{'e' * 40}", ""]),
            "tx_hash": st.sampled_from(["0x1", "0x2", ""]),
            "log_index": st.sampled_from(["0", "1", ""]),
            "status": st.sampled_from(["ok", "ok", "failed"]),
        }
    ),
    min_size=1,
    max_size=8,
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "weight": st.just("value"),
        "every": st.sampled_from(["6h", "auto"]),
        "timezone": st.just("Asia/Tokyo"),
        "ignore": st.just([7]),
        "min_amount": st.just(0.5),
        "end": st.just("2024-10-26"),
        "keep_failed": st.just(True),
    },
)


@given(
    st.lists(ROWS, min_size=1, max_size=3),
    st.sets(st.sampled_from(["symbol", "contract_address", "tx_hash", "log_index"])),
    st.booleans(),
    OPTIONS,
)
def test_events_from_transfers_equal_events_from_files(parts, dropped, overlap, options):
    frames = [pd.DataFrame(rows + parts[0][:2] * overlap).drop(columns=dropped) for rows in parts]
    texts = [frame.to_csv(index=False) for frame in frames]
    assert_same_events(lambda: list(map(io.StringIO, texts)), bad_rows="skip", **options)


@pytest.fixture(scope="module")
def ledger(export):
    some = export[::40].reset_index(drop=True)
    return some.assign(token_id=some.index % 7, tx_hash=[f"0x{n:064x}" for n in some.index])


def in_partitions(frame):
    return dask.dataframe.from_pandas(frame, npartitions=4, sort=False)


FORMS = {
    "pandas": lambda f: f,
    "csv": lambda f: io.StringIO(f.to_csv(index=False)),
    "json": lambda f: io.StringIO(f.to_json(orient="records", lines=True, date_format="iso")),
    "parquet": lambda f: io.BytesIO(f.to_parquet()),
    "arrow": pa.table,
    "polars": lambda f: polars.from_pandas(f).lazy(),
    "frames": lambda f: [f[:50], f[50:]],
    "dask": in_partitions,
    "its own result": tenseg.read_transfers,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_input_gives_the_rows_in_time_order(ledger, form):
    frame = ledger.assign(time=ledger.time.dt.floor("D")).sample(frac=1, random_state=0)
    transfers = tenseg.read_transfers(FORMS[form](frame))
    assert isinstance(transfers, dask.dataframe.DataFrame) == (form == "dask")
    assert transfers.attrs["settings"]["amount"] == "amount"
    names = {"sender": "source", "receiver": "target", "token": "layer", "amount": "amount"}
    names = {"time": "time", **names, "token_id": "item", "tx_hash": "transaction"}
    expected = frame.sort_values("time", kind="stable")[list(names)].rename(columns=names)
    found = transfers.compute() if form == "dask" else transfers
    assert found.to_dict("list") == expected.to_dict("list")
    assert list(found) == list(names.values()) == list(transfers.columns)


def test_dask_transfers_give_the_same_events_and_follow_one_another(ledger):
    shuffled = ledger.sample(frac=1, random_state=0)
    assert_same_events(lambda: in_partitions(shuffled), weight="amount", only="BBB")
    sizes = tenseg.read_transfers(in_partitions(shuffled)).map_partitions(len).compute()
    assert max(sizes) < 1.2 * min(sizes)


def test_it_says_which_columns_it_chose():
    transfers = tenseg.read_transfers(FOLDER / "dune_nft_trades.csv")
    chosen = {
        "source": "seller",
        "target": "buyer",
        "layer": "collection",
        "amount": "amount_usd",
        "item": "token_id",
        "transaction": "tx_hash",
    }
    assert chosen.items() <= transfers.attrs["settings"].items()
    assert transfers.layer[:3].tolist() == ["AAA", "BBB", "CCC"]
    assert str(transfers.time[0]) == "2024-03-01 01:05:07+00:00"


def test_only_the_columns_that_the_data_has_are_there(write):
    path = write("t", "step,from,to,amount,token_id,hash", "2,1,2,,NULL,", "1,2,3,NA,,\\N")
    transfers = tenseg.read_transfers(path)
    assert transfers.to_dict("list") == {"time": [1, 2], "source": [2, 1], "target": [3, 2]}
    assert "amount" not in transfers.attrs["settings"]


@pytest.mark.parametrize(
    ("header", "values", "expected"),
    [
        ("fee_amount,value", "1,2", 2),
        ("amount_usd,amount_raw,gas_price", "1,2,3", 2),
        ("quantity,price,token_id", "1,2,7", 2),
        ("price,quantity", "3000,2", 2),
        ("min_amount,amount_usd", "1,2", 2),
        ("amount,value", ",2", 2),
        ("Value (USD),Amount", "$1,2 ETH", 2),
        ("Value_IN(ETH),Value_OUT(ETH),ErrCode", "0,2,", 2),
    ],
)
def test_the_amount_is_judged_by_its_name_and_values(write, header, values, expected):
    path = write("t", f"time,from,to,{header}", f"1,a,b,{values}")
    assert tenseg.read_transfers(path).amount.tolist() == [expected]


def test_a_close_choice_of_amount_is_announced_and_can_be_made(write):
    path = write("t", "time,from,to,Amount,Value", "1,a,b,1,2")
    with pytest.warns(tenseg.TensegWarning, match="took 'Amount' for the amount, but 'Value'"):
        tenseg.read_transfers(path)
    assert tenseg.read_transfers(path, amount="value").amount.tolist() == [2]
    assert "amount" not in tenseg.read_transfers(path, amount=False)
    assert tenseg.read_events(path).notes == ()


def test_an_amount_that_cannot_be_read_costs_its_row_only_if_its_column_was_named(write):
    path = write("t", "time,from,to,value", "1,a,b,5", "2,a,b,lots", "3,a,b,")
    with pytest.warns(tenseg.TensegWarning, match="line 3: 'value' holds 'lots'.*Kept 1 such"):
        np.testing.assert_equal(tenseg.read_transfers(path).amount.tolist(), [5, np.nan, np.nan])
    with pytest.raises(ValueError, match=r"line 3: 'value' holds 'lots'.*number\. Mend"):
        tenseg.read_transfers(path, amount="value")


@pytest.mark.parametrize(
    ("column", "fungible", "unique"), [("token_standard", "erc20", "ERC-721"), ("is_erc721", 0, 1)]
)
def test_the_value_of_an_erc_721_is_its_item(write, column, fungible, unique):
    rows = f"1,a,b,5,{fungible}", f"2,a,b,{2**255},{unique}", f"3,a,b,{2**255 + 1},{unique}"
    path = write("t", f"time,from,to,value,{column}", *rows)
    transfers = tenseg.read_transfers(path)
    assert transfers.item.dropna().to_dict() == {1: str(2**255), 2: str(2**255 + 1)}
    assert transfers.amount.dropna().to_dict() == {0: 5}
    with pytest.warns(tenseg.TensegWarning, match="line 3 moves an ERC-721 token"):
        tenseg.read_events(path, weight="value")


def test_unmarked_values_that_pass_from_holder_to_holder_are_pointed_out(write):
    rows = [f"{t},{t},{t + 1},{item},0x{t}{item},{X}" for t in range(3) for item in (4, 5, 6)]
    header = "step,from,to,value,transaction_hash,token_address"
    with pytest.warns(tenseg.TensegWarning, match=f"of '{X}' look like the IDs.*item='value'"):
        tenseg.read_transfers(write("t", header, *rows))
    transfers = tenseg.read_transfers(write("t", header, *rows), item="value")
    assert (transfers.item[:3].tolist(), "amount" in transfers) == ([4, 5, 6], False)
    assert tenseg.read_transfers(write("t", header, *rows, f"9,1,2,4,0x9,{X}")).attrs["notes"] == []


@pytest.mark.parametrize(
    ("columns", "rows", "order"),
    [
        ("block_number,hash,log_index", ["8,0xa,0", "7,0xb,10", "7,0xc,9"], [2, 1, 0]),
        ("note,hash,log_index", [",0xa,5", ",0xb,0", ",0xa,0x4"], [2, 0, 1]),
        ("block_number,hash,log_index", ["7,0xa,2", "7,0xa,", "7,0xa,1"], [0, 1, 2]),
    ],
)
def test_rows_of_one_time_go_by_block_and_log_index(write, columns, rows, order):
    lines = [f"2024-03-01 10:00,a,b,{i},{row}" for i, row in enumerate(rows)]
    transfers = tenseg.read_transfers(write("t", f"time,from,to,value,{columns}", *lines))
    assert transfers.amount.tolist() == order


def test_each_moment_is_ordered_by_what_its_own_rows_have(write):
    rows = "1,0,2,0xa,0", "1,1,1,0xb,0", "2,2,3,0xc,0", "2,3,,0xa,0"
    path = write("t", "from,to,time,value,block,hash,log_index", *(f"a,b,{row}" for row in rows))
    assert tenseg.read_transfers(path).amount.tolist() == [1, 0, 2, 3]


def test_times_have_a_zone_only_if_something_gives_one(write):
    def first(time, **options):
        return str(
            tenseg.read_transfers(write("t", "time,from,to", f"{time},a,b"), **options).time[0]
        )

    assert first("2024-03-01 02:00") == "2024-03-01 02:00:00"
    assert first(1709258400) == "2024-03-01 02:00:00+00:00"
    assert first(1709258400, timezone="Asia/Tokyo") == "2024-03-01 11:00:00+09:00"
    assert first(1709258400, every=100) == "1709258400"


def test_a_column_that_is_both_weighed_and_followed_is_read_as_each(write):
    rows = ["1,a,b,5 ETH,0", "1,a,b,0.5 ETH,0", "2,b,a,7 ETH,1", "3,a,b,lots,0", "3,b,a,2 ETH,0"]
    path = write("t", "time,from,to,value,is_erc721", *rows)
    options = RowOptions(weight="value", bad_rows="skip")
    with pytest.warns(tenseg.TensegWarning, match=r"line 5: 'value' holds 'lots'|ERC-721"):
        events, transfers = read_both(path, options, Selection(None), lambda *_: None, False)
    assert content(events)[1] == [(0, 1, 0, 5.5), (1, 0, 1, 7), (1, 0, 2, 2)]
    assert transfers.amount.dropna().to_dict() == {0: 5, 1: 0.5, 3: 2}
