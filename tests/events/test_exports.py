"""The exports of explorers and data sets: their columns, failures and tokens."""

import json
from pathlib import Path

import pandas as pd
import pytest

import tenseg
from tenseg._base.display import label_text

FOLDER = Path(__file__).parents[1] / "data/export-cases"
CASES = [json.loads(line) for line in (FOLDER / "cases.jsonl").read_text().splitlines()]
A, B, X, Y = (f"0x{digit * 40}" for digit in "abcd")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"][0])
def test_each_case(quietly, case):
    files = [FOLDER / name for name in case["files"]]
    if case.get("or_says") == "every":
        with pytest.raises(ValueError, match="give every="):
            tenseg.read_events(files, **case["options"])
        case = {**case, "options": {**case["options"], "every": 100}}
    if case.get("or_says") == "rate limit":
        with pytest.raises(ValueError, match=r"error reply.*rate limit"):
            tenseg.read_events(files)
        return
    if case.get("or_says") == "4.4770":  # The names cannot be recovered.
        case = {**case, "right": {**case["right"], "accounts": 2}, "must_say": "4.4770"}
    events = quietly(files, **case["options"])
    found = {
        "events": events.settings["rows_used"],
        "accounts": events.shape[-2],
        "layers": events.shape[0] if "layer" in events.modes else 0,
        "first": label_text(events.times[0]),
        "last": label_text(events.times[-1]),
        "total": events.to_coo().data.sum(),
    }
    assert {name: found[name] for name in case["right"]} == case["right"]
    assert case.get("must_say", "") in " ".join(events.notes)


