"""The parsers of single times: text, numbers and local clocks, at the ends of their ranges."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tenseg._events.values.arrays import TEXT
from tenseg._events.values.dates import as_timestamps, parse_dates, with_dates
from tenseg._events.values.numeric_times import are_compact, from_numbers
from tenseg._events.values.zones import (
    BAD,
    later_rows_to_instants,
    offset_in,
    rows_to_instants,
    to_instants,
)


def at(*texts):
    return np.array([text or "NaT" for text in texts], "datetime64[us]").astype(np.int64)


#: Each text, its time, and whether it has a zone.
DATES = [
    ("1678-01-01", "1678-01-01", False),
    ("2261-12-31 23:59:59", "2261-12-31 23:59:59", False),
    ("2024-02-29", "2024-02-29", False),
    ("2024/3/5 7", "2024-03-05 07:00", False),
    ("2024.03.05_0709", "2024-03-05 07:09", False),
    ("2024-03-05 07:08:09.5", "2024-03-05 07:08:09.5", False),
    ("2024-03-05 07:08:09,1234567", "2024-03-05 07:08:09.123456", False),
    ("2024-03-05 12:30 AM", "2024-03-05 00:30", False),
    ("2024-03-05 12:30 PM", "2024-03-05 12:30", False),
    ("2024-03-05 1:30 am", "2024-03-05 01:30", False),
    ("2024-03-05\u00a013:30 PM", "2024-03-05 13:30", False),
    ("2024-03-05 UTC", "2024-03-05", True),
    ("2024-03-05 00:00-23:59", "2024-03-05 23:59", True),
    ("2024-03-05 12:00 +0545", "2024-03-05 06:15", True),
    ("2024-03-05 12:00:00 +01:00 (CET)", "2024-03-05 11:00", True),
    ("5. März 2024", None, False),
    ("5-Mar-68", "2068-03-05", False),
    ("5-Mar-69", "1969-03-05", False),
    ("2024 Sept. 2nd", "2024-09-02", False),
    ("2024-Dec", "2024-12-01", False),
    ("05/05/2024", "2024-05-05", False),
    ("05/06/2024", None, False),
    *((f"1 {m:%B} 2024", f"{m:%F}", False) for m in pd.date_range("2024", periods=12, freq="MS")),
    *(
        (f"5 Mar 2024 00:00 {zone}", f"2024-03-05 0{hours}:00", True)
        for hours, zones in {
            0: "UT",
            4: "EDT",
            5: "EST CDT",
            6: "CST MDT",
            7: "MST PDT",
            8: "PST",
        }.items()
        for zone in zones.split()
    ),
    *((text, None, False) for text in ("1677-12-31", "2262-01-01", "2023-02-29", "2024-04-31")),
    *((text, None, False) for text in ("2024-00-05", "2024-13-05", "2024-03-00", "", "soon")),
    *((f"2024-03-05 {clock}", None, False) for clock in ("24:00", "10:60", "10:00:60")),
    *((f"2024-03-05 10:00{zone}", None, True) for zone in ("+24:00", "+01:60")),
    ("2024-03-05" + " " * 150, "2024-03-05", False),
    ("2024-03-05" + " " * 151, None, False),
]


def test_each_date_alone_and_among_all_the_others():
    texts, times, zones = zip(*DATES, strict=True)
    expected = list(zip(texts, at(*times).tolist(), zones, strict=True))

    def parse(some):
        dates = parse_dates(pa.array(some, TEXT), None, False)
        assert dates.numbers is None
        return list(zip(some, dates.values.tolist(), dates.has_zone.tolist(), strict=True))

    assert parse(texts) == expected
    assert [parse([text])[0] for text in texts] == expected


@pytest.mark.parametrize(
    ("dayfirst", "yearfirst", "short", "long"),
    [
        (True, False, "2003-02-01", "2003-02-01"),
        (False, False, "2003-01-02", "2003-01-02"),
        (True, True, "2001-02-03", "2003-02-01"),
        (None, True, "2001-02-03", None),
    ],
)
def test_the_order_of_a_numeric_date(dayfirst, yearfirst, short, long):
    dates = parse_dates(pa.array(["01-02-03", "01-02-2003"], TEXT), dayfirst, yearfirst)
    assert dates.values.tolist() == at(short, long).tolist()


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["0", "9999999999999999999"], [0, 1e19]),
        (["7", "99999999999999999999"], [7, 1e20]),
        (["7", ""], [7, np.nan]),
        (["7", "1:"], [7, np.nan]),
        (["0X1f", "-2.5", "+3", "1.7092512E+09", "1.71E+09"], [31, -2.5, 3, 1709251200, np.nan]),
        (["45292,5", "452,5"], [45292.5, np.nan]),
        ([" 8 ", "2024-03-05"], [8, np.nan]),
    ],
)
def test_the_numbers_among_times(texts, numbers):
    dates = parse_dates(pa.array(texts, TEXT), None, False)
    np.testing.assert_array_equal(dates.numbers, numbers)
    assert (dates.values[~np.isnan(numbers)] == BAD).all()
    assert not dates.has_zone.any()


@pytest.mark.parametrize(
    ("texts", "times", "zone"),
    [
        (["2024-03-05", "2024-03-06 07:00"], ["2024-03-05", "2024-03-06 07:00"], None),
        (["2024-03-05 07:00:00 UTC"], ["2024-03-05 07:00"], "UTC"),
        (["2024/03/05 07:00+01"], ["2024-03-05 06:00"], "UTC"),
        (["2024/03/05", "1678-01-01"], ["2024-03-05", "1678-01-01"], None),
    ],
)
def test_dates_that_start_with_their_year_become_timestamps_at_once(texts, times, zone):
    found = as_timestamps(pa.array(texts, TEXT))
    assert (found.cast(pa.int64()).to_pylist(), found.type.tz) == (at(*times).tolist(), zone)


@pytest.mark.parametrize(
    "other", ["05/05/2024", "2024-02-30", "2024-03-05 07:00Z", "1677-12-31", "2262-01-01", "20240"]
)
def test_one_doubtful_date_keeps_the_column_as_text(other):
    assert as_timestamps(pa.array(["2024-03-05", other], TEXT)) is None


@pytest.mark.parametrize(
    ("clocks", "plain", "expected"),
    [
        ([" 9:30 ", ""], None, ["9:30", ""]),
        (["9 PM", "10.30.00"], True, ["9 PM", "10.30.00"]),
        (["930", "", "5"], None, ["0930", "", "0005"]),
        ([93000, 235959], None, ["093000", "235959"]),
        (["930"] * 10 + ["999"], None, ["0930"] * 10 + ["0999"]),
        (["930"] * 9 + ["999"], None, None),
        (["930"], True, None),
        (["9", "23"], None, None),
        (["240000"], None, None),
        (["2024-03-05 09:30"], None, None),
    ],
)
@pytest.mark.parametrize("date", [" 2024-03-05T00:00:00.000", pd.Timestamp("2024-03-05")])
def test_which_times_are_clocks_beside_a_date(clocks, plain, expected, date):
    times = pa.array(clocks, TEXT if isinstance(clocks[0], str) else None)
    joined = with_dates([times], [pa.array([date] * len(clocks))], plain)
    assert (joined and joined[0].to_pylist()) == (
        expected and [f"2024-03-05 {c}" for c in expected]
    )


@pytest.mark.parametrize(
    ("kind", "pairs"),
    [
        ("s", {-1.5: "1969-12-31 23:59:58.5", 9e9: "2255-03-14 16:00", 1e10: None, -1e10: None}),
        ("ms", {1500: "1970-01-01 00:00:01.5"}),
        ("us", {1500: "1970-01-01 00:00:00.0015"}),
        ("ns", {1600: "1970-01-01 00:00:00.000002"}),
        ("unix", dict.fromkeys([1e8, 1e11, 1e14, 1e17], "1973-03-03 09:46:40")),
        ("unix", {-1e11: "1966-10-31 14:13:20", 9.9e10: None}),
        ("excel", {45292.75: "2024-01-01 18:00", 45292 + 1 / 3: "2024-01-01 08:00"}),
        ("excel", {45292 + 0.125 / 86_400: "2024-01-01 00:00:00.125"}),
        ("compact", {190001: "1900-01-01", 21001231: "2100-12-31", 18991231: None, 210101: None}),
        ("compact", {20240305070809: "2024-03-05 07:08:09", 2024030524: None, 202403.5: None}),
    ],
)
def test_numbers_as_dates(kind, pairs):
    assert from_numbers(np.array([*pairs], float), kind).tolist() == at(*pairs.values()).tolist()


def test_numbers_are_compact_dates_if_over_nine_in_ten_are():
    assert [are_compact(np.array([20240305.0] * n + [7])) for n in (9, 10)] == [False, True]


@pytest.mark.parametrize(
    ("name", "minutes"),
    [
        ("time", None),
        ("outcome", None),
        ("DateTimeUTC", 0),
        ("date_utc-2024", 0),
        ("Time UTC - 12h", 0),
        ("Date UTC - 1st leg", 0),
        ("Time UTC + 2h", 120),
        ("Time UTC-2h", -120),
        ("Time (UTC - 3:30)", -210),
        ("Time(UTC+8)", 480),
        ("Time (gmt + 14)", 840),
        ("Time (UTC−5)", -300),
        ("Time (UTC-03:30)", -210),
        ("Time (UTC-0:30)", -30),
        ("Time (UTC+530)", 330),
        ("Time (UTC+5.5)", 330),
        ("Time (UTC+5.30)", 330),
        ("Time (UTC+5.75)", 345),
        ("Time (UTC+15)", 900),
    ],
)
def test_the_zone_in_a_columns_name(name, minutes):
    assert offset_in(name) == (minutes and minutes * 60 * 10**6)


# In Paris on this day, 02:00 to 03:00 is first 00:00 to 01:00 in UTC, and then 01:00 to 02:00.
def autumn(clocks):
    return at(*(f"2024-10-27 {clock}" for clock in clocks.split()))


@pytest.mark.parametrize(
    ("wall", "instants", "guessed"),
    [
        ("02:10 02:50 02:20 02:20 03:10", "00:10 00:50 01:20 01:20 02:10", []),
        ("03:10 02:30 02:20 02:50 02:10", "02:10 01:30 01:20 00:50 00:10", []),
        ("02:10 02:50 03:10", "00:10 00:50 02:10", [0, 1]),
        ("02:30 02:10 02:50 02:20 03:10", "00:30 00:10 00:50 00:20 02:10", [0, 1, 2, 3]),
    ],
)
def test_one_step_back_shows_where_the_repeated_hour_starts_again(wall, instants, guessed):
    found, guesses = rows_to_instants(autumn(wall), "Europe/Paris")
    assert (found.tolist(), guesses.tolist()) == (autumn(instants).tolist(), guessed)


@pytest.mark.parametrize(
    ("latest", "wall", "instants"),
    [
        ("00:00", "02:50 02:40 02:45", "00:50 01:40 01:45"),
        ("00:00", "02:50 02:41", "00:50 00:41"),  # Under ten minutes back, it is merely late.
        ("00:50", "02:10", "01:10"),
        ("02:09", "02:10", "01:10"),
        ("02:10", "02:10", "00:10"),
    ],
)
def test_in_a_stream_only_earlier_rows_settle_the_repeated_hour(latest, wall, instants):
    found, guesses = later_rows_to_instants(autumn(wall), "Europe/Paris", autumn(latest)[0])
    assert (found.tolist(), guesses.tolist()) == (autumn(instants).tolist(), [])


def test_a_skipped_time_keeps_the_earlier_offset_and_is_a_guess():
    wall = at("2024-03-31 01:30", "2024-03-31 02:30", None)
    expected = at("2024-03-31 00:30", "2024-03-31 01:30", None).tolist()
    assert to_instants(wall, "Europe/Paris").tolist() == expected
    for found in rows_to_instants(wall[:2], "CET"), later_rows_to_instants(wall[:2], "CET", 0):
        assert [own.tolist() for own in found] == [expected[:2], [1]]
