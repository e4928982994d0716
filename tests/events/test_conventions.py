"""What a whole column shows: the order of dates, the decimal mark, and the kind of times."""

import io
import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import tenseg
from tenseg._events.parsing.conventions import Evidence


def column(name, values, delimiter=";"):
    """A file in which only one column varies."""
    fixed = {"from": "a", "to": "b"} | ({"step": "1"} if name == "amount" else {})
    lines = [[name, *fixed], *([str(value), *fixed.values()] for value in values)]
    return io.StringIO("\n".join(map(delimiter.join, lines)))


@pytest.fixture
def rows(quietly):
    return lambda data, **options: quietly(data, tenseg.read_transfers, **options)


@pytest.mark.parametrize(
    ("dates", "dayfirst", "first"),
    [
        ("01/02/2024 13/02/2024", None, "2024-02-01"),
        ("01/02/2024 12/13/2024", None, "2024-01-02"),
        ("12/12/2024", None, "2024-12-12"),
        ("13/02/24 14/02/24 15/02/24", None, "2024-02-13"),
        ("24/02/13 24/02/14 24/02/15", None, "2024-02-13"),
        ("24/02/13 24/02/14 24/02/15", True, "2013-02-24"),
        ("24.02.13 24.02.14 24.02.15", None, "2013-02-24"),  # With dots, the day is first.
        ("31/12/15 31/12/16 31/12/17", None, "2015-12-31"),
        ("30/06/15 30/06/16 30/06/17", None, "2015-06-30"),
        ("01/06/15 01/06/16 01/06/17", False, "2015-01-06"),
        ("11/02/13 11/02/14", False, "2013-11-02"),
        ("11-02-13 11-02-14", False, "2011-02-13"),
        ("24-03-05", False, "2024-03-05"),
        ("11-03-05", False, "2005-11-03"),
        ("24/03/05", None, "2005-03-24"),
        ("13-01-01 14-01-01 24-02-01", False, "2013-01-01"),
        ("13-01-01 28-01-01", None, "2001-01-13"),
        ("13-02-70 13-02-71", None, "1970-02-13"),
    ],
)
def test_the_order_that_dates_show(rows, dates, dayfirst, first):
    times = rows(column("time", dates.split()), dayfirst=dayfirst)["time"]
    assert times[0] == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("05/05/2024 12/11/2024 01/02/2024", "line 3 has '12/11/2024', which could be day-first"),
        ("13-01-01 27-01-01", "line 2 has '13-01-01', which could start with the day or the year"),
        (
            "02/13/2024 2024-01-01 13/02/2024 13/02/2024",
            "month-first: the file, line 4 has '13/02/2024', and the file, line 2 has '02/13/2024'",
        ),
        ("13/02/2024 13/14/2024", "line 3: .*'13/14/2024'.* in any known order of day and month"),
    ],
)
def test_dates_that_show_no_order(dates, message):
    with pytest.raises(ValueError, match=message):
        tenseg.read_transfers(column("time", dates.split()))


def test_a_year_that_comes_first_is_announced_unless_it_was_asked_for(rows):
    dates = ["24-02-13", "24-02-14"]
    (note,) = rows(column("time", dates)).attrs["notes"]
    assert "year first, as in yy-mm-dd: the file, line 2 has '24-02-13'" in note
    assert rows(column("time", dates), dayfirst=False).attrs["notes"] == []


DAY_FIRST, MONTH_FIRST = ["13/01/2024", "14/01/2024", "15/01/2024"], ["01/13/2024", "01/14/2024"]


@pytest.mark.parametrize(
    ("dates", "now", "before", "kept"),
    [
        # The counts are of numeric dates, and of times in other forms.
        (DAY_FIRST + MONTH_FIRST[:1], (4, 0), (0, 0), DAY_FIRST),
        (DAY_FIRST[:2] + MONTH_FIRST[:1], (3, 0), (0, 0), DAY_FIRST[:2] + MONTH_FIRST[:1]),
        ([*MONTH_FIRST, "01/15/2024", "13/01/2024"], (4, 0), (0, 0), [*MONTH_FIRST, "01/15/2024"]),
        (MONTH_FIRST + DAY_FIRST[:1], (3, 0), (0, 0), MONTH_FIRST + DAY_FIRST[:1]),
        (DAY_FIRST, (3, 0), (6, 1), []),
        (DAY_FIRST, (3, 0), (7, 100), DAY_FIRST),
        (DAY_FIRST, (3, 1), (7, 0), []),
        (DAY_FIRST, (11, 11), (0, 0), DAY_FIRST),
        (DAY_FIRST, (11, 12), (0, 0), []),
    ],
)
def test_in_a_stream_a_few_odd_dates_are_no_evidence(dates, now, before, kept):
    def evidence(counts, dates):
        examples, votes = dict.fromkeys(dates, "an example"), Counter({".": 3, ",": 1})
        return Evidence(",", False, examples, votes, {}, *counts, Counter(address=1))

    both = evidence(now, dates).after(evidence(before, []))
    assert list(both.dates) == kept
    assert (both.n_other_times, both.lead, both.has_layers) == (now[1] + before[1], 4, True)
    assert both.forms == {"address": 2}


