"""JSON, tables of other libraries, open files, and the splitting of text in blocks."""

import csv
import gzip
import io
import json
import zipfile

import duckdb
import networkx
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tenseg
from tenseg._events.formats import parquet
from tenseg._events.formats.unpacking import File
from tenseg._events.values import arrays


def from_duckdb(frame):
    connection = duckdb.connect()
    connection.register("events", pa.table(frame))
    return connection.sql("select * from events")


TABLES = {
    "pyarrow": pa.table,
    "pyarrow batches": lambda f: pa.table(f).to_reader(max_chunksize=100),
    "string views": lambda f: pa.table(f).set_column(
        2, "sender", pa.array(f.sender.tolist(), pa.string_view())
    ),
    "polars": polars.from_pandas,
    "polars, lazy": lambda f: polars.from_pandas(f).lazy().cast({"token": polars.Categorical}),
    "duckdb": from_duckdb,
    "pandas with Arrow types": lambda f: pa.table(f).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas with categories": lambda f: f.astype("category"),
    "pandas with objects": lambda f: f.astype(object),
    "a list of frames": lambda f: [f[:50], pa.table(f[50:])],
    "open text": lambda f: io.StringIO(f.to_csv()),
    "open bytes": lambda f: io.BytesIO(gzip.compress(f.to_parquet())),
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_kind_of_table(export, kind):
    frame = export[export.time < "2024-01-21"]
    events, expected = (
        tenseg.read_events(d, weight="amount") for d in (TABLES[kind](frame), frame)
    )
    np.testing.assert_array_equal(events.to_dense(), expected.to_dense())
    assert all(events.labels[mode].equals(expected.labels[mode]) for mode in expected.modes)


@pytest.mark.parametrize("make", [pd.DataFrame, pa.table, polars.DataFrame, polars.LazyFrame])
def test_a_table_of_events_given_to_detect_points_to_the_reader(make):
    with pytest.raises(TypeError, match=r"list of events.*read_events"):
        tenseg.detect(make({"time": range(50), "sender": [1] * 50, "to_address": [2] * 50}))


def test_a_list_of_graphs(counts):
    names = ["e", "d", "c", "b", "a"]
    graphs = [
        networkx.from_numpy_array(A, create_using=networkx.DiGraph, nodelist=names)
        for A in np.moveaxis(counts.sum(axis=0), -1, 0)
    ]
    result = tenseg.detect(dict(zip(pd.date_range("2024", periods=120), graphs, strict=True)))
    assert (result.shape, list(result.times)) == ((5, 5, 120), [pd.Timestamp("2024-03-11")])
    assert set(result.explain(0).top("source").index) == set(names)
    monitor = tenseg.Monitor(graphs[:65])
    assert [alarm.began for alarm in map(monitor.update, graphs[65:80]) if alarm] == [70]


def test_the_edges_of_graphs_of_any_kind():
    from tenseg._tensor.convert import as_labelled

    graphs = [networkx.MultiGraph([("b", "a"), ("a", "b"), ("a", "a")]), networkx.DiGraph()]
    graphs[1].add_edge("c", "a", weight=2.5)
    X = as_labelled(graphs).to_dense()
    assert X[..., 0].tolist() == [[1, 2, 0], [2, 0, 0], [0, 0, 0]]
    assert (X[2, 0, 1], X[..., 1].sum()) == (2.5, 2.5)
    graphs[1].add_edge("c", "b", weight="heavy")
    for data, message in (graphs, "graph 1.*'heavy'"), (graphs[0], "one graph"):
        with pytest.raises(TypeError, match=message):
            tenseg.detect(data)


def event(day, **changes):
    return {"time": f"2024-03-0{day}", "from": "a", "to": "b", "value": 10**24, **changes}


EVENTS = [event(1), event(2, logs=[{"from": "x", "to": "y", "time": 0}])]
DOCUMENTS = {
    "Dune": json.dumps({"query_id": 1, "result": {"metadata": [{"a": 1}], "rows": EVENTS}}),
    "an echoed query": json.dumps({"from": 1, "to": 9, "data": EVENTS}),
    "a page on each line": "\n".join(json.dumps({"result": [own]}) for own in EVENTS),
    "lists in a row": "".join(json.dumps([own], indent=1) for own in EVENTS),
    "objects in a row": "".join(json.dumps(own, indent=1) for own in EVENTS),
    "lines": "\r\n\r\n".join(map(json.dumps, EVENTS)),
    "a type that changes": json.dumps([event(1), event(2, value=str(10**24))]),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_the_events_in_a_json_document_are_found(write, totals, name):
    assert totals(tenseg.read_events(write("t", DOCUMENTS[name]), weight="value")) == [1e24, 1e24]


def test_nested_fields_as_blockscout_and_trongrid_give_them(write):
    token = {"symbol": "T", "address": "0xc"}
    blockscout = event(1, **{"from": {"hash": "a"}, "to": {"hash": "b"}}, token=token)
    for record in blockscout, event(1, token_info=token):
        events = tenseg.read_events(write("t", json.dumps({"items": [record]})))
        assert [events.labels[mode].tolist() for mode in events.modes[:2]] == [["T"], ["a", "b"]]
        assert events.settings["contract"].endswith(".address")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"time": "2024-03-02", "from": "a', "not valid JSON"),
        ("[1, 2]", "not a JSON object"),
        (json.dumps(event(2)) * 2, "not valid JSON"),
        (json.dumps(event(2, time="soon")), "not a date"),
        ('{"time": "2024-03-02", "to": "b"}', "'from' is empty"),
        ('{"x":' + "[" * 101 + "]" * 101 + "}", "nested over 100"),
    ],
    ids=range(6),
)
def test_a_bad_line_of_json_is_named(write, quietly, totals, line, cause):
    path = write("t.jsonl", json.dumps(event(1)), "", line, json.dumps(event(3)))
    with pytest.raises(ValueError, match=rf"t\.jsonl, line 3: .*{cause}"):
        tenseg.read_events(path)
    assert totals(quietly(path, bad_rows="skip")) == [1, 0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps([event(1), event(2, time=None)]), "record 2: 'time' is empty"),
        (json.dumps(EVENTS, indent=1)[:-9], "line 1\\d is not valid JSON"),
        (json.dumps({"result": EVENTS}) + '\n{"result": "Max rate"}', "document 2 has no list"),
        ('{"status":"0","message":"NOTOK","result":"Invalid API Key"}', "its columns are 'status'"),
        ("[[1, 2, 3]]", "not a list of objects"),
        ("// Exported today\n" + json.dumps(EVENTS), "JSON below a comment"),
    ],
    ids=range(6),
)
def test_a_bad_json_document_is_named(write, text, message):
    with pytest.raises(ValueError, match=message):
        tenseg.read_events(write("t.json", text))


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_field_may_be_as_long_as_a_line(read, quote):
    field = quote + "0\n"[: 1 + len(quote)] * 500_000 + quote
    assert read("1,a,b,0", f"2,a,b,{field}", "3,a,b,0").nnz == 3


