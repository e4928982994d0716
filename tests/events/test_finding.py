"""What comes before the rows: finding files, their encoding, their dialect and their records."""

import codecs
import gzip
import io
import json
import os
import zipfile
from contextlib import ExitStack

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import tenseg
from tenseg._base import checks
from tenseg._events.formats import decoding, files, json_syntax, naming, workbook
from tenseg._events.formats.dialect import fields_of, find_dialect
from tenseg._events.formats.unpacking import File
from tenseg._events.options import RowOptions

TEXT = "step,from,to\n1,a,b\n"
RECORD = {"step": 1, "from": "a", "to": "b"}


def rows_in(data, **options):
    return tenseg.read_transfers(data, **options).to_numpy().tolist()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def book(**sheets):
    (made := openpyxl.Workbook()).remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_files_are_named_by_their_shortest_distinct_endings():
    paths = ["/a/x/t.csv", "/b/x/t.csv", "/b/y/t.csv", "/b/y/u.csv", "/b/y/u.csv"]
    assert naming.short_names(paths) == ["a/x/t.csv", "b/x/t.csv", "y/t.csv", "u.csv", "u.csv"]
    assert naming.in_natural_order(["p10", "p2", "p02", "o30"]) == ["o30", "p02", "p2", "p10"]


@pytest.mark.parametrize("is_zipped", [False, True])
def test_hidden_files_are_ignored_and_documents_passed_over(tmp_path, write, is_zipped):
    names = [".t.csv", "_SUCCESS", "~$t.xlsx", "__MACOSX/t", "README", "a.pdf", "t10", "t9"]
    names += ["_k=a%20b/=x/n=__HIVE_DEFAULT_PARTITION__/u"]
    for name in () if is_zipped else names:
        write(name, TEXT)
    given = write("z", zipped(dict.fromkeys(names, TEXT))) if is_zipped else tmp_path
    with ExitStack() as stack:
        found, passed_over = files.find_files([given], stack)
    assert [file.name.rpartition("/")[2] for file in found] == ["u", "t9", "t10"]
    assert all(file.was_found for file in found)
    assert (found[0].folder_keys, passed_over) == ({"_k": "a b", "n": ""}, ["README", "a.pdf"])


def test_a_folder_that_links_to_itself_is_read_once(tmp_path, write):
    write("t.csv", TEXT)
    (tmp_path / "again").symlink_to(tmp_path)
    assert rows_in(tmp_path) == [[1, "a", "b"]]


def test_a_pipe_is_read():
    reading, writing = os.pipe()
    with open(writing, "w") as pipe:
        pipe.write(TEXT)
    with open(reading):
        assert rows_in(f"/dev/fd/{reading}") == [[1, "a", "b"]]


