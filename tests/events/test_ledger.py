"""The options' checks, the record of a reading, and the thresholds of its notes."""

import inspect
import warnings
from dataclasses import fields

import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._events.options import RowOptions
from tenseg._events.read import read_both
from tenseg._events.selection import Selection


@pytest.fixture
def notes(quietly):
    """The notes on a ledger with these amounts."""

    def run(amounts, **columns):
        frame = pd.DataFrame({"step": 1, "from": "a", "to": "b", "amount": amounts, **columns})
        return quietly(frame, tenseg.read_transfers).attrs["notes"]

    return run


@pytest.mark.parametrize("reader", [tenseg.read_events, tenseg.read_transfers])
def test_the_readers_pass_on_every_option_and_agree_on_its_default(reader):
    defaults = {field.name: field.default for field in (*fields(RowOptions), *fields(Selection))}
    _, *options = inspect.signature(reader).parameters.values()
    for option in options:
        assert option.default == (None if option.name == "every" else defaults[option.name])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, True) for name in ("layer", "amount", "item")),
        *((name, "x") for name in ("decimal", "dayfirst", "time_unit", "bad_rows", "keep_failed")),
        *((name, "x") for name in ("binary", "normalise", "top", "min_amount")),
        ("encoding", 8),
        ("timezone", ""),
        ("min_amount", -0.5),
        ("only", pd.DataFrame()),
    ],
)
def test_a_bad_option_is_named_before_any_file_is_opened(name, value):
    reader = tenseg.read_transfers if name == "item" else tenseg.read_events
    with pytest.raises((TypeError, ValueError), match=f"^{name}"):
        reader("absent.csv", **{name: value})


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.csv", b"sep=;\r\nWallets;x\r\n#1;y\r\n", ("#1",)),
        ("a.TSV", b"a\tOne, two\t\nname\tx\t\n", ("a", "name")),
        ("a.txt", b"a,b\n#\n", ("a,b",)),
        ("a.csv", b"", ()),
    ],
)
def test_the_names_in_a_file_of_accounts(write, name, content, expected):
    assert RowOptions(ignore=write(name, content)).ignore == expected


def test_a_file_of_accounts_that_is_not_utf_8(write):
    with pytest.warns(tenseg.TensegWarning, match=r"^a\.txt is not UTF-8"):
        assert RowOptions(ignore=write("a.txt", b"Zo\xeb")).ignore == ("Zoë",)
    for content, message in (b"PK\3\4\0", "is not a text file"), (b"\xff\xfea", "starts as UTF-16"):
        with pytest.raises(ValueError, match=f"^a.txt {message}"):
            RowOptions(ignore=write("a.txt", content))
    with pytest.raises(FileNotFoundError):
        RowOptions(ignore="absent.txt")


def test_the_settings_say_what_was_read_and_how(write, quietly):
    first = write("a.csv", "step,from,to", "1,a,b", "2,a,b", "2,c,a", "2,x,a", "9,a,b", "?,a,b")
    second = write("b.csv", "step,sender,receiver", "3,a,b")
    options = {"start": 0, "end": "5", "top": 2, "ignore": "x", "binary": True, "layer": False}
    assert quietly([first, second], bad_rows="skip", **options).settings == options | {
        "data": ["a.csv", "b.csv"],
        "every": "1",
        "time": "step",
        "source": ["from", "sender"],
        "target": ["to", "receiver"],
        "timezone": "UTC",
        "ignore": ["x"],
        "rows_read": 7,
        "rows_used": 3,
        "rows_skipped": 1,
        "rows_outside_range": 1,
        "rows_ignored": 1,
        "rows_outside_top": 1,
    }


@pytest.mark.parametrize(("n", "shown"), [(100, 100), (101, "101 accounts")])
def test_a_long_list_of_ignored_accounts_is_given_by_its_length(write, quietly, n, shown):
    events = quietly(write("t", "step,from,to", "1,a,b"), ignore=range(100, 100 + n))
    listed = events.settings["ignore"]
    assert (listed if isinstance(listed, str) else len(listed)) == shown
    assert events.notes[0].endswith(f"'100', '101', '102', '103', '104' and {n - 5} more.")


def test_an_empty_ledger_names_each_filter_that_emptied_it(read):
    rows = "1,a,b,5,A", "2,a,b,5,B", "2,x,b,5,A", "2,a,b,-4,A"
    options = {"header": "step,from,to,value,token", "start": 2, "only": "A", "ignore": "x"}
    assert read(*rows, min_amount=4, **options).settings["rows_used"] == 1
    with pytest.raises(ValueError, match="no events") as error:
        read(*rows, min_amount=4.5, **options)
    assert str(error.value) == (
        "There are no events: none of the 4 is between start and end and in the layers of only and "
        "between accounts that are not ignored and as large as min_amount."
    )


