"""Spellings of times, time zones, and the choice of a period."""

from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

import tenseg
from tenseg._events.values.arrays import TEXT
from tenseg._events.values.dates import as_timestamps, parse_dates
from tenseg._events.values.zones import BAD

TEN_PM = pd.Timestamp("2024-03-15 22:00")


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15 10:00:00 PM UTC",
        "03/15/2024 10:00:00 PM UTC",
        "Mar-15-2024 10:00:00 PM +UTC",
        "3/15/24 10:00\u202fpm",
        "Fri, 15 Mar 2024 23:00:00 +0100",
        "Friday March 15th 2024 at 10 p.m.",
        "Fri Mar 15 22:00:00 2024",
        "2024-03-16 06:00:00 GMT+8",
        "2024-03-15T16:30:00.123456789-05:30",
        "20240315T220000Z",
        "15.03.2024 22.00.00",
        "2024-3-15 22:0:0",
        "2024031522",
        "202403152200",
        "20240315220000",
        "1710540000000000",
        "1.71054000E9",
        "0x65f4c4e0",
        "Fri Mar 15 2024 23:00:00 GMT+0100 (Mitteleuropäische Normalzeit)",
        "Fri, 15 Mar 2024 15:00:00 -0700 (PDT)",
        "Fri, 15 Mar 2024 18:00:00 EDT",
    ],
)
def test_spellings_of_one_time(read, text):
    assert read(f"{text};a;b", header="time;from;to", every="1s").times.tolist() == [TEN_PM]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15 24:00",
        "2024-03-15 13:00 AM",
        "2024-03-15 10:00+25:00",
        "2024-03-15T127:44",
        "1.71E+09",
        "2024-03-15 10:00 (Tokyo)",
    ],
)
def test_a_time_that_cannot_be_is_a_bad_row(read, text):
    with pytest.raises(ValueError, match=r"line 3: .*not a date"):
        read("2024-03-15,a,b,1", f"{text},a,b,1")


@given(
    st.lists(st.datetimes(pd.Timestamp("1700"), pd.Timestamp("2200")), min_size=1, max_size=9),
    st.sampled_from(["%Y-%m-%d %H:%M:%S.%f", "%d %B %Y %I:%M:%S.%f %p", "%d/%m/%Y %H:%M:%S,%f"]),
)
def test_dates_agree_with_pythons_own(times, form):
    texts = pa.array(["", *(time.strftime(form) for time in times), "soon"], TEXT)
    expected = [BAD, *np.array(times, "datetime64[us]").astype(np.int64), BAD]
    assert parse_dates(texts, True, False).values.tolist() == expected


@pytest.mark.parametrize(
    ("form", "first", "last", "step"),
    [
        ("%y-%m-%d", "2024-03-01", "2024-03-20", "D"),
        ("%y/%m/%d %H:%M", "2021-11-01", "2024-03-20", "W"),
        ("%y-%m-%d", "1998-03-01", "1998-03-20", "D"),
        ("%d-%m-%y", "2024-03-01", "2024-03-20", "D"),
        ("%d-%m-%y", "2005-03-01", "2024-03-20", "W"),
        ("%m/%d/%y", "2012-03-01", "2012-04-20", "D"),
        ("%d/%m/%y", "2015-12-31", "2024-12-31", "YE"),
    ],
)
def test_two_digit_years(quietly, form, first, last, step):
    days = pd.date_range(first, last, freq=step)
    events = quietly(pd.DataFrame({"date": days.strftime(form), "from": "a", "to": "b"}))
    assert events.times[events.to_coo().coords[-1]].tolist() == days.tolist()
    assert ("year first" in " ".join(events.notes)) == form.startswith("%y")


def test_a_lone_date_with_a_two_digit_year_is_asked_about(read):
    with pytest.raises(ValueError, match="could start with the day or the year"):
        read("24-03-15,a,b,1")
    assert read("24-03-15,a,b,1", dayfirst=False).times[0] == pd.Timestamp("2024-03-15")
    assert read("24-03-15,a,b,1", dayfirst=True).times[0] == pd.Timestamp("2015-03-24")
    yearly = read("06/01/20,a,b,1", "06/01/21,a,b,1", dayfirst=False, every="1Y")
    assert yearly.times.year.tolist() == [2020, 2021]