def test_open_files_and_frames_are_numbered_in_messages():
    with pytest.raises(ValueError, match=r"^file 1, line 2: 'from' is empty"):
        tenseg.read_events([io.StringIO(TEXT), io.StringIO(TEXT.replace("a", ""))])
    with pytest.raises(ValueError, match=r"^frame 1, row 0: 'from' is empty"):
        tenseg.read_events([pd.DataFrame([RECORD]), pd.DataFrame([RECORD | {"from": ""}])])


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([], ValueError, "list of files is empty"),
        (7, TypeError, "or a DataFrame, not int"),
        (["t.csv", pd.DataFrame()], TypeError, "not list"),
        (pa.chunked_array([[1]]), TypeError, "a table of events, not ChunkedArray"),
        (io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8"), ValueError, "Open it with 'rb'"),
    ],
)
def test_inputs_that_are_no_tables(data, error, message):
    with pytest.raises(error, match=message):
        tenseg.read_events(data)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"FEA1" + bytes(9), {}, " is in version 1 of Feather"),
        (b"\xd0\xcf\x11\xe0" + bytes(9), {}, " is an old or encrypted workbook"),
        (b"PAR1 and no more", {}, " cannot be read as Parquet: .*magic"),
        (b"ARROW1\0\0 and no more", {}, " cannot be read as Feather"),
        (gzip.compress(TEXT.encode())[:-9], {}, " is a damaged gzip file"),
        (zipped({"mimetype": "x"}), {}, ".* an OpenDocument file"),
        (b'// x\n[{"a": 1}]', {}, " is JSON below a comment"),
        (b'[{"step": 1},\n{"a" 1}]', {}, r", line 2 is not valid JSON \(Expecting ':'"),
        (b'{"pad": "' + b"x" * 2**17 + b'", "rows": []}', {}, " starts with a long run of JSON"),
        (b"step,from,to\n1,a,b\n\0", {}, ", line 3 holds zero bytes"),
        (TEXT.encode() + b"1,a,b\n" * 30_000 + b"\0", {}, ", line 30003 holds zero bytes"),
        (b"step,from,to\n1,\x81,b", {}, " is not text in UTF-8 or Windows-1252. .*--encoding"),
        (b"step,from,to\n1,a,\xc3", {"encoding": "utf-8"}, " is not text in utf-8"),
        (b"step,from,to\n1,\xe9,b\n1,\xc3\xa9,b", {}, ", line 3 is UTF-8, but other bytes"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_says_why(write, content, options, message):
    with pytest.raises(ValueError, match=f"^t{message}"):
        tenseg.read_events(write("t", content), **options)


@pytest.mark.parametrize(
    ("sheets", "options", "message"),
    [
        ({"A": [[]] * 100 + [[*RECORD]]}, {}, " has no header in its first 100 rows"),
        ({"A": []}, {}, " is empty"),
        ({"A": [[*RECORD]], "B": [[*RECORD]]}, {}, r" has the sheets \['A', 'B'\].*--sheet"),
        ({"A": [[*RECORD]]}, {"sheet": "B"}, r" has the sheets \['A'\]"),
        (
            {"A": [[*RECORD], *[[]] * 99, [1, "a", "b", None, 5]]},
            {},
            ", row 101: .*5 fields, where 3",
        ),
    ],
)
def test_a_workbook_that_cannot_be_read_says_why(write, sheets, options, message):
    with pytest.raises(ValueError, match=f"^t{message}"):
        tenseg.read_events(write("t", book(**sheets)), **options)


def test_a_sheet_is_read_across_batches_without_blank_rows_or_repeated_headers(write, monkeypatch):
    monkeypatch.setattr(workbook, "_BATCH_ROWS", 2)
    rows = [[step, "a", "b"] for step in range(3)]
    path = write("t", book(A=[["x"]], B=[[*RECORD], rows[0], [], [*RECORD], *rows[1:]], C=rows))
    assert rows_in(path) == rows_in(path, sheet="C", columns="step,from,to") == rows
    assert rows_in(path, sheet="B", columns="step,from,to") == rows


@pytest.mark.parametrize(("limit", "size"), [("_MAX_ROWS", 2), ("_MAX_CELLS", 6)])
def test_the_limits_on_a_sheet(write, monkeypatch, limit, size):
    path = write("t", book(A=[[*RECORD], [*RECORD.values()]]))
    monkeypatch.setattr(workbook, limit, size)
    assert rows_in(path) == [[1, "a", "b"]]
    monkeypatch.setattr(workbook, limit, size - 1)
    with pytest.raises(ValueError, match="a sheet has over"):
        rows_in(path)


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        (TEXT.encode(), "The 1 rows of t .* Dask"),
        (json.dumps({"step": [1], "from": ["a"], "to": ["b"]}).encode(), "Parsing t .* JSON Lines"),
        (book(A=[[*RECORD]]), "Unpacking t .* as CSV"),
        (gzip.compress(b"PAR1" + bytes(2**22 + 1), 1), "Unpacking t .* Unpack it first"),
    ],
    ids=["csv", "json", "xlsx", "packed"],
)
def test_a_file_that_would_not_fit_in_memory_is_refused(write, monkeypatch, content, remedy):
    monkeypatch.setattr(checks, "memory_size", lambda: 100)
    with pytest.raises(ValueError, match=remedy):
        tenseg.read_events(write("t", content))


