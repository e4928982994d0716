"""Options, ambiguity, bad rows, warnings and limits."""

import gzip

import numpy as np
import pandas as pd
import pytest

import tenseg


def test_ambiguous_dates_name_the_option_that_settles_them(read):
    rows = "01/02/2024,a,b,1", "02/02/2024,a,b,1"
    with pytest.raises(ValueError, match=r"line 2 has '01/02/2024'.*--dayfirst"):
        read(*rows)
    assert read(*rows, dayfirst=True).times[0] == pd.Timestamp("2024-02-01")
    assert read(*rows, dayfirst=False).times[0] == pd.Timestamp("2024-01-02")
    with pytest.raises(ValueError, match=r"both day-first and month-first.*line 2.*line 3"):
        read("13/01/2024,a,b,1", "01/14/2024,a,b,1")


@pytest.mark.parametrize(
    ("text", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_ambiguous_amounts_name_the_option_that_settles_them(read, totals, text, point, comma):
    options = {"header": "time;from;to;value", "weight": "value"}
    with pytest.raises(ValueError, match=r"line 2.*--decimal"):
        read(f"2024-01-01;a;b;{text}", **options)
    assert totals(read(f"2024-01-01;a;b;{text}", decimal=".", **options)) == [point]
    assert totals(read(f"2024-01-01;a;b;{text}", decimal=",", **options)) == [comma]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("soon,a,b,1", "not a date"),
        ("now,a,b,1", "not a date"),
        ("12:30,a,b,1", "not a date"),
        ("17,a,b,1", "not a date"),
        ("2024-02-30,a,b,1", "not a date"),
        ("2024-13-01,a,b,1", "not a date"),
        ("2024-01-02 10:00 EST,a,b,1", "not a date"),
        ("9999-01-01,a,b,1", "not a date"),
        (",a,b,1", "'time' is empty"),
        ("2024-01-02, ,b,1", "'from' is empty"),
        ("2024-01-02,a,b,lots", "not a finite number"),
        ("2024-01-02,a,b,1e999", "not a finite number"),
        ("2024-01-02,a,b,1 2", "not a finite number"),
        ("```", "1 field, where 4"),
        ("2024-01-02,a,b", "3 fields"),
        ("2024-01-02,a,b,1,000", "5 fields"),
        ('2024-01-02,"a"x,b,1', "quotes"),
    ],
)
def test_a_bad_row_is_named_by_file_and_line(read, totals, row, cause):
    rows = "2024-01-01,a,b,1", "", row, "2024-01-03,a,b,2"
    with pytest.raises(ValueError, match=rf"t\.csv, line 4: .*{cause}"):
        read(*rows, weight="value")
    with pytest.warns(tenseg.TensegWarning, match=r"Skipped 1 bad row: .*line 4"):
        events = read(*rows, weight="value", bad_rows="skip")
    assert (totals(events), events.settings["rows_skipped"]) == ([1, 0, 2], 1)


def test_a_bad_row_of_a_frame_is_named_by_its_index(export):
    frame = export[10:20].copy()
    frame.loc[13, "receiver"] = None
    with pytest.raises(ValueError, match="row 13: 'receiver' is empty"):
        tenseg.read_events(frame)


def test_names_that_look_alike_stay_apart(read):
    with pytest.warns(tenseg.TensegWarning, match="'Bob' and 'bob' look alike"):
        events = read("2024-01-01,Nan,Null,1", "2024-01-01,007,7,1", "2024-01-01,Bob,bob,1")
    assert events.labels["source"].tolist() == ["007", "7", "Bob", "Nan", "Null", "bob"]
    assert read("2024-01-01,10,9,1").labels["source"].tolist() == [9, 10]


def test_tokens_that_share_a_symbol_stay_apart(read):
    rows = (
        "2024-01-01,a,b,USD,0xA",
        "2024-01-01,a,b,USD,0xB",
        "2024-01-01,a,b,X,0xC",
        "2024-01-01,a,b,,0xD",
    )
    events = read(*rows, header="time,from,to,TokenSymbol,ContractAddress")
    assert events.labels["layer"].tolist() == ["0xd", "USD (0xa)", "USD (0xb)", "X"]