@pytest.mark.parametrize(
    ("date", "clocks"),
    [
        ("2024-03-15", ["000500", "220000"]),
        (20240315, [500, 220000]),
        ("15/03/2024", ["0005", "2200"]),
        (pd.Timestamp("2024-03-15"), ["12:05 AM", "10:00 PM"]),
    ],
)
def test_a_date_beside_a_clock(quietly, date, clocks):
    frame = pd.DataFrame({"Date": date, "Time": clocks, "from": "a", "to": "b"})
    times = quietly(frame, every="5min").times
    assert (times[0], times[-1]) == (pd.Timestamp("2024-03-15 00:05"), TEN_PM)


def test_excel_serials_in_a_date_column(read):
    with pytest.warns(tenseg.TensegWarning, match="read as Excel's dates"):
        events = read("45366.91667,a,b", header="Date,From,To", every="1h")
    assert events.times.tolist() == [TEN_PM]


@pytest.mark.parametrize("name", ["block_number", "evt_block_number", "Block Height", "slot"])
@pytest.mark.parametrize("number", [186_028_800, 20_240_301, 1_709_258_400])
def test_block_numbers_are_never_dates(read, name, number):
    with pytest.raises(ValueError, match="whole number of them"):
        read(f"{number},a,b", header=f"{name},from,to")
    assert read(f"{number},a,b", header=f"{name},from,to", every="auto").times[0] == number


def test_large_numbers_of_no_known_name_are_doubted(read):
    with pytest.warns(tenseg.TensegWarning, match="Unix times before 1986"):
        read("186028800,a,b,1")


@pytest.mark.parametrize("name", ["Age", "block_date", "tx_timestamp", "Transfer Time (UTC)"])
def test_dates_are_preferred_to_blocks_unless_blocks_are_asked_for(read, name):
    row, header = "19000000,2024-03-15,a,b", f"Block,{name},From,To"
    assert read(row, header=header).times[0] == pd.Timestamp("2024-03-15")
    assert read(row, header=header, every=100).times[0] == 19_000_000


@pytest.mark.parametrize(
    ("name", "hour"),
    [
        ("DateTime (UTC)", 31),
        ("time_utc", 31),
        ("Time(UTC+8)", 23),
        ("Time(UTC-3:30)", 34),
        ("time", 22),
        ("OUTCOME_TIME", 22),
    ],
)
def test_a_column_that_names_its_zone_keeps_it(read, name, hour):
    events = read(
        f"{TEN_PM},a,b", header=f"{name},from,to", time=name, every="1h", timezone="Asia/Tokyo"
    )
    assert events.times[0] == pd.Timestamp("2024-03-15") + pd.Timedelta(hours=hour)


@pytest.mark.parametrize("order", [1, -1])
def test_times_with_and_without_a_zone_in_one_column(read, order):
    rows = ["2024-03-15 10:00Z,a,b,1", "2024-03-15 20:00,a,b,1"][::order]
    assert read(*rows, every="1h", timezone="Asia/Tokyo").times.hour.tolist() == [19, 20]


@pytest.mark.parametrize(("is_int96", "day"), [(True, "2024-03-16"), (False, "2024-03-15")])
def test_parquets_int96_is_utc(tmp_path, is_int96, day):
    table = pa.table({"time": [TEN_PM], "from": ["a"], "to": ["b"]})
    parquet.write_table(table, tmp_path / "t", use_deprecated_int96_timestamps=is_int96)
    assert tenseg.read_events(tmp_path / "t", timezone="Asia/Tokyo").times[0] == pd.Timestamp(day)


def steady(day):
    """An event a minute in Paris, from the day before ``day`` to the day after."""
    first, last = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (-1, 2))
    times = pd.date_range(first, last, freq="min", tz="Europe/Paris", inclusive="left")
    return pd.DataFrame({"time": times, "from": "a", "to": "b"})


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("form", ["with a zone", "on the wall clock", "newest first"])
def test_short_periods_stay_equal_when_the_clocks_change(totals, day, hours, form):
    frame = steady(day)
    if form != "with a zone":
        frame = frame.assign(time=frame.time.dt.tz_localize(None))[:: -1 if "first" in form else 1]
    events = tenseg.read_events(frame, every="5min", timezone="Europe/Paris")
    assert totals(events) == [5] * 12 * (48 + hours)
    assert (events.times.is_monotonic_increasing, events.times.is_unique) == (True, True)
    assert events.times[-1].strftime("%H:%M") == "23:55"
    assert totals(tenseg.read_events(frame, timezone="Europe/Paris")) == [1440, 60 * hours, 1440]
    one_day = tenseg.read_events(frame, every="1h", timezone="Europe/Paris", start=day, end=day)
    assert totals(one_day) == [60] * hours