def test_a_file_may_unpack_to_64_mib_and_200_times_what_has_been_read_of_it():
    file = File("t", io.BytesIO, 1000, 1000)
    for limit, share in (2**26 + 200_000, 1.0), (2**26 + 100_000, 0.5):
        file.check_unpacked(limit, share)
        with pytest.raises(ValueError, match=r"^t unpacks to over 200 times"):
            file.check_unpacked(limit + 1, share)


def test_a_delta_table_and_an_archive_with_namesakes_are_refused(tmp_path, write):
    write("table/_delta_log/0.json", "{}")
    with pytest.raises(ValueError, match="Delta or Hudi"):
        tenseg.read_events(tmp_path / "table")
    with pytest.raises(ValueError, match="two files of one name"):
        tenseg.read_events(write("z", zipped({"t-1": "", "t-2": ""}).replace(b"t-2", b"t-1")))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("ending", ["\n", "\r", "\r\n", "\r\r\n"])
def test_a_byte_order_mark_beats_the_option(write, encoding, ending):
    text = "\ufeff" + TEXT.replace("a", "é").replace("\n", ending) + "\x1a"
    assert rows_in(write("t", text.encode(encoding)), encoding="cp1251") == [[1, "é", "b"]]


def test_utf_16_shows_in_its_zero_bytes():
    found = [decoding.marked_encoding(own) for own in (b"a\0b\0", b"\0a\0b", b"a\0b\0cd", b"")]
    assert found == ["utf-16-le", "utf-16-be", None, None]


def test_files_that_were_joined_may_each_have_a_mark_and_a_header(write):
    assert rows_in(write("t", (codecs.BOM_UTF8 + TEXT.encode()) * 2)) == [[1, "a", "b"]] * 2


@pytest.mark.parametrize("n_above", [0, 30_000])
def test_a_line_may_have_just_under_2_to_the_20_characters(write, n_above):
    def read(length):
        return rows_in(write("t", TEXT + "1,a,b\n" * n_above + "1,a," + "é" * (length - 4)))

    assert len(read(2**20 - 1)[-1][2]) == 2**20 - 5
    with pytest.raises(ValueError, match=f"^t, line {n_above + 3} is over 1,048,576 characters"):
        read(2**20)


def test_the_limit_on_blank_lines_grows_with_the_rows():
    decoding.check_idle("t", 5_000_022, 2)
    with pytest.raises(ValueError, match=r"^t has over 5,000,000 blank lines"):
        decoding.check_idle("t", 5_000_023, 2)


@pytest.mark.parametrize(
    ("line", "delimiter", "fields"),
    [
        (' a , "b,""c""" ,d"e', ",", ["a", 'b,"c"', 'd"e']),
        ('a,"b', ",", []),
        ("a||", "|", ["a", "", ""]),
        ('  a \t b  "c  d" ', " ", ["a", "b", "c  d"]),
        ("a 3/5/24 9:30 PM UTC b 9:30", " ", ["a", "3/5/24 9:30 PM UTC", "b", "9:30"]),
    ],
)
def test_the_fields_of_a_line(line, delimiter, fields):
    assert fields_of([line], delimiter) == [fields]