def test_options_override_the_recognised_columns(export, counts):
    frame = export.rename(columns={"time": "when"}).set_index("when")
    events = tenseg.read_events(frame, source="receiver", target="SENDER", layer=False)
    np.testing.assert_array_equal(events.to_dense(), counts.sum(axis=0).transpose(1, 0, 2))
    with pytest.raises(ValueError, match=r"no free column 'usd'.*its columns are"):
        tenseg.read_events(export, weight="usd")


def test_binary_normalised_and_a_range(export, counts):
    np.testing.assert_array_equal(tenseg.read_events(export, binary=True).to_dense(), counts > 0)
    shares = tenseg.read_events(export, normalise=True).to_dense()
    np.testing.assert_allclose(shares, counts / counts.sum(axis=(0, 1, 2)))
    events = tenseg.read_events(export, start="2024-01-11", end="2024-01-31")
    np.testing.assert_array_equal(events.to_dense(), counts[..., 10:31])
    assert events.settings["rows_outside_range"] == counts.sum() - counts[..., 10:31].sum()


def test_the_busiest_accounts(read, totals):
    events = read("2024-01-01,a,b,1", "2024-01-01,b,a,1", "2024-01-02,a,c,1", top=2)
    assert (events.labels["target"].tolist(), totals(events)) == (["a", "b"], [2, 0])
    assert events.settings["rows_outside_top"] == 1


@pytest.mark.filterwarnings("ignore:.*looks partial")
@pytest.mark.parametrize(
    ("options", "first", "expected"),
    [
        ({"every": "1W"}, "2024-01-29", [2, 1]),
        ({"every": "1month"}, "2024-01-01", [1, 2]),
        ({"every": "Q"}, "2024-01-01", [3]),
        ({"every": "3D"}, "2024-01-31", [2, 1]),
        ({"every": "3D", "start": "2024-01-29"}, "2024-01-29", [1, 1, 1]),
        ({"every": pd.Timedelta(hours=72)}, "2024-01-31", [2, 1]),
        ({"every": "1M", "timezone": "Asia/Tokyo"}, "2024-02-01", [3]),
    ],
)
def test_periods(read, totals, options, first, expected):
    events = read(
        "2024-01-31T23:00Z,a,b,1", "2024-02-01T00:00Z,a,b,1", "2024-02-05T01:00Z,a,b,1", **options
    )
    assert (events.times[0], totals(events)) == (pd.Timestamp(first), expected)


def test_small_numbers_are_steps_unless_given_a_unit(read):
    assert read("3,a,b,1", "5,a,b,1").times.tolist() == [3, 4, 5]
    assert read("45292.5,a,b,1", time_unit="excel").times[0] == pd.Timestamp("2024-01-01")
    with pytest.raises(ValueError, match=r"Excel's dates, give .*--time-unit excel"):
        read("45292,a,b,1", every="1D")
    with pytest.raises(ValueError, match=r"otherwise give .*--time-unit\)"):
        read("452,a,b,1", every="1D")


@pytest.mark.parametrize(
    ("keep", "which"),
    [("time > '2024-01-01 15:00'", "first"), ("time < '2024-04-29 09:00'", "last")],
)
def test_a_partial_period_is_announced(export, keep, which):
    with pytest.warns(tenseg.TensegWarning, match=f"The {which} period looks partial"):
        tenseg.read_events(export.query(keep))


def test_files_that_overlap_leave_a_gap_or_follow_one_another(tmp_path, export):
    def read(*parts):
        for number, part in enumerate(parts):
            part.to_parquet(tmp_path / f"{number}.parquet")
        return tenseg.read_events(sorted(tmp_path.iterdir()))

    with pytest.warns(tenseg.TensegWarning, match="overlap: 100 events"):
        read(export[:1100], export[1000:])
    with pytest.warns(tenseg.TensegWarning, match="--no-layers"):
        read(export[:1000].drop(columns="token"), export[1000:].drop(columns="token"))
    with pytest.warns(
        tenseg.TensegWarning, match="no events at all in the 29 periods from 2024-02-01"
    ):
        events = read(export[export.time < "2024-02-01"], export[export.time >= "2024-03-01"])
    assert "All activity stopped" in tenseg.detect(events).explain(0).summary


