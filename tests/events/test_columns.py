"""Choosing columns by their values as well as their names."""

import json
from contextlib import nullcontext

import pytest

import tenseg

A, B, X, Y = (f"0x{digit * 40}" for digit in "abcd")
UNIX, CLOCK, DAY = 1709334000, "2024-03-01 23:00:00", "2024-03-01"


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("date,tx_time", f"{DAY},{CLOCK}", "tx_time"),
        ("date,executed_at", f"01/03/2024,{UNIX}", "executed_at"),
        ("timestamp,datetime", f"{DAY} 00:00:00,{CLOCK}", "datetime"),
        ("time,time_utc", f"2024-03-02 08:00:00,{CLOCK}", "time_utc"),
        ("timestamp,unixtime", f"2024-03-02 04:30,{UNIX + 9}", "unixtime"),
        ("Date,Time,event_timestamp", f"2024-03-02,08:00,{CLOCK}Z", "event_timestamp"),
        ("block,block_ts", f"19000000,{UNIX}000", "block_ts"),
        ("block,month", "19000000,2024-03", "month"),
        ("timestamp,date", f",{DAY}", "date"),
        ("time,block_number", "pending,19000000", "block_number"),
        ("date,updated_at", f"{DAY},2024-03-02 02:00", "date"),
        ("timestamp,settlement_date", f"{CLOCK},2024-03-05", "timestamp"),
        ("step,age", "1,35", "step"),
    ],
)
def test_the_time(read, header, row, expected):
    events = read(f"{row},a,b", header=f"{header},from,to", every="auto")
    assert events.settings["time"] == expected


def test_blocks_are_taken_beside_a_date_if_they_are_asked_for(read):
    events = read(f"{DAY},19000000,a,b", header="date,block_number,from,to", every=100)
    assert events.times.tolist() == [19000000]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("source,from_account,to_account", "web,u1,u2", ("from_account", "to_account")),
        ("tx_from,tx_to,seller,buyer", f"{X},{Y},{A},{B}", ("seller", "buyer")),
        ("tx_from,tx_to,seller_id,buyer_id", f"{X},{Y},,{B}", ("seller_id", "buyer_id")),
        ("tx_from,tx_to,sender,to", f"{X},{Y},{A},{B}", ("sender", "to")),
        ("sender,from,to", f"{X},{A},{B}", ("from", "to")),
        ("from,sender,recipient", f"{X},{A},{B}", ("sender", "recipient")),
        ("source,destination,sender", f"node,{B},{A}", ("sender", "destination")),
        ("from_name,to_name,sender,receiver", f"x,y,{A},{B}", ("sender", "receiver")),
        ("from,to,seller,buyer", f"{A},{B},{A},{B}", ("seller", "buyer")),
        ("SolTransfer Source,SolTransfer Destination", "a,b", None),
    ],
)
def test_the_sender_and_receiver(write, header, row, expected):
    path = write(
        "t", f"time,{header},hash", f"{DAY},{row},0x1", f"{DAY},{row.replace(',,', ',9,')},0x2"
    )
    with pytest.warns(tenseg.TensegWarning, match="no sender") if ",," in row else nullcontext():
        settings = tenseg.read_events(path, layer=False).settings
    assert (settings["source"], settings["target"]) == (expected or tuple(header.split(",")))


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("date,created_at,from,to", f"{DAY},2023-01-01 10:00,a,b", "'date' for the time, but 'cre"),
        ("order_date,ship_date,from,to", f"{DAY},2024-03-09,a,b", "but 'ship_date' would fit"),
        ("time,from,to,sender,recipient", "1,a,b,c,d", "but 'sender' and 'recipient' would fit"),
        ("time,from,to,seller,buyer", "1,a,b,c,d", "took 'seller' and 'buyer'"),
        ("time,sender,payer,to", "1,a,b,c", "but 'payer' and 'to' would fit"),
    ],
)
def test_a_close_choice_is_announced(read, header, row, message):
    with pytest.warns(tenseg.TensegWarning, match=message):
        read(row, header=header)


@pytest.mark.parametrize(
    ("header", "row", "layer"),
    [
        ("seller,buyer,symbol,collection", "a,b,WETH,Apes", "Apes"),
        ("from,to,currency_symbol,currency_address,nft_contract_address", f"a,b,WETH,{Y},{X}", X),
        ("from,to,token_id,currency,contract_address", f"a,b,5,WETH,{X}", X),
        ("from,to,token_id,currency,contract_address", f"a,b,,USDT,{X}", "USDT"),
        ("seller,buyer,currency", "a,b,EUR", "EUR"),
        ("from,to,currency,issuer", "a,b,,Visa\n1,a,b,EUR,Amex", None),
    ],
)
def test_a_collection_is_named_after_itself(read, header, row, layer):
    if layer is None:  # A card's issuer makes no asset, so a blank currency is no native coin.
        with pytest.raises(ValueError, match="'currency' is empty"):
            read(f"1,{row}", header=f"time,{header}")
    else:
        assert read(f"1,{row}", header=f"time,{header}").labels["layer"].tolist() == [layer]


def test_an_asset_is_its_code_and_issuer_and_no_code_is_the_native_coin(read):
    rows = "1,a,b,USD,G1", "1,a,b,USD,G2", "1,a,b,EUR,G1", "1,a,b,,", "1,a,b,NULL,NULL"
    events = read(*rows, header="time,from,to,asset_code,asset_issuer")
    assert events.labels["layer"].tolist() == ["(native)", "EUR", "USD (G1)", "USD (G2)"]
    assert events.to_dense()[:, 0, 1, 0].tolist() == [2, 1, 1, 1]
    layers = read("1,a,b,USD", "1,a,b,", header="time,from,to,asset_code").labels["layer"]
    assert layers.tolist() == ["(native)", "USD"]


def test_the_xrp_ledger(write):
    def payment(amount):
        own = {"Account": "a", "Destination": "b", "TransactionType": "Payment", "hash": "A1"}
        return {"tx": own | {"date": UNIX - 946_684_800, "Amount": amount}}

    issued = {"currency": "USD", "issuer": "r" + "1" * 30, "value": "2.5"}
    transfers = tenseg.read_transfers(write("t", json.dumps([payment("7"), payment(issued)])))
    assert transfers[["layer", "amount"]].values.tolist() == [["(native)", 7], ["USD", 2.5]]
    assert str(transfers.time[0]) == f"{CLOCK}+00:00"


def test_a_ledger_from_before_any_blockchain_is_doubted(read):
    with pytest.warns(tenseg.TensegWarning, match="If they count from 2000"):
        read("762570307,a,b,A1", header="date,from,to,hash")


def test_a_day_of_the_month_is_no_step(read):
    with pytest.raises(ValueError, match="no column that looks like the time"):
        read("2024,1,5,a,b", header="year,month,day,from,to")