@pytest.mark.parametrize(
    ("text", "columns", "header", "n_above", "guess"),
    [
        # A slash stands for the end of a line.
        ("Sent from A to B/t;from;to/1;a;b", None, "t,from,to", 2, None),
        ("x,y/x,y/1,2", None, "x,y", 1, None),
        ("# from A to B/x,y,z/1,2,3", None, "x,y,z", 2, None),
        ("% src dst time/1 2 3", None, "src,dst,time", 1, None),
        ("# x/" * 300 + "from,to/a,b", None, "from,to", 301, None),
        ("% x/1 2 1000000000", None, "source,target,time", 1, "no header"),
        ("1,2,-0.5,1000000000", None, "source,target,weight,time", 0, "no header"),
        ("1,2,500000000", None, "1,2,500000000", 1, None),
        ("1,2,5000000000", None, "1,2,5000000000", 1, None),
        ("1,1000000000,1000000000", None, "1,1000000000,1000000000", 1, None),
        ("1,2,1000000000/" * 9 + "x,2,3", None, "1,2,1000000000", 1, None),
        ("1,2,1000000000/" * 10 + "x,2,3", None, "source,target,time", 0, "no header"),
        ('"from","to"/"x","a","b"/"y","a","b"', None, ",from,to", 1, None),
        ('"from","to"/"x","a","b"/"x","a","b"', None, "from,to", 1, None),
        ("from,to/9,a,b/10,a,b", None, ",from,to", 1, "R's row names"),
        ("from,to/9,a,b/9,a,b", None, "from,to", 1, None),
        ("from,to/1,a,b/2,a,", None, "from,to", 1, None),
        ('from,to/1,a,""/2,a,""', None, "from,to", 1, None),
        ("# a b/1 a b", "t,u,v", "t,u,v", 1, None),
        ("from;to;x/a;b;1", "t,u,v", "t,u,v", 1, None),
        ("/p,q,r/a,b,1", "t,u,v", "t,u,v", 2, "t, line 2 has no digit"),
        ("p,,r/a,b,1", "t,u,v", "t,u,v", 0, None),
        ("p,q,r", "t,u,v", "t,u,v", 0, None),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_the_header_and_the_lines_above_the_rows(text, columns, header, n_above, guess):
    dialect, note = find_dialect(text.split("/"), RowOptions(columns=columns), "t")
    assert (",".join(dialect.header), dialect.n_lines_above) == (header, n_above)
    assert guess in note if guess else note is None


def test_named_columns_must_be_as_many_as_the_tables(write):
    with pytest.raises(ValueError, match=r"--columns\) names 4, and no line of t fits"):
        tenseg.read_events(write("t", TEXT), columns="step,from,to,value")
    with pytest.raises(ValueError, match="names 2 columns, and the frame has 3"):
        tenseg.read_events(pd.DataFrame([RECORD]), columns=["from", "to"])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2", "it has 1 field, where 3 are expected"),
        ('2,"a\nb"', "its quotes are broken"),
        ('2, "a" ', "it has 2 fields, where 3 are expected"),
        ("2,a,b" + "," * 40 + "x", "it has 43 fields, where 3 are expected"),
        ("# not a comment", "it has 1 field, where 3 are expected"),
    ],
)
def test_a_row_that_does_not_fit_the_header(write, row, cause):
    with pytest.raises(ValueError, match=f"^t, line 3: {cause}"):
        tenseg.read_events(write("t", TEXT + row))


@pytest.mark.parametrize("idle", ["# x,a,b", "% x,a,b", ",,", '"", ,\u00a0', "STEP,From,t_o"])
def test_lines_that_hold_no_row(write, idle):
    assert rows_in(write("t", "# Title\n" + TEXT + idle, "2,a,b")) == [[1, "a", "b"], [2, "a", "b"]]


def test_nameless_columns_at_the_end_may_be_left_out_of_a_row(write):
    assert rows_in(write("t", "step,from,to,,", "1,a,b", "2,a,b,x")) == [
        [1, "a", "b"],
        [2, "a", "b"],
    ]


@pytest.mark.parametrize(
    ("text", "depth"),
    [("7", 0), ('{"a": [[], {}]}', 3), ('["[[", "\\"[["]', 1), ('["\\\\", [[]]]', 3)],
)
def test_the_depth_of_json_ignores_brackets_in_strings(text, depth):
    assert json_syntax.depth_of(text.encode()) == depth


def test_json_may_be_nested_100_deep():
    def nested(depth):
        return '{"b":[],"a":' + "[" * (depth - 1) + "]" * (depth - 1) + "}"

    assert json_syntax.record_in(nested(100)) == json.loads(nested(100))
    assert json_syntax.record_in(nested(101)) == "it is nested over 100 levels deep"
    for check in (
        json_syntax.first_documents,
        lambda text, name: json_syntax.check_depth(text.encode(), name),
    ):
        check(nested(100), "t")
        with pytest.raises(ValueError, match=r"^t is JSON that is nested over 100"):
            check(nested(101), "t")