@pytest.mark.parametrize(
    ("delimiter", "amounts", "expected"),
    [
        (",", ["1.250", '"1,250"'], [1.25, 1250]),
        ("\t", ["1.250"], [1.25]),
        (";", ["1.250", "0,125"], [1250, 0.125]),
        (";", ["1,250", "-0.125"], [1250, -0.125]),
        (";", ["1,5", "2,5", "3.5"], [1.5, 2.5]),
        (";", ["1,5", "2.5", "3.5"], [2.5, 3.5]),
    ],
)
def test_the_decimal_mark_is_that_which_most_amounts_need(rows, delimiter, amounts, expected):
    assert rows(column("amount", amounts, delimiter))["amount"].dropna().tolist() == expected


@pytest.mark.parametrize(("delimiter", "text"), [(";", "1.250"), (";", "1,250"), ("\t", "1,250")])
def test_a_mark_that_nothing_settles_is_asked_about(delimiter, text):
    with pytest.raises(
        ValueError, match=f"line 3 has '{text}', an amount .*--decimal .*--decimal ,"
    ):
        tenseg.read_transfers(column("amount", ["7", text, text], delimiter))


@pytest.mark.parametrize(
    ("name", "values", "first", "warning"),
    [
        ("time", [99_999_999], 99_999_999, None),
        ("time", [10**8], "1973-03-03 09:46:40Z", "near 100,000,000, .* before 1986"),
        ("time", [499_999_999], "1985-11-05 00:53:19Z", "before 1986"),
        ("time", [5 * 10**8], "1985-11-05 00:53:20Z", None),
        ("time", [-(10**9)], "1938-04-24 22:13:20Z", None),
        ("time", [2 * 10**8, "2024-03-05"], "1976-05-03 19:33:20Z", None),
        ("block_time", [10**9], "2001-09-09 01:46:40Z", None),
        ("last_block", [10**9], 10**9, None),
        ("date", [20_000], 20_000, None),
        ("date", [20_001], "1954-10-04", "'date' holds numbers near 20,001, .* Excel's dates"),
        ("Datum", [79_999], "2119-01-10", "Excel's dates"),
        ("date", [80_000], 80_000, None),
        ("updated", [45_292], 45_292, None),
        ("time", [190_001], "1900-01-01", None),
        ("time", [210_012], "2100-12-01", None),
        ("Week", [202_401], 202_401, None),
        ("week", [20_240_101], "2024-01-01", None),
        ("time", [202_354, 202_401], 202_354, None),
    ],
)
def test_what_numbers_are_taken_for(rows, name, values, first, warning):
    found = rows(column(name, values), time=name)
    assert found["time"][0] == (pd.Timestamp(first) if isinstance(first, str) else first)
    assert len(found.attrs["notes"]) == bool(warning)
    assert all(re.search(warning, note) for note in found.attrs["notes"])


@pytest.mark.parametrize(
    ("name", "values", "options", "message"),
    [
        ("time", [202_353, 202_401], {}, "look like years and weeks"),
        ("time", [1, 2.5], {}, "not Unix times. .*otherwise give time_unit"),
        ("block", [45_292], {}, "not Unix times. .*otherwise give time_unit"),
        ("time", ["2024-03-05", 9_999_999], {}, "line 3: 'time' holds '9999999', which is not a"),
        ("time", [7, "2024-03-05"], {"every": 1}, "line 3: .* not a number. .* needs a unit"),
        ("time", [7, 2**62], {"every": 1}, "line 3: .* not a number"),
    ],
)
def test_numbers_that_are_no_times(name, values, options, message):
    with pytest.raises(ValueError, match=message):
        tenseg.read_events(column(name, values), **options)


def test_fractions_of_a_step_fall_in_the_step_before(rows):
    assert rows(column("time", [-0.5, 2.9]), every=1)["time"].tolist() == [-1, 2]


@pytest.mark.parametrize(("unit", "rate"), {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}.items())
def test_timestamps_and_numbers_of_each_unit(rows, unit, rate):
    def first(times, **options):
        return rows(pa.table({"time": times, "from": [1], "to": [2]}), **options)["time"][0]

    expected = pd.Timestamp("1970-01-02", tz="UTC")
    assert first(pa.array([86_400 * rate], pa.timestamp(unit, "Asia/Tokyo"))) == expected
    assert first([86_400 * rate], time_unit=unit, timezone="Asia/Tokyo") == expected


