"""Tables as other programs wrap them, and the libraries that read those."""

import io
import json
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest

import tenseg


def arrow_file(frame, open_writer=pa.ipc.new_file):
    table, options = pa.table(frame), pa.ipc.IpcWriteOptions(compression="lz4")
    with open_writer(sink := io.BytesIO(), table.schema, options=options) as writer:
        writer.write_table(table, 50)
    return sink.getvalue()


def as_json(orient):
    return lambda frame: frame.to_json(orient=orient, date_format="iso")


FORMS = {
    "feather": arrow_file,
    "arrow stream": lambda f: arrow_file(f, pa.ipc.new_stream),
    **{orient: as_json(orient) for orient in ("columns", "index", "split")},
    "times as the index": lambda f: f.set_index("time").to_json(date_format="iso"),
    "polars' feather": lambda f: polars.from_pandas(f).write_ipc(None).getvalue(),
    "lists": lambda f: json.dumps(f.astype({"time": str}).to_dict("list"), indent=1),
    "R": lambda f: f.rename(index=str).to_csv(sep=" ", quoting=2, index_label=False),
    "R, unquoted": lambda f: f.to_csv(sep="\t", index_label=False),
}


@pytest.mark.filterwarnings("ignore:.*taken as R's row names")
@pytest.mark.parametrize("form", FORMS)
def test_each_container(write, export, form):
    frame = export[export.time < "2024-01-21"][::2]
    content = FORMS[form](frame)
    found = tenseg.read_transfers(write("t", content))
    pd.testing.assert_frame_equal(found, tenseg.read_transfers(frame))


def test_an_archive_gives_its_table_of_events_and_names_the_others(write):
    def archive(other):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as own:
            own.writestr("edges.csv", "time,from,to\n1,a,b")
            own.writestr("other.csv", other)
        return write("t.zip", buffer.getvalue())

    with pytest.warns(tenseg.TensegWarning, match=r"Passed over 1 file.*t\.zip/other\.csv"):
        assert tenseg.read_events(archive("id,name\n1,a")).shape == (2, 2, 1)
    for events in "2,a,b\n3,a,b", "when,from,to\n2,a,b":
        with pytest.raises(ValueError, match=r"other\.csv has no column that looks like the time"):
            tenseg.read_events(archive(events))


@pytest.mark.parametrize(
    "reply",
    [
        {"status": "0", "message": "NOTOK", "result": "Too many calls"},
        {"jsonrpc": "2.0", "error": {"code": 429, "message": "Too many calls"}},
        {"errors": [{"message": "Too many calls"}], "data": None},
        {"errors": ["Too many calls"]},
        {"title": "Too many calls", "status": 429},
        {"result": {"error": "slowDown", "error_message": "Too many calls"}},
        {"error": "Too many calls", "result": []},
    ],
)
def test_an_error_reply_among_pages_is_quoted(tmp_path, write, reply):
    write("a.json", json.dumps({"result": [{"time": 1, "from": "a", "to": "b"}]}))
    write("b.json", json.dumps(reply))
    with pytest.raises(ValueError, match=r"b\.json .*error reply.*Too many calls"):
        tenseg.read_events(tmp_path)


@pytest.mark.parametrize("form", ["lines", "document"])
def test_keys_that_first_appear_late(write, quietly, form):
    records = [{"time": 1, "from": "a", "to": "b", "asset_type": "native"}] * 3000
    late = {"asset_code": "USD", "asset_issuer": "G1"}, {"isError": "1"}, {"usd": 5}
    records += [records[0] | own for own in late]
    text = "\n".join(map(json.dumps, records)) if form == "lines" else json.dumps({"rows": records})
    transfers = quietly(write("t", text), tenseg.read_transfers, amount="usd")
    assert transfers.layer.value_counts().to_dict() == {"(native)": 3001, "USD": 1}
    assert transfers.amount.sum() == 5


@pytest.mark.skipif(not hasattr(polars, "Int128"), reason="This polars has no Int128")
def test_polars_integers_of_128_bits(totals):
    big = polars.Series([10**30], dtype=polars.Int128)
    frame = polars.DataFrame(
        {"time": [1], "from": ["a"], "to": ["b"], "x": big, "y": big.implode()}
    )
    assert totals(tenseg.read_events(frame)) == [1]
    assert totals(tenseg.read_events(frame, weight="x")) == [1e30]


def test_each_stream_is_read_before_the_next_is_opened():
    """On DuckDB 1.5, a query ends the last one of its connection without an error."""
    latest = []

    class Relation:
        def __arrow_c_stream__(self, schema=None):
            latest.append(self)
            batch = pa.record_batch({"time": [1], "from": ["a"], "to": ["b"]})
            batches = (batch for _ in range(3) if latest[-1] is self)
            return pa.RecordBatchReader.from_batches(batch.schema, batches).__arrow_c_stream__()

    assert tenseg.read_events([Relation(), Relation()]).settings["rows_used"] == 6


def test_two_relations_of_one_connection():
    query, connection = (
        "select i % 9 as step, 1 as src, 2 as dst from range({}) t(i)",
        duckdb.connect(),
    )
    relations = [connection.sql(query.format(n)) for n in (1_100_000, 5)]
    assert tenseg.read_events(relations).settings["rows_used"] == 1_100_005


def test_workbooks_in_threads_leave_the_warning_filters_as_they_were(tmp_path, export):
    export[:300].to_excel(path := tmp_path / "t.xlsx")
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        sizes = list(pool.map(lambda _: len(tenseg.read_transfers(path)), range(8)))
    assert (sizes, warnings.filters) == ([300] * 8, before)


AMOUNTS = [5, 0, 10**18, 2**100]


@pytest.mark.parametrize(
    "encode",
    [
        lambda n: n.to_bytes(32, "big"),
        lambda n: n.to_bytes(32, "little"),
        lambda n: n.to_bytes(16, "little"),
        lambda n: str(n).encode(),
        lambda n: b"\x80\x00\x0d" + n.to_bytes(13, "big"),
    ],
)
@pytest.mark.parametrize(
    "wrap", [pa.table, pd.DataFrame, lambda c: io.BytesIO(pd.DataFrame(c).to_parquet())]
)
def test_amounts_in_bytes(encode, wrap):
    columns = {"time": range(4), "from": ["a"] * 4, "to": ["b"] * 4}
    transfers = tenseg.read_transfers(wrap(columns | {"value": list(map(encode, AMOUNTS))}))
    np.testing.assert_array_equal(transfers.amount, np.array(AMOUNTS, float))


def test_duckdbs_varint(totals):
    query = (
        "select i as step, 1 as src, 2 as dst, (5 - 305 * i)::varint as value from range(2) t(i)"
    )
    assert totals(tenseg.read_events(duckdb.connect().sql(query), weight="value")) == [5, -300]


@pytest.mark.parametrize("value", [b"\x05\x00", bytes(range(1, 33))])
def test_bytes_of_no_known_layout_are_refused(value):
    table = pa.table({"time": [1], "from": ["a"], "to": ["b"], "value": [value]})
    with pytest.raises(ValueError, match="'value' holds 'bytes of no known layout"):
        tenseg.read_events(table, weight="value")
    assert tenseg.read_events(table).nnz == 1


def test_row_names_without_quotes_are_a_guess_and_are_announced(read):
    with pytest.warns(tenseg.TensegWarning, match="taken as R's row names"):
        read("1,2,3,50", "2,3,4,70", header="from,to,step")