def test_a_result_across_the_autumn_change_is_saved_and_shown(tmp_path):
    frame = steady("2024-10-27")
    busier = pd.concat([frame, *[frame[frame.time >= "2024-10-27 12:00+01:00"]] * 3])
    result = tenseg.detect(tenseg.read_events(busier, every="30min", timezone="Europe/Paris"))
    result.save(tmp_path / "r.json")
    result.report(tmp_path / "r.html")
    assert list(tenseg.load_result(tmp_path / "r.json").times) == [
        pd.Timestamp("2024-10-27 11:00Z")
    ]


def test_shuffled_times_in_a_repeated_hour_are_announced():
    frame = steady("2024-10-27").sample(frac=1, random_state=0)
    frame["time"] = frame.time.dt.tz_localize(None)
    with pytest.warns(tenseg.TensegWarning, match="skipped or repeated when the clocks change"):
        tenseg.read_events(frame, every="1h", timezone="Europe/Paris")
    assert tenseg.read_events(frame, timezone="Europe/Paris").notes == ()


def test_days_where_midnight_is_skipped(totals):
    times = pd.date_range("2017-10-15 01:00", periods=47, freq="h", tz="America/Sao_Paulo")
    frame = pd.DataFrame({"time": times, "from": "a", "to": "b"})
    events = tenseg.read_events(frame, timezone="America/Sao_Paulo", start="2017-10-15")
    assert (events.times[1], totals(events)) == (pd.Timestamp("2017-10-16"), [23, 24])


@pytest.mark.parametrize(
    ("times", "every"),
    [
        (pd.date_range("2024", periods=3000, freq="s"), "10s"),
        (pd.date_range("2024", periods=2000, freq="10min"), "1h"),
        (pd.date_range("2024", periods=4000, freq="h"), "1D"),
        (pd.date_range("2024", periods=40, freq="D"), "1D"),
        (pd.date_range("2018", periods=2000, freq="D"), "1W"),
        (pd.date_range("2018", periods=60, freq="MS"), "1month"),
        (range(0, 600_000, 100), "2000"),
        ([7], "1"),
    ],
)
def test_auto_picks_a_round_period_and_says_which(quietly, times, every):
    events = quietly(pd.DataFrame({"time": times, "from": "a", "to": "b"}), every="auto")
    assert events.settings["every"] == every
    assert events.notes[-1].startswith(f"every='auto' chose {events.shape[-1]} period")


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%YM%m", "%Y-%m-%d"])
def test_months_make_monthly_periods(form):
    months = pd.date_range("2023-11", periods=4, freq="MS")
    frame = pd.DataFrame({"date": months.strftime(form), "from": "a", "to": "b"})
    assert tenseg.read_events(frame, timezone="Asia/Tokyo").times.tolist() == months.tolist()


def test_numbers_like_months_that_are_steps_or_weeks(read):
    assert read("200001,a,b", "200002,a,b", header="step,from,to").times[0] == 200_001
    assert read(*(f"{n},a,b,1" for n in range(200_001, 200_200))).times[0] == 200_001
    with pytest.raises(ValueError, match="look like years and weeks"):
        read("202352,a,b,1", "202401,a,b,1")


def test_arrows_reading_of_iso_dates_agrees_with_the_general_one():
    clocks = [
        "09",
        "24",
        "09:59",
        "24:09",
        "09:09:07",
        "09:09:60",
        "09:09:07.5",
        "09:09:07.1234567",
    ]
    zones = ["", "Z", " UTC", "+01", "-01:30", "+0130", "+01:", "-24:30"]
    texts = ["1600-03-01", "2024-02-29", "2024-02-30", "2024-03-30"]
    texts += [f"2024-03-01{gap}{clock}{zone}" for gap, clock, zone in product(" T", clocks, zones)]
    dates = parse_dates(pa.array(texts, TEXT), None, False)
    general = dict(zip(texts, zip(dates.values, dates.has_zone, strict=True), strict=True))
    n_quick = 0
    # The first text decides how Arrow reads the rest.
    for first, text in product([None, "2024-02-29", "2024-03-01 09:59 UTC"], texts):
        some = [first or text, text]
        if (quick := as_timestamps(pa.array(some, TEXT))) is not None:
            found = [(time, bool(quick.type.tz)) for time in quick.cast(pa.int64()).to_pylist()]
            assert found == [general[own] for own in some]
            n_quick += 1
    assert n_quick > 100