# A header, and a row in which {s} is the status: first of a success, and then of a failure.
EXPORTS = {
    "Etherscan transactions": (
        "Txhash,Blockno,UnixTimestamp,DateTime,From,To,ContractAddress,Value_IN(BNB),"
        "Value_OUT(BNB),TxnFee(BNB),Status,ErrCode",
        "0x1,5,1709258400,2024-03-01 02:00:00,{A},{B},,0,1,0,{s},",
        ["", "Error(1)"],
        ["Error(0)"],
    ),
    "Etherscan internal": (
        "Transaction Hash,UnixTimestamp,ParentTxFrom,ParentTxTo,From,TxTo,ContractAddress,"
        "Value_IN(ETH),Value_OUT(ETH),Status,ErrCode,Type",
        "0x1,1709258400,{X},{Y},{A},{B},,1,0,{s},,call,",
        ["0"],
        ["1", "Error(1)"],
    ),
    "Etherscan page": (
        "Parent Transaction Hash,Status,Blockno,DateTime (UTC),From,From_Nametag,To,To_Nametag",
        "0x1,{s},5,2024-03-01 02:00:00,{A},,{B},Pool",
        ["Success", "Error in Internal Txn : execution reverted"],
        ["Error in Main Txn : out of gas", "Fail"],
    ),
    "Etherscan API": (
        "blockNumber,timeStamp,hash,from,to,value,isError,txreceipt_status,contractAddress,gasUsed",
        "5,1709258400,0x1,{A},{B},1,{s},,21000",
        ["0,1", "0,"],
        ["1,0", "1,"],
    ),
    "Blockscout": (
        "TxHash,BlockNumber,UnixTimestamp,FromAddress,ToAddress,ContractAddress,Type,Value,Fee,"
        "Status,ErrCode",
        "0x1,5,2024-03-01 02:00:00.000000Z,{A},{B},,OUT,1,1,{s},",
        ["ok"],
        ["error"],
    ),
    "Solscan": (
        "Signature,Block Time,Human Time,Action,From,To,Amount,Flow,Value,Decimals,Token Address",
        "5vwF,1709258400,2024-03-01T02:00:00.000Z,TRANSFER,{A},{B},1,in,1,6,{X}",
        [""],
        [],
    ),
    "Tronscan": (
        "Txn Hash,Block,Time(UTC),From,To,Token,Token Symbol,Amount/TokenID,Result,Status",
        "e1,5,2024-03-01 02:00:00,{A},{B},Tether,{X},1,{s},CONFIRMED",
        ["SUCCESS"],
        ["FAIL", "REVERT", "OUT_OF_ENERGY"],
    ),
    "Subscan": (
        "Extrinsic ID,Block,Block Timestamp,From,To,Value,Symbol,Result,Hash",
        "5-1,5,2024-03-01 02:00:00 (+UTC),{A},{B},1,{X},{s},0x1",
        ["true"],
        ["false"],
    ),
    "Aptoscan": (
        "Version,Block,Time,Coin_Type,From,To,Amount,Fee,Success",
        "7,5,1709258400000000,{X},{A},{B},1,1,{s}",
        ["true"],
        ["false"],
    ),
    "Dune": (
        "block_date,block_time,block_number,tx_hash,tx_from,tx_to,from,to,contract_address,success",
        "2024-03-01,2024-03-01 02:00:00.000 UTC,5,0x1,{Y},{Y},{A},{B},{X},{s}",
        ["true"],
        ["false"],
    ),
    "BigQuery transactions": (
        "hash,from_address,to_address,receipt_contract_address,receipt_status,block_timestamp",
        "0x1,{A},{B},,{s},2024-03-01 02:00:00 UTC",
        ["1", ""],
        ["0"],
    ),
    "BigQuery Blockchain Analytics": (
        "block_timestamp,transaction_hash,address,from_address,to_address,token_id,quantity",
        "2024-03-01 02:00:00 UTC,0x1,{X},{A},{B},,1",
        [""],
        [],
    ),
    "Blockchair": (
        "block_id,index,hash,time,failed,type,sender,recipient,value",
        "5,0,0x1,2024-03-01 02:00:00,{s},call,{A},{B},1",
        ["0"],
        ["1"],
    ),
    "ethereum-etl traces": (
        "transaction_hash,from_address,to_address,trace_address,error,status,block_timestamp",
        "0x1,{A},{B},0,,{s},1709258400",
        ["1"],
        ["0"],
    ),
    "cryo traces": (
        "action_from,action_to,trace_address,transaction_hash,timestamp,error",
        "{A},{B},0,0x1,1709258400,{s}",
        [""],
        ["Reverted"],
    ),
    "XBlock": (
        "blockNumber,timestamp,transactionHash,from,to,toCreate,fromIsContract,isError",
        "5,1709258400,0x1,{A},{B},None,0,{s}",
        ["None"],
        ["Out of gas"],
    ),
    "AMLSim": (
        "TX_ID,SENDER_ACCOUNT_ID,RECEIVER_ACCOUNT_ID,TX_TYPE,TX_AMOUNT,TIMESTAMP",
        "1,{A},{B},TRANSFER,1,2024-03-01",
        [""],
        [],
    ),
    "IBM AML": (
        "Timestamp,From Bank,Account,To Bank,Account,Amount Paid",
        "2024/03/01 02:00,010,{A},001,{B},1",
        [""],
        [],
    ),
    "SNAP Reddit": (
        "SOURCE_SUBREDDIT,TARGET_SUBREDDIT,POST_ID,TIMESTAMP",
        "{A},{B},1,2024-03-01 02:00:00",
        [""],
        [],
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_and_its_failures(write, quietly, name):
    header, row, good, failed = EXPORTS[name]
    path = write("t.csv", header, *(row.format(A=A, B=B, X=X, Y=Y, s=s) for s in good + failed))
    events = quietly(path)
    assert events.to_dense().reshape(2, 2).tolist() == [[0, len(good)], [0, 0]]
    assert (events.times[0], events.labels["source"].tolist()) == (pd.Timestamp("2024-03"), [A, B])
    has_token = "{X}" in row and name != "Etherscan internal"
    assert list(events.labels.get("layer", [])) == [X] * has_token
    assert events.settings.get("rows_failed", 0) == len(failed)
    assert [note[:17] for note in events.notes] == [f"Left out {len(failed)} failed"] * bool(failed)
    assert tenseg.read_events(path, keep_failed=True).settings["rows_used"] == len(good + failed)


def test_a_status_of_0_and_1_in_an_unknown_export_is_not_guessed(read):
    with pytest.warns(tenseg.TensegWarning, match="'status' holds 0 and 1"):
        events = read(
            "2024-03-01,a,b,0x1,0", "2024-03-01,a,b,0x2,1", header="time,from,to,hash,status"
        )
    assert events.settings["rows_used"] == 2


@pytest.mark.parametrize("nobody", ["", "None", "<nil>", "Contract Creation"])
def test_rows_with_no_receiver_are_counted_in_a_note(read, nobody):
    rows = "2024-03-01,a,b,0x1,", f"2024-03-01,a,{nobody},0x2,{X}"
    with pytest.warns(tenseg.TensegWarning, match="Left out 1 row with no receiver"):
        events = read(*rows, header="time,from,to,hash,contractAddress")
    assert (events.shape, events.settings["rows_no_receiver"]) == ((2, 2, 1), 1)


def test_a_failure_with_no_receiver_is_counted_once(write, quietly):
    settings = quietly(write("t", "time,from,to,status", "1,a,b,ok", "1,a,,failed")).settings
    assert (settings["rows_read"], settings["rows_failed"]) == (2, 1)


def test_a_file_of_failures_says_why_it_has_no_events(read):
    with pytest.raises(ValueError, match="no events: Left out 1 failed"):
        read("2024-03-01,a,b,failed", header="time,from,to,status")


@pytest.mark.parametrize(
    "name", ["erc20", "TokenContractAddress", "mint", "asset_address", "the coin moved"]
)
def test_a_token_is_known_by_its_contract_and_named_by_its_latest_symbol(read, name):
    rows = f"2024-03-02,a,b,NEW,{X.upper()}", f"2024-03-01,a,b,OLD,{X}", f"2024-03-01,a,b,Z,{Y}"
    events = read(*rows, f"2024-03-03,a,b,,{X}", header=f"time,from,to,symbol,{name}")
    assert events.labels["layer"].tolist() == ["NEW", "Z"]
    assert events.to_dense()[:, 0, 1].tolist() == [[1, 1, 1], [1, 0, 0]]


def test_an_empty_contract_column_is_no_layer_and_an_empty_cell_is_the_coin(read):
    header = "time,from,to,ContractAddress"
    assert read("1,a,b,", header=header).modes == ("source", "target", "time")
    layers = read("1,a,b,", f"1,a,b,{X}", header=header).labels["layer"]
    assert layers.tolist() == ["(no contract)", X]
    with pytest.raises(ValueError, match="line 2: 'token' is empty; layer=False"):
        read("1,a,b,", "1,a,b,T", header="time,from,to,token")


@pytest.mark.parametrize(("name", "value"), [("Payment Currency", "Euro"), ("address", X)])
def test_an_unused_column_that_looks_like_the_token_is_named(read, name, value):
    with pytest.warns(tenseg.TensegWarning, match=f"column '{name}', which may say which token"):
        read(f"1,a,b,{value}", header=f"time,from,to,{name}")
    assert read(f"1,a,b,{value}", header=f"time,from,to,{name}", layer=False).notes == ()
    assert read("1,a,b,5,6", header="time,from,to,TokenValue,token_id").notes == ()


@pytest.mark.parametrize(
    "lines",
    [
        ["% asym positive", "% 2 3 3", "1 2 1 1709258400", "2\t3\t1\t1709344800"],
        ["# Directed graph: from one node to another", "1 2 1709258400", "# x", "2 3 1709344800"],
        ["# Nodes: 3", "# FromNodeId\tToNodeId\tTime", "1\t2\t1709258400", "2\t3\t1709344800"],
        ["# SRC DST UNIXTS", "1 2 1709258400", "2 3 1709344800"],
        ["1,2,-10,1709258400.5", "2,3,4,1709344800.25"],
    ],
    ids=["KONECT", "SNAP", "SNAP with names", "SNAP with spaced names", "Bitcoin OTC"],
)
def test_edge_lists(write, quietly, lines):
    events = quietly(write("out.list", *lines))
    assert events.labels["source"].tolist() == [1, 2, 3]
    assert [index.tolist() for index in events.to_coo().coords] == [[0, 1], [1, 2], [0, 1]]
    has_names = "Time" in lines[1] or "UNIXTS" in lines[0]
    assert ("has no header" in " ".join(events.notes)) != has_names


def test_a_name_that_starts_like_a_comment_is_a_name(write):
    path = write("t.csv", "# Hashtags", "from,to,time", "#a,#b,1", "# a comment", "%c,#b,2")
    assert tenseg.read_events(path).labels["source"].tolist() == ["#a", "#b", "%c"]


def test_named_columns_replace_a_header_but_never_a_row(write, quietly):
    def n_used(first):
        events = quietly(write("t", first, "2,a,b", "3,a,b"), columns="time,from,to")
        return events.settings["rows_used"]

    assert [n_used(first) for first in ("When,Src,Dst", "Wann,Von,An", "1,source,to")] == [2, 2, 3]