def in_blocks(monkeypatch, size):
    chunks = File.chunks
    monkeypatch.setattr(File, "chunks", lambda file, given=size: chunks(file, given))


NAMES = st.text('ab,;"\n é', min_size=1, max_size=5).map(lambda text: f"x{text}x")


@given(
    st.lists(st.tuples(NAMES, NAMES, st.integers(0, 3), st.booleans()), min_size=1, max_size=6),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
    st.integers(20, 200),
)
def test_rows_and_their_lines_survive_any_cut_into_blocks(rows, quoting, ending, size):
    writer = csv.writer(text := io.StringIO(), quoting=quoting, lineterminator=ending)
    writer.writerow(["time", "from", "to"])
    for time, (source, target, surplus, is_spaced) in enumerate(rows):
        writer.writerows([[time, source, target, *[""] * surplus], *[[]] * is_spaced])
    with pytest.MonkeyPatch.context() as monkeypatch:
        in_blocks(monkeypatch, size)
        events = tenseg.read_events(io.StringIO(text.getvalue()))
        line = text.getvalue().count("\n") + 1
        with pytest.raises(ValueError, match=f"line {line}: its quotes are broken\\. Mend"):
            tenseg.read_events(io.StringIO(text.getvalue() + '1,"a,b\n2,a,b\n'))
    names = events.labels["source"]
    found = sorted((t, names[s], names[r]) for s, r, t in zip(*events.to_coo().coords, strict=True))
    assert found == [(time, *row[:2]) for time, row in enumerate(rows)]


