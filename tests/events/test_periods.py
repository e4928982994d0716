"""Lengths of periods, where periods start, and the range of time that is kept."""

import datetime

import numpy as np
import pandas as pd
import pytest

from tenseg._events.periods import AUTO, Every, Periods, parse_every
from tenseg._events.selection import Selection

SECOND, HOUR, DAY = 10**6, 3600 * 10**6, 86_400 * 10**6


def at(text):
    return pd.Timestamp(text).value // 1000


@pytest.mark.parametrize(
    ("spellings", "kind", "size"),
    [
        (["250ms", "0.25s"], "us", 250_000),
        (["s", "1 sec", "1 seconds", np.timedelta64(1, "s")], "us", SECOND),
        (["15min", "15 minutes", " 15MIN ", datetime.timedelta(minutes=15)], "us", 900 * SECOND),
        (["2h", "2hrs", "2 hours"], "us", 2 * HOUR),
        (["1.5D", "1.5 days", "36h"], "us", 36 * HOUR),
        (["2W", "2 weeks"], "week", 14 * DAY),
        (["M", "MS", "1ME", "1mo", "1 month"], "month", 1),
        (["Q", "QS", "QE", "1 quarter", "3 months"], "month", 3),
        (["Y", "YS", "YE", "1 year"], "month", 12),
        (["100Y"], "month", 1200),
        (["36600D"], "us", 36_600 * DAY),
        (["5228W"], "week", 36_596 * DAY),
        ([7200, " 7200 ", np.int32(7200)], "plain", 7200),
        ([2**60], "plain", 2**60),
    ],
)
def test_spellings_of_a_length(spellings, kind, size):
    assert {(own.kind, own.size) for own in map(Every.parse, spellings)} == {(kind, size)}


@pytest.mark.parametrize(
    "every", ["1m", "0.5month", "1201month", "36601D", "5229W", "0.0001ms", "-1D", 1.5, 0, 2**61]
)
def test_lengths_that_cannot_be(every):
    with pytest.raises(ValueError, match=r"^every must be"):
        Every.parse(every)


def test_a_length_is_shown_as_it_was_written():
    assert [parse_every(own).text for own in (" 2 weeks ", " 30", 30)] == ["2 weeks", "30", "30"]
    assert (parse_every(" Auto "), parse_every(None)) == (AUTO, None)


@pytest.mark.parametrize(
    ("span", "resolution", "expected"),
    [
        (300 * SECOND, 0, "1s"),
        (300 * HOUR, 0, "1h"),
        (149 * DAY, 0, "12h"),
        (150 * DAY, 0, "1D"),
        (780 * DAY, 0, "1D"),  # As a ratio, 781 days are nearer to 300 than 112 weeks.
        (800 * DAY, 0, "1W"),
        (25 * 365 * DAY, 0, "1month"),
        (75 * 365 * DAY, 0, "1Q"),
        (300 * 365 * DAY, 0, "1Y"),
        (300 * HOUR, 1.1 * HOUR, "1h"),
        (300 * HOUR, 1.2 * HOUR, "2h"),
        (90 * DAY, 31 * DAY, "1month"),
        (90 * DAY, 34 * DAY, "1Q"),
        (3000 * DAY, 1000 * DAY, "1Y"),
    ],
)
def test_the_fitting_length_for_dates(span, resolution, expected):
    assert Every.fitting(span, resolution, True).text == expected


@pytest.mark.parametrize(
    ("span", "size"), [(0, 1), (400, 1), (450, 2), (1500, 5), (3000, 10), (3 * 10**18, 10**16)]
)
def test_the_fitting_length_for_steps(span, size):
    assert Every.fitting(span, 1, False).size == size


@pytest.mark.parametrize(
    ("every", "zone", "anchor", "starts"),
    [
        ("7h", "UTC", None, ["2024-05-15 07:00", "2024-05-15 14:00"]),
        ("1h", "Asia/Kolkata", None, ["2024-05-15 16:00", "2024-05-15 17:00"]),
        ("5h", "Asia/Tokyo", "2024-05-14 23:00", ["2024-05-15 19:00", "2024-05-16"]),
        ("1D", "Pacific/Kiritimati", None, ["2024-05-16", "2024-05-17"]),
        ("1D", "UTC", "2024-01-01 18:00", ["2024-05-14 18:00", "2024-05-15 18:00"]),
        ("7D", "UTC", None, ["2024-05-15", "2024-05-22"]),
        ("1W", "UTC", None, ["2024-05-13", "2024-05-20"]),
        ("1W", "Europe/Paris", "2024-01-05", ["2024-05-10", "2024-05-17"]),
        ("1month", "America/New_York", "2024-01-05", ["2024-05-01", "2024-06-01"]),
        ("6month", "UTC", None, ["2024-01-01", "2024-07-01"]),
    ],
)
def test_where_periods_start(every, zone, anchor, starts):
    periods = Periods.starting(
        Every.parse(every), at("2024-05-15 10:45"), zone, anchor and at(anchor)
    )
    assert periods.labels([0, 1]).tolist() == list(map(pd.Timestamp, starts))
    second = at(pd.Timestamp(starts[1], tz=zone))
    assert (periods.start(1), periods.from_period(1).start(0)) == (second, second)
    assert periods.index([second - 1, second]).tolist() == [0, 1]