def test_dates_and_steps_are_not_read_together(write):
    paths = write("a", "time,from,to", "7,a,b"), write("b", "time,from,to", "2024-03-05,a,b")
    for order in 1, -1:
        with pytest.raises(ValueError, match="times of b are dates, and those of a count blocks"):
            tenseg.read_events(paths[::order])


@pytest.mark.parametrize(
    ("n_zero", "n", "is_noted"), [(2, 4, False), (3, 60, True), (3, 61, False)]
)
def test_three_zeros_and_one_row_in_twenty_are_many(notes, n_zero, n, is_noted):
    found = notes([0] * n_zero + [2] * (n - n_zero))
    assert [note.split(" rows")[0] for note in found] == [f"{n_zero} of the {n}"] * is_noted


@pytest.mark.parametrize(
    ("amounts", "expected"),
    [
        ([2] * 9 + [2e6], ("1 amount", "row 9 has 2e+06")),
        ([2] * 9 + [1.9e6], None),
        ([2] * 8 + [2e6], None),
        ([2] * 8 + [np.nan, 2e6], None),
        ([-3e6, 2e6] + [2] * 98, ("2 amounts", "row 0 has 3e+06")),
        ([2] * 80 + [2e6] * 20, None),
        ([1e59] * 99 + [1e60], ("1 amount", "row 99 has 1e+60")),
    ],
)
def test_which_amounts_are_impossibly_large(notes, amounts, expected):
    found = notes(amounts)
    assert len(found) == bool(expected)
    assert all(note.startswith(f"{expected[0]} may") and expected[1] in note for note in found)


def test_each_token_has_its_own_scale(notes):
    assert notes([2] * 50 + [2e18] * 2, token=["A"] * 50 + ["B"] * 2) == []


@pytest.mark.parametrize(
    ("amounts", "places"),
    [
        (["5 ETH", "0 BTC", "6"], "row 2 is in no unit, and the frame, row 0 in ETH"),
        (["$5", "6 €"], "row 0 is in $, and the frame, row 1 in €"),
        (["$5", "6"], None),
        (["5 ETH", "6 eth"], None),
    ],
)
def test_which_units_are_mixed(notes, amounts, places):
    assert notes(amounts, token="A") == [
        "Amounts of 'A' are in mixed units, and were taken as they stand: the frame, "
        f"{places}. Convert them to one unit."
    ] * bool(places)


def both(frame, weighs=True, selection=(), **options):
    chosen = Selection(None, **dict(selection))
    return read_both(frame, RowOptions(**options), chosen, lambda *_: None, weighs)[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [2, 6]),
        ({"weighs": False}, [1, 1]),
        ({"selection": {"normalise": True}}, [0.5, 0.5]),
        ({"selection": {"normalise": True}, "amount": "value"}, [0.25, 0.75]),
        ({"weight": "fee"}, [3, 4]),
    ],
)
def test_what_is_added_up_when_rows_are_read_too(options, expected):
    frame = pd.DataFrame({"step": 1, "from": "a", "to": [*"ab"], "value": [2, 6], "fee": [3, 4]})
    assert both(frame, **options).to_dense()[0, :, 0].tolist() == expected


def test_a_layer_that_lacks_over_one_amount_in_a_thousand_is_not_weighed():
    amounts, tokens = [np.nan] + [2.0] * 1997 + [np.nan], ["A"] * 1000 + ["B"] * 999
    frame = pd.DataFrame({"step": 1, "from": "a", "to": "b", "value": amounts, "token": tokens})
    with pytest.warns(tenseg.TensegWarning, match=r"^In 1 layer of 2, over 0\.1% of the amounts"):
        assert both(frame).to_dense()[:, 0, 1, 0].tolist() == [1998, 0]


def at_minutes(minutes, **columns):
    times = pd.Timestamp("2024-03-05 10:00") + pd.to_timedelta(minutes, "min")
    return pd.DataFrame({"time": times, "from": "a", "to": "b", **columns})


@pytest.mark.parametrize(
    ("minutes", "has_hashes", "copies"),
    [
        ([1, 2, 3, 4, 2, 3, 4, 5], False, "3 rows repeat earlier ones, as from the frame, row 4,"),
        ([1, 2, 3, 4, 3, 4, 5], False, None),
        ([1, 2, 3] * 3, False, None),
        ([1, 1, 2, 2, 3, 3], False, None),
        ([1, 2, 3, 2, 3, 4], True, "2 rows repeat earlier ones, as from the frame, row 3,"),
        ([1, 2, 3, 2, 4, 3], True, None),
        (
            [0, 0, 1, 2, 2, 3, 3, 4, 4],
            True,
            "4 rows repeat earlier ones, as from the frame, row 4,",
        ),
        ([1, 2, 2, 3, 3, 4, 5, 5], True, None),
    ],
)
def test_which_repeats_look_like_merged_pages(quietly, minutes, has_hashes, copies):
    frame = at_minutes(minutes, **{"tx_hash": [f"0x{n}" for n in minutes]} if has_hashes else {})
    events = quietly(frame)
    assert [note.partition(" in the way")[0] for note in events.notes] == [copies] * bool(copies)
    assert events.settings["rows_used"] == len(minutes)


