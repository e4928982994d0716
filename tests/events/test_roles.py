"""The role that each column gets, from a header and a few rows."""

import pytest

from tenseg._events.columns.choice import choose_columns
from tenseg._events.columns.header import Header, is_header, is_replaced_header
from tenseg._events.options import RowOptions

A, B, C = (f"0x{digit * 40}" for digit in "abc")


def choose(names, *rows, plain=None, keeps_rows=True, keys=(), **options):
    cells = [row.split(",") for row in rows]
    header = Header(names.split(","), "t", lambda i: [row[i] for row in cells], dict(keys))
    return choose_columns(header, RowOptions(**options), plain, keeps_rows)


def beside(names, *rows, **options):
    """The choice among some columns beside the required ones."""
    return choose(f"step,from,to,{names}", *(f"1,{A},{B},{row}" for row in rows), **options)


@pytest.mark.parametrize(
    ("names", "row", "chosen", "rival"),
    [
        # A clock beats a day that it agrees with, within 24 hours and the furthest zone.
        ("date,tx_time", "2024-03-05,2024-03-06 13:59", "tx_time", None),
        ("date,tx_time", "2024-03-05,2024-03-06 14:00", "date", "tx_time"),
        ("date,day", "2024-03-05,2024-03-06", "date", None),
        ("date,day", "2024-03-05,2024-03-07", "date", "day"),
        ("date,tx_time", "06/03/2024,2024-06-03 10:00", "tx_time", None),
        ("date,tx_time", "06/03/2024,2024-03-06 10:00", "tx_time", None),
        ("date,tx_time", "20240305,1709632800", "tx_time", None),
        # UTC beats a local clock that is whole quarters of an hour away.
        ("time,ts", "2024-03-05 15:45:30,2024-03-05 10:00Z", "ts", None),
        ("time,ts", "2024-03-05 15:44,2024-03-05 10:00Z", "ts", None),
        ("time,ts", "2024-03-05 15:46,2024-03-05 10:00Z", "ts", None),
        ("time,ts", "2024-03-05 15:47,2024-03-05 10:00Z", "time", "ts"),
        ("time,ts", "2024-03-05 15:43,2024-03-05 10:00Z", "time", "ts"),
        ("time,ts", "2024-03-06 00:45,2024-03-05 10:00Z", "ts", None),
        ("time,ts", "2024-03-06 01:00,2024-03-05 10:00Z", "time", "ts"),
        ("time,ts", "2024-03-05 11:00,1709632800", "ts", None),
        ("time,time_utc", "2024-03-05 11:00,2024-03-05 10:00", "time_utc", None),
        ("date,date_utc", "2024-03-05,2024-03-05", "date", None),
        # Lesser names are rivals only of each other, and a record's own time of none.
        ("time,created_at", "2024-03-05 10:00,2025-01-01 10:07", "time", None),
        ("time,sent_at", "2024-03-05 10:00,2025-01-01 10:07", "time", None),
        ("paid_at,sent_at", "2024-03-05 10:00,2025-01-01 10:07", "paid_at", "sent_at"),
        ("date,load_timestamp", "2024-03-05,2024-03-05 10:00", "date", None),
        ("updated_at,block", "2024-03-05,7", "block", None),
        # Dates beat numbers, and numbers beat words.
        ("time,sent_at", "499999999,2024-03-05", "sent_at", None),
        ("time,block", "500000000,7", "time", None),
        ("time,block", "7,7", "time", None),
        ("time,block", "noon,7", "block", None),
        ("day,month,step", "2024-03-05,3,7", "day", None),
    ],
)
def test_the_time_and_any_rival(names, row, chosen, rival):
    columns = choose(f"{names},from,to", f"{row},a,b")
    doubt = f"t: took {chosen!r} for the time, but {rival!r} would fit too. Say which with "
    doubt += "time= (--time)."
    assert columns.names["time"] == chosen
    assert list(columns.cautions.values()) == ([doubt] if rival else [])


@pytest.mark.parametrize(("n_agreeing", "chosen"), [(4, "date"), (5, "tx_time")])
def test_two_times_agree_if_over_four_rows_in_five_do(n_agreeing, chosen):
    rows = ["2024-03-05,2024-03-05 10:00,a,b"] * n_agreeing + ["2024-03-05,2025-01-01 10:00,a,b"]
    assert choose("date,tx_time,from,to", *rows).names["time"] == chosen


@pytest.mark.parametrize(("n_dates", "chosen"), [(2, "step"), (3, "sent_at")])
def test_a_doubtful_name_is_the_time_if_most_of_its_values_are_dates(n_dates, chosen):
    values = ["2024-03-05"] * n_dates + ["x", "y", "", "NULL"]
    assert beside("sent_at", *values).names["time"] == chosen


@pytest.mark.parametrize(
    ("row", "chosen"), [("2024-03-05,7,1709632800", "block"), ("1709632800,7,8", "time")]
)
def test_the_time_when_periods_are_plain_numbers(row, chosen):
    assert choose("time,block,epoch,from,to", f"{row},a,b", plain=True).names["time"] == chosen