def test_the_start_of_a_document_is_closed_after_its_last_whole_value():
    assert json_syntax.first_documents('{} {"a": [{"b": "]"}, {"c": "[', "t") == [
        {},
        {"a": [{"b": "]"}]},
    ]


def test_keys_are_found_at_any_depth_and_across_pieces(monkeypatch):
    text = json.dumps({"a": {"b": "c"}, "k" * 98: 1, "x" * 99: 1}).replace('"b":', '"b" :')
    for size in 2**22, 7:
        monkeypatch.setattr(json_syntax, "_PIECE", size)
        assert json_syntax.keys_in(text.encode()) == {"a", "b", "k" * 98}


@pytest.mark.parametrize(
    "document",
    [
        RECORD,
        {"from": "x", "to": "y", "rows": [RECORD]},
        {**RECORD, "logs": [RECORD | {"step": 2}]},
        {"tags": [{"x": 1}, {"x": 2}], "data": {"rows": [RECORD]}},
        {key: [value] for key, value in RECORD.items()},
        {key: {"0": value} for key, value in RECORD.items()},
        {"0": RECORD},
        {"columns": [*RECORD], "data": [[*RECORD.values()]]},
    ],
)
@pytest.mark.parametrize("indent", [None, 1])
def test_the_forms_of_one_event_in_json(write, document, indent):
    assert rows_in(write("t", json.dumps(document, indent=indent))) == [[1, "a", "b"]]


def test_a_json_table_may_be_indexed_by_its_times(write):
    path = write("t", json.dumps({"from": {"1709251200": "a"}, "to": {"1709251200": "b"}}))
    assert rows_in(path) == [[pd.Timestamp("2024-03-01", tz="UTC"), "a", "b"]]


@pytest.mark.parametrize("form", ["lines", "list", "table"])
def test_a_bad_record_is_named_by_its_number(write, form):
    frame = pd.DataFrame([RECORD, RECORD | {"from": None}])
    text = frame.to_json(orient="split" if form == "table" else "records", lines=form == "lines")
    with pytest.raises(
        ValueError, match=f"^t, {'line' if form == 'lines' else 'record'} 2: 'from'"
    ):
        tenseg.read_events(write("t", text))


def test_long_whole_numbers_in_json_stay_exact_as_names(write):
    lines = (json.dumps(RECORD | {"from": 2**53 + n, "to": 1}) for n in (1, 3))
    assert [row[1] for row in rows_in(write("t", *lines))] == [2**53 + 1, 2**53 + 3]


def test_a_link_to_a_folder_is_followed(tmp_path, write):
    write("elsewhere/t.csv", TEXT)
    (tmp_path / "given").mkdir()
    (tmp_path / "given/link").symlink_to(tmp_path / "elsewhere")
    assert rows_in(tmp_path / "given") == [[1, "a", "b"]]


@pytest.mark.parametrize("row", ["1,a,b", '1, "a" ,b', '1,"a\na",b'])
def test_a_row_may_lack_a_chosen_column_that_has_no_name(write, row):
    found = tenseg.read_transfers(write("t", "step,from,to,", row, "2,a,b,5"), amount="")
    assert found["amount"].fillna(-1).tolist() == [-1, 5]


def test_a_guessed_encoding_is_announced_and_recorded(write):
    with pytest.warns(tenseg.TensegWarning, match=r"^t is not UTF-8.*--encoding"):
        found = tenseg.read_transfers(write("t", b"step,from,to\n1,\x80,b"))
    assert (found["source"][0], found.attrs["settings"]["encoding"]) == ("€", "cp1252")


def test_a_parquet_file_in_an_archive_is_read_from_its_start(write):
    content = pd.DataFrame([RECORD]).to_parquet()
    for packed in gzip.compress(content), zipped({"t": content}):
        assert rows_in(write("t", packed)) == [[1, "a", "b"]]