def test_a_line_ending_that_is_cut_in_two_counts_once(write, monkeypatch):
    in_blocks(monkeypatch, 1)
    with pytest.raises(ValueError, match="line 3: 'from' is empty"):
        tenseg.read_events(write("t", b"time,from,to\r\n1,a,b\r\n2,,b\r\n"))


def test_a_value_past_the_header_is_refused_when_all_rows_are_as_wide(read):
    with pytest.raises(ValueError, match="line 3: it has 5 fields"):
        read("1,a,b,1,", "2,a,b,1,000", weight="value")


def test_rows_of_parquet_are_numbered_across_batches(write, monkeypatch):
    monkeypatch.setattr(parquet, "_BATCH_ROWS", 2)
    frame = pd.DataFrame({"time": range(5), "from": [*"aaaa", None], "to": "b"})
    with pytest.raises(ValueError, match="row 5: 'from' is empty"):
        tenseg.read_events(write("t", frame.to_parquet()))


def test_a_workbook_that_understates_its_size_is_read_whole(tmp_path):
    pd.DataFrame({"time": range(5), "from": "a", "to": "b"}).to_excel(
        whole := tmp_path / "whole.xlsx", index=False
    )
    with zipfile.ZipFile(whole) as book, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as copy:
        assert b'ref="A1:C6"' in book.read("xl/worksheets/sheet1.xml")
        for name in book.namelist():
            copy.writestr(name, book.read(name).replace(b'ref="A1:C6"', b'ref="A1:C3"'))
    assert tenseg.read_events(tmp_path / "t.xlsx").nnz == 5


def test_an_encoding_is_judged_by_the_whole_file(write, monkeypatch):
    in_blocks(monkeypatch, 64)
    content = b"time,from,to\n" + b"1,a,b\n" * 50 + b"1,\xe9,b\n"
    with pytest.warns(tenseg.TensegWarning, match="read as Windows-1252.*encoding="):
        assert "é" in tenseg.read_events(write("t", content)).labels["source"]
    with pytest.raises(ValueError, match="line 103 is UTF-8, but"):
        tenseg.read_events(write("t", content + b"1,a,b\n" * 50 + "1,é,b".encode()))


@pytest.mark.parametrize(
    ("row", "name"),
    [('1, "a, c" ,b', "a, c"), ('1,5" disk,b', '5" disk'), ("1,a,b" + "," * 999, "a")],
    ids=["padded quotes", "a stray quote", "padded with fields"],
)
def test_untidy_rows(read, row, name):
    assert read(row, row, header="time,from,to").labels["source"].tolist() == [name, "b"]


def test_addresses_that_end_alike_stay_apart():
    texts = [f"0x{start}{'f' * 39}" for start in "1213"]
    (coded,) = arrays.as_dictionaries([pa.array(texts, arrays.TEXT)])
    assert coded.to_pylist() == texts


def test_text_that_is_already_decoded_ignores_the_encoding():
    text = io.StringIO("time,from,to\n2024-01-01,é,b\n")
    assert tenseg.read_transfers(text, encoding="cp1251").source.tolist() == ["é"]


def test_a_bad_row_of_a_feather_file_is_numbered_from_one(tmp_path):
    pd.DataFrame({"time": "2024-01-01", "from": ["a", ""], "to": "b"}).to_feather(
        tmp_path / "t.feather"
    )
    with pytest.raises(ValueError, match=r"t\.feather, row 2: 'from' is empty"):
        tenseg.read_events(tmp_path / "t.feather")


def test_an_error_in_a_json_document_names_its_file(write):
    rows = [{"time": "2024-01-01", "from": "a", "to": "b"}] * 30_000
    with pytest.raises(ValueError, match=r"t\.json"):
        tenseg.read_events(write("t.json", json.dumps({"result": rows}, indent=1)[:-9]))