@pytest.mark.parametrize(
    ("names", "row", "options", "date"),
    [
        ("tx_time,date,tx_date", "09:30,2024-03-05,2024-03-05", {}, "tx_date"),
        ("time,date", ",2024-03-05", {"time": "time"}, "date"),
        ("time,date", "2024-03-05 09:30,2024-03-05", {}, None),
        ("time,date", "930,2024-03-05", {"time": "time", "time_unit": "s"}, None),
    ],
)
def test_the_date_that_completes_a_clock(names, row, options, date):
    columns = choose(f"{names},from,to", f"{row},a,b", **options)
    assert (columns.names.get("date"), columns.cautions) == (date, {})


@pytest.mark.parametrize(
    ("names", "row", "chosen", "is_doubted"),
    [
        ("tx_from,tx_to,payer,payee", "a,b,c,d", "payer payee", False),
        ("txn_from,txn_to,from_name,to_name", "a,b,c,d", "from_name to_name", False),
        ("transaction_from,transaction_to,from_name,to", "a,b,c,d", "from_name to", False),
        ("from_name,to_name,source,target", "a,b,c,d", "source target", False),
        ("from,to,from_address,to_address", "a,b,c,d", "from_address to_address", False),
        ("from_addr,to_addr,from,to", "a,b,c,d", "from to", False),
        ("from,to,from_hash,to_hash", "a,b,c,d", "from_hash to_hash", False),
        ("nft_from,nft_to,from,to", "a,b,c,d", "from to", False),
        ("from_id,to_id,sender,receiver", "a,b,c,d", "sender receiver", True),
        ("from,to,seller_id,buyer_id", "a,b,c,d", "seller_id buyer_id", True),
        ("sender,receiver,from,to", "a,b,a,b", "from to", False),
        ("from,to,sender", f"1,{A},{B}", "sender to", False),
        ("from,to,sender", "a,1,2", "sender to", False),
        ("from,to,sender", "a,b,c", "from to", False),
        ("from,to,sender,receiver", ",,c,d", "sender receiver", False),
        ("from,receiver,target", "a,b,c", "from receiver", True),
    ],
)
def test_the_parties(names, row, chosen, is_doubted):
    columns = choose(f"step,{names}", f"1,{row}")
    assert [columns.names["source"], columns.names["target"]] == chosen.split()
    assert ("choice of source" in columns.cautions) == is_doubted


def test_with_no_rows_to_compare_a_second_pair_is_a_rival():
    assert list(choose("step,from,to,payer,payee").cautions.values()) == [
        "t: took 'from' and 'to' for the source and target, but 'payer' and 'payee' would fit too. "
        "Say which with source= (--source) and target= (--target)."
    ]


@pytest.mark.parametrize(
    ("names", "rows", "roles", "unused"),
    [
        ("topic,contract", [f"x,{C}"], {"layer": "topic"}, None),
        ("layer,contract", [f"x,{C}"], {"layer": "layer"}, None),
        ("symbol,contract", [f"x,{C}"], {"layer": "symbol", "contract": "contract"}, None),
        ("currency,collection,item", ["ETH,Apes,1"], {"layer": "collection"}, None),
        ("currency,collection,item", ["ETH,Apes,"], {"layer": "currency"}, None),
        ("currency,nft_address", [f"ETH,{C}"], {"contract": "nft_address"}, None),
        ("currency,item", ["ETH,1"], {"layer": "currency"}, None),
        ("asset_code,coin_symbol,ticker", ["x,y,z"], {"layer": "ticker"}, None),
        ("pool_token", [C], {"contract": "pool_token"}, None),
        ("pool_token", [C, "x"], {}, "pool_token"),
        ("pool_token", [""], {}, None),
        ("pool_token,base_token", [f"{C},{C}"], {}, "pool_token"),
        ("symbol,pool_token", ["x,y"], {"layer": "symbol"}, None),
        ("symbol,pool", [f"x,{C}"], {"layer": "symbol"}, "pool"),
        ("operator", [C], {}, None),
        ("issuer,code", [f"{C},USD"], {"layer": "code", "issuer": "issuer"}, None),
        ("issuer,code", [f"{C},USD", "Visa,USD"], {}, None),
        ("issuer,currency,tx_hash", [",USD,0x1"], {"layer": "currency", "issuer": "issuer"}, None),
        ("issuer,currency", [",USD"], {"layer": "currency"}, None),
        ("token_issuer,token", ["G,USD"], {"layer": "token", "issuer": "token_issuer"}, None),
        ("token_issuer,ticker", ["G,USD"], {"layer": "ticker", "issuer": "token_issuer"}, None),
    ],
)
def test_the_token(names, rows, roles, unused):
    columns = beside(names, *rows)
    assert {r: n for r, n in columns.names.items() if r in ("layer", "contract", "issuer")} == roles
    assert [note.split("'")[1] for note in columns.cautions.values()] == (
        [unused] if unused else []
    )