def test_an_imitation_of_a_token_is_pointed_out(export):
    with pytest.warns(tenseg.TensegWarning, match="layers .* look alike"):
        tenseg.read_events(export.assign(token=export.token.replace("BBB", "A\u0410A")))


def test_a_stray_date_is_announced_and_can_be_left_out(export):
    frame = export.copy()
    frame.loc[500, "time"] = pd.Timestamp(0)
    with pytest.warns(tenseg.TensegWarning, match=r"1 stray event.*1970-01-01.*row 500.*--start"):
        tenseg.read_events(frame)
    assert tenseg.read_events(frame, start="2000-01-01").shape[-1] == 120


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": "1s"}, "limit is 1,000,000"),
        ({"every": "5m"}, "every must be"),
        ({"every": "0D"}, "every must be"),
        ({"every": 7}, "dates need a length"),
        ({"start": "2030-01-01"}, "between start and end"),
        ({"start": "01/02/2024"}, "start must be a date"),
        ({"top": 0}, "top must be"),
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
        ({"encoding": "hex"}, "not a text encoding"),
    ],
)
def test_bad_options_and_limits(export, options, message):
    with pytest.raises(ValueError, match=message):
        tenseg.read_events(export, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b'{"time": 1}', "no column that looks like the source"),
        (b"time,from,to,token\n1,a,b,T\n1,a,b,", "--no-layers"),
        (b"time,from,to\n1,\xc3\xa9,b\n1,\xe9,b", "line 2 is UTF-8, but"),
        (b"time,from,to\n", "export has no rows"),
        (b"time,from,from,to\n1,a,b,c\n", "two columns named"),
        (gzip.compress(b"time,from,to\n" * 99)[:-9], "damaged gzip"),
        (b"PAR1 and no more", "as Parquet"),
        (b"PK\x03\x04 and no more", "as an xlsx"),
        (b"time,from,to\n\0\0\0", "zero bytes"),
        (b"time,from,to\n1,\x81,b", "--encoding"),
        (gzip.compress(b"a" * 2**21), "characters long"),
    ],
    ids=range(12),
)
def test_a_broken_file_is_named(tmp_path, content, message):
    (path := tmp_path / "export").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        tenseg.read_events(path)


def test_options_of_numpys_types_can_be_saved(tmp_path, export):
    options = {"top": np.int64(5), "binary": np.True_, "dayfirst": np.True_}
    events = tenseg.read_events(export, end="2024-02-20", **options)
    tenseg.Monitor(events).save(tmp_path / "m")
    assert (tenseg.Monitor.load(tmp_path / "m").n_seen, events.settings["top"]) == (51, 5)


def test_a_few_events_over_very_many_periods():
    times = 1_700_000_000 + 180 * np.arange(5000)
    with pytest.warns(tenseg.TensegWarning, match=r"there are 899,821, .* \(--every 1h\)"):
        events = tenseg.read_events(pd.DataFrame({"time": times, "from": 1, "to": 2}), every="1s")
    assert (events.shape[-1], events.nnz) == (899_821, 5000)


def test_a_range_of_steps_includes_both_ends(read):
    events = read(*(f"{step},a,b,1" for step in range(9)), start=2, end="5")
    assert events.times.tolist() == [2, 3, 4, 5]


def test_negative_amounts_are_normalised_by_their_sizes(read):
    events = read("1,a,b,3", "1,b,a,-1", weight="value", normalise=True)
    assert events.to_dense()[..., 0].tolist() == [[0, 0.75], [-0.25, 0]]


@pytest.mark.filterwarnings("ignore:.*looks partial")
@pytest.mark.parametrize(("every", "starts"), [("1Q", ["2024-04", "2024-07"]), ("1Y", ["2024-01"])])
def test_quarters_and_years_follow_the_calendar(read, every, starts):
    events = read("2024-05-20,a,b,1", "2024-07-02,a,b,1", every=every)
    assert events.times.strftime("%Y-%m").tolist() == starts