def test_periods_of_steps_start_at_multiples_and_have_no_zone():
    periods = Periods.starting(Every.parse(1000), -1500, "Asia/Tokyo")
    assert (periods.labels([0, 1]).tolist(), periods.describe(12_345)) == ([-2000, -1000], "12,345")
    assert Periods(Every.parse(5), 0, "Asia/Tokyo").labels([1]).tolist() == [5]


def test_a_time_is_described_on_the_local_clock_to_the_second():
    periods = Periods(Every.parse("1D"), 0, "Asia/Tokyo")
    times = at("2024-05-15 15:00"), at("2024-05-15 10:45:30.9")
    assert list(map(periods.describe, times)) == ["2024-05-16", "2024-05-15 19:45:30"]


@pytest.mark.parametrize(
    ("end", "expected"),
    [
        ("2024-03-05", "2024-03-05 15:00"),
        ("2024-3-5", "2024-03-05 15:00"),
        ("2024-03/05", "2024-03-05 15:00"),
        ("2024-03-05 ", "2024-03-05 15:00"),
        (datetime.date(2024, 3, 5), "2024-03-05 15:00"),
        (np.datetime64("2024-03-05"), "2024-03-05 15:00"),
        ("2024-03-05 00:00", "2024-03-04 15:00"),
        (pd.Timestamp("2024-03-05"), "2024-03-04 15:00"),
        ("2024-03-05T12:00+01:00", "2024-03-05 11:00"),
    ],
)
def test_an_end_that_is_a_date_includes_its_local_day(end, expected):
    bounds = Selection(None, "2024", end).bounds(True, "Asia/Tokyo")
    assert bounds == (at("2023-12-31 15:00"), at(expected))


@pytest.mark.parametrize("end", ["2024", "2024-03", "2024-March", np.datetime64("2024-03")])
def test_a_month_is_no_end_as_most_of_it_would_be_lost(end):
    with pytest.raises(ValueError, match=r"^end must be a whole date"):
        Selection(None, end=end).bounds(True, "UTC")


@pytest.mark.parametrize("name", ["start", "end"])
@pytest.mark.parametrize("value", [20240305, 1.5, "20240305", "1600-01-01", "2300-01-01", [1]])
def test_bounds_that_are_no_dates(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be a date"):
        Selection(None, **{name: value}).bounds(True, "UTC")


@pytest.mark.parametrize("name", ["start", "end"])
def test_bounds_of_steps_are_whole_numbers(name):
    assert Selection(None, "-5", "-2").bounds(False, "UTC") == (-5, -1)
    with pytest.raises(TypeError, match=f"^{name} must be an integer"):
        Selection(None, **{name: "2024-03-05"}).bounds(False, "UTC")


def test_periods_are_aligned_to_the_start_on_the_local_clock():
    anchors = [
        Selection(None, start).anchor(True, "Asia/Tokyo")
        for start in (None, "2024-03-05 06:00", "2024-03-04 21:00Z")
    ]
    assert anchors == [None, at("2024-03-05 06:00"), at("2024-03-05 06:00")]
    assert Selection(None, 7, 20).anchor(False, "UTC") == 7


def test_a_million_periods_are_the_most(quietly):
    def read(last):
        return quietly(pd.DataFrame({"step": [1, last], "from": 1, "to": 2}))

    assert read(1_000_000).shape[-1] == 1_000_000
    places = r"from 1 \(the frame, row 0\) to 1,000,001 \(the frame, row 1\)"
    with pytest.raises(ValueError, match=f"^every=1 makes 1,000,001 periods {places}.*--every"):
        read(1_000_001)


@pytest.mark.parametrize(
    ("dates", "every"),
    [
        (["2024-01-01", "2024-02-01"], "1D"),
        (["2024-01-01", "2024-03-01"], "1month"),
        (["2024-01-01"] * 99 + ["2024-03-01", "2024-03-02"], "1D"),
    ],
)
def test_periods_are_months_by_default_if_all_times_start_three_or_more(quietly, dates, every):
    assert quietly(pd.DataFrame({"time": dates, "from": 1, "to": 2})).settings["every"] == every


def test_auto_sees_the_gaps_between_parts_of_one_time_each(quietly):
    frames = [pd.DataFrame({"step": [step], "from": 1, "to": 2}) for step in (0, 50, 500)]
    assert quietly(frames, every="auto").settings["every"] == "50"