@pytest.mark.parametrize(
    ("names", "row", "options", "roles"),
    [
        ("transaction", "purchase", {}, {}),
        ("transaction", "T1", {"keeps_rows": False}, {"hash": "transaction"}),
        ("tx_hash,txid", ",x", {}, {"hash": "txid", "transaction": "txid"}),
        ("log_index,trace_id", "1,2", {}, {"log": "log_index"}),
        (
            "hash,log_index,trace_id,batch_index,token_id",
            "x,1,2,3,4",
            {"keeps_rows": False},
            {"hash": "hash", "index": "log_index", "path": "trace_id"}
            | {"batch": "batch_index", "item digest": "token_id"},
        ),
        ("token_id", "4", {"item": False}, {}),
        ("amount", "5", {}, {"amount": "amount"}),
        ("amount", "5", {"keeps_rows": False}, {"written amount": "amount"}),
        ("amount", "5", {"keeps_rows": False, "min_amount": 0}, {"amount": "amount"}),
        ("amount,usd", "5,6", {"keeps_rows": False, "weight": "USD"}, {"weight": "usd"}),
        ("amount,price", "x,6", {}, {"amount": "price"}),
        ("amount,price", "x,y", {}, {"amount": "amount"}),
        ("amount,price", "1,6", {}, {"amount": "amount"}),
        ("amount,price,item", "1,6,7", {}, {"amount": "price", "item": "item"}),
        ("state", "Failed", {}, {"status 3": "state"}),
        ("state", "NO", {}, {}),
        ("status,type", "Failed,call", {"keep_failed": True}, {"type 4": "type"}),
        ("from_tag,to_ens", "1,x", {}, {"target name": "to_ens"}),
    ],
)
def test_the_other_roles(names, row, options, roles):
    found = beside(names, row, **options).names
    assert found == {"time": "step", "source": "from", "target": "to"} | roles


def test_a_state_is_a_status_only_if_most_of_its_values_are():
    assert "status 3" not in beside("state", "Failed", "Ohio").names
    assert "status 3" in beside("state", "Failed", "Ohio", "Done").names


@pytest.mark.parametrize(("other", "is_rival"), [("5.0", False), ("5e-9", True), ("x", False)])
def test_a_second_amount_is_a_rival_if_it_holds_other_numbers(other, is_rival):
    assert ("choice of amount" in beside("amount,value", f"5,{other}", ",").cautions) == is_rival


def test_later_rows_keep_to_the_columns_of_earlier_ones_unless_an_option_differs():
    preferred = ("source", "Sender"), ("layer", "coin"), ("target", "gone")
    names = beside("sender,token,coin", "a,x,y", preferred=preferred).lasting
    assert dict(names) == {"time": "step", "source": "sender", "target": "to", "layer": "coin"}
    assert not beside("coin", "y", preferred=preferred, layer=False).has_layers


def test_a_folders_key_is_used_only_for_want_of_a_column():
    assert beside("coin", "x", keys={"token": "AAA"}).names["layer"] == "coin"
    assert beside("note", "x", keys={"token": "AAA"}).positions["layer"] == 4


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        ("from,to", {}, r"^t has no column that looks like the time; .* 'from', 'to'\. .*--time"),
        ("step,to", {}, r"looks like the source; .*--source.*--columns"),
        ("step,from,to", {"weight": "from", "source": "from"}, "no free column 'from' for the wei"),
        ("step,from,to,From", {}, "^t has two columns named 'from'"),
        ("step,from,to,from", {"source": "from"}, "two columns named 'from'"),
        ("step,from,to,token,Token", {}, "two columns named 'token'"),
        ("step,from,to,value,value", {}, "two columns named 'value'"),
        ("step,from,to", {"min_amount": 1, "amount": False}, r"^min_amount= .* needs amounts"),
        (",".join(f"c{i}" for i in range(30)), {}, r"'c28', 'c29'\. Choose"),
        (",".join(f"c{i}" for i in range(31)), {}, r"'c28', 'c29' and 1 more\. Choose"),
    ],
)
def test_headers_that_are_refused(names, options, message):
    with pytest.raises(ValueError, match=message):
        choose(names, **options)


def test_one_of_two_like_names_can_be_chosen_exactly():
    assert choose("step,from,to,From", source="From").positions["source"] == 3
    assert choose("step,from,to,from,from", source="from.2").positions["source"] == 4


@pytest.mark.parametrize(
    ("row", "options", "expected"),
    [
        ("From,To", {}, True),
        ("tx_time,To", {}, True),
        ("Block,To", {}, True),
        ("Step,To", {}, True),
        ("time,date,amount", {}, False),
        ("Who,To", {"source": "who"}, True),
        ("From,To", {"source": "who"}, False),
    ],
)
def test_a_header_names_two_of_the_required_columns(row, options, expected):
    assert is_header(row.split(","), RowOptions(**options)) == expected


def test_a_row_with_a_number_is_no_header_to_replace():
    assert [is_replaced_header([own, "from", "to"]) for own in ("x1", "1x")] == [True, False]