@pytest.mark.parametrize(
    ("second", "options", "expected"),
    [
        ([3, 5, 6], {"layer": False}, ["The files overlap: 1 event in one seems"]),
        ([0, 2, 3.5], {}, []),
        ([2, 3, 6], {}, ["The files overlap: 2 events in one seem"]),
        ([5, 6], {}, ["Each file is taken as a layer, but they follow one another in time."]),
        ([3.5, 6], {}, []),
    ],
)
def test_how_two_files_without_hashes_lie_in_time(write, quietly, second, options, expected):
    frames = {"a": at_minutes([1, 2, 3, 4]), "b": at_minutes(second)}
    paths = [write(name, frame.to_csv(index=False)) for name, frame in frames.items()]
    found = quietly(paths, **options).notes
    assert [note[: len(own)] for note, own in zip(found, expected, strict=True)] == expected
    assert all(note.endswith("(--no-layers).") != bool(options) for note in found)


def test_the_first_parts_warning_of_a_kind_is_the_one_shown(write, quietly):
    paths = [write(name, "step,from,to,pool_token", "1,a,b,x") for name in ("part-0", "part-1")]
    assert [note.split()[0] for note in quietly(paths).notes] == ["part-0"]


@pytest.mark.parametrize(("every", "n_notes"), [("23h", 1), ("1D", 0), ("1W", 0), ("1M", 0)])
def test_an_ambiguous_hour_matters_only_to_periods_under_a_day(write, every, n_notes):
    path = write("t", "time,from,to", "2024-10-27 02:30,a,b")
    with warnings.catch_warnings(action="always", record=True) as caught:
        tenseg.read_events(path, every=every, timezone="Europe/Paris")
    assert ["t, line 2 has a time with no zone" in str(w.message) for w in caught] == [
        True
    ] * n_notes


@pytest.mark.parametrize(("n_huge", "is_noted"), [(30, True), (31, False)])
def test_up_to_a_tenth_of_many_amounts_may_be_impossibly_large(notes, n_huge, is_noted):
    assert len(notes([2e6 + 1] * n_huge + [2] * (300 - n_huge))) == is_noted


@pytest.mark.parametrize(
    ("values", "is_noted"),
    [([1, 2, 10**9 - 1], True), ([1, 2, 10**9], False), ([1, 2, 3.5], False), ([1, 2], False)],
)
def test_three_small_whole_values_that_are_passed_on_look_like_items(quietly, values, is_noted):
    moves = [(*pair, value) for value in values for pair in ("ab", "bc")]
    frame = pd.DataFrame(moves, columns=["from", "to", "value"])
    frame = frame.assign(step=frame.index, tx_hash=frame.index, token="A")
    found = quietly(frame, tenseg.read_transfers).attrs["notes"]
    assert [note[:38] for note in found] == ["The values of 'A' look like the IDs of"] * is_noted


@pytest.mark.parametrize("start", [-(2**52), 0, 2**52])
def test_rows_are_sorted_by_time_and_block_wherever_their_times_lie(start):
    steps, blocks, logs = np.array([9, 5, 5, 9, 0]), [4, 2, 1, 4, 0], [1, 0, 7, 0, 0]
    frame = pd.DataFrame({"time": start + steps, "from": range(5), "to": 9, "block": blocks})
    found = tenseg.read_transfers(frame.assign(log_index=logs), time="time", every=1)
    assert found["source"].tolist() == [4, 2, 1, 3, 0]


def test_two_partitions_share_their_repeats_and_the_gaps_between_their_times(quietly):
    steps = [0, 100, 300, 300, 500, 900]
    frame = pd.DataFrame({"step": steps, "from": 1, "to": 2, "tx_hash": steps, "log_index": 0})
    events = quietly(dask.dataframe.from_pandas(frame, npartitions=2), every="auto")
    assert (events.settings["every"], events.settings["rows_repeated"]) == ("100", 1)


def test_rows_with_no_hash_or_no_log_index_are_repeats_in_no_partition(quietly):
    frame = pd.DataFrame(
        {"step": 1, "from": 1, "to": 2, "tx_hash": ["", "x"] * 2, "log_index": ["0", ""] * 2}
    )
    assert quietly(dask.dataframe.from_pandas(frame, npartitions=2)).settings["rows_used"] == 4