@pytest.mark.parametrize("seconds", [-(10**10), 10**10])
def test_a_timestamp_beyond_pandas_range_is_a_bad_row(seconds):
    times = [pa.array([0], pa.timestamp("s")), pa.array([seconds], pa.timestamp("s"))]
    with pytest.raises(ValueError, match=f"row 1: 'time' holds '{seconds}', which is not a date"):
        tenseg.read_events(
            pa.table({"time": pa.chunked_array(times), "from": [1, 1], "to": [2, 2]})
        )


@pytest.mark.parametrize(
    ("n_bad", "others"), [(1, ""), (2, " 1 more row is bad."), (3, " 2 more rows are bad.")]
)
def test_an_error_names_the_first_bad_row_and_counts_the_rest(read, n_bad, others):
    with pytest.raises(ValueError, match="line 3") as error:
        read("1,a,b,1", *["2,a,b,x", "3,a", "4,,b,1"][:n_bad], weight="value")
    assert str(error.value) == (
        f"t.csv, line 3: 'value' holds 'x', which is not a finite number.{others} Mend the data, "
        "or pass bad_rows='skip' (--bad-rows skip)."
    )


@pytest.mark.parametrize(("n_bad", "rest"), [(10, ""), (11, "; and 1 more")])
def test_a_warning_names_ten_skipped_rows(rows, write, n_bad, rest):
    found = rows(write("t", "step,from,to", "1,a,b", *[",a,b"] * n_bad), bad_rows="skip")
    named = "; ".join(f"t, line {line}: 'step' is empty" for line in range(3, 13))
    assert found.attrs["notes"] == [f"Skipped {n_bad} bad rows: {named}{rest}."]


def test_a_missing_layer_or_account_says_what_to_do(read):
    with pytest.raises(ValueError, match=r"line 3: 'layer' is empty; layer=False \(--no-layers\)"):
        read("1,a,b,A", "2,a,b,", header="step,from,to,layer")
    with pytest.raises(ValueError, match="line 3: 'receiver' is empty, or has a word for that"):
        read("1,a,b", "2,a,NULL", header="step,sender,receiver")


def test_an_outgoing_amount_that_cannot_be_read_is_not_taken_for_zero(rows, write):
    header = "step,from,to,Value_IN(ETH),Value_OUT(ETH),ErrCode"
    found = rows(write("t", header, "1,a,b,0,2,", "2,a,b,0,two,", "3,a,b,3,,", "4,a,b,x,0,"))
    assert found["amount"].fillna(-1).tolist() == [2, -1, 3, -1]
    assert (
        "'Value_IN(ETH)' holds 'x', which is not a finite number. Kept 2" in found.attrs["notes"][0]
    )


def test_an_account_is_called_by_its_last_name_tag(rows, write):
    lines = "1,a,Old,b,b", "2,a,New,c,Carol", "3,a,N/A,c,"
    found = rows(write("t", "step,from_address,from_label,to_address,to_label", *lines))
    assert found.attrs["names"] == {"a": "New", "c": "Carol"}


def test_unknown_statuses_are_listed_by_frequency(rows, write):
    lines = (f"1,a,b,{status}" for status in ("w", "x", "x", "x", "q", "q", "z", "z", "ok"))
    (note,) = rows(write("t", "step,from,to,status", *lines)).attrs["notes"]
    assert note.startswith("t: 'status' holds 'x', 'q', 'z', …. It is unknown whether")
    assert "8 such rows will count" in note
    assert rows(write("t", "step,from,to,status", "1,a,b,1", "2,a,b,1")).attrs["notes"] == []


@pytest.mark.parametrize(
    ("time", "is_valid"),
    [("1677-12-31", False), ("1678-01-02", True), ("2261-12-31", True), ("2262-01-01", False)],
)
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_timestamps_run_from_1678_to_2261(rows, time, is_valid, unit):
    times = np.array(["2000-01-01", time], f"datetime64[{unit}]")
    found = rows(pa.table({"time": times, "from": [1, 1], "to": [2, 2]}), bad_rows="skip")
    assert sorted(found["time"]) == sorted(times[: 1 + is_valid])


def test_a_year_first_in_short_dates_says_nothing_of_the_long_ones(rows):
    found = rows(column("time", ["24-02-13", "24-02-14", "02/15/2024"]))
    assert found["time"].dt.strftime("%F").tolist() == ["2024-02-13", "2024-02-14", "2024-02-15"]


def test_dates_are_no_steps():
    with pytest.raises(ValueError, match=r"line 2: .* not a number. If these are dates"):
        tenseg.read_events(column("time", ["2024-03-05"]), every=7)


def test_the_first_row_may_hold_a_name_tag(rows, write):
    found = rows(write("t", "step,from,from_name,to", "1,a,Ann,b", "2,b,,a"))
    assert found.attrs["names"] == {"a": "Ann"}
