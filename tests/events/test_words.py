"""Statuses, missing values, and names that a program has rewritten."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tenseg
from tenseg._base.short_names import ShortNames
from tenseg._events.values import coding
from tenseg._events.values.arrays import TEXT, buffers
from tenseg._events.values.labels import Labels, positions_in, tally_of
from tenseg._events.values.numbering import Numbering

#: Many of these are equal, or differ only in a zero byte or after their first 16 bytes.
texts = st.lists(st.lists(st.sampled_from(["a", "\0", "é", "0x" * 8]), max_size=4).map("".join))


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("success", ["t", "Y", "yes", "TRUE", "1.0", "0x1", ""], ["f", "N", "no", "FALSE", "0x0"]),
        ("is_error", ["f", "No", "0", "NULL", "none"], ["t", "Yes", "1", "Out of gas"]),
        ("error_message", ["", "\\N", "no error", "[]"], ["insufficient funds", "51"]),
        ("status", ["Completed", "OK", "true"], ["payment_failed", "Declined", "f", "EXPIRED"]),
        ("State", ["COMPLETED"] * 2, ["DECLINED", "REVERTED"]),
        ("TRACE_STATUS", ["SUCCESS", "not failed"], ["FAIL"]),
        ("contractRet", ["SUCCESS"], ["OUT_OF_TIME", "BAD_JUMP_DESTINATION", "TRANSFER_FAILED"]),
        ("TransactionResult", ["tesSUCCESS"], ["tecUNFUNDED_PAYMENT", "tefPAST_SEQ"]),
    ],
)
def test_one_vocabulary_of_success_and_failure(write, quietly, column, good, bad):
    rows = [f"1,a,{target},{value}" for target, own in (("b", good), ("c", bad)) for value in own]
    events = quietly(write("t", f"time,from,to,{column}", *rows))
    assert (events.settings["rows_used"], list(events.labels["target"])) == (len(good), ["a", "b"])
    assert len(events.notes) == 1


def test_an_unknown_status_is_kept_with_a_warning(read):
    rows, header = ["1,a,b,ok", "1,a,b,pending", "1,a,b,pending"], "time,from,to,status"
    with pytest.warns(tenseg.TensegWarning, match=r"'status' holds 'pending'.* 2 such rows"):
        assert read(*rows, header=header).settings["rows_used"] == 3
    assert read(*rows, header=header, keep_failed=True).notes == ()


@pytest.mark.parametrize("column", ["call_type", "type", "typeTraceAddress"])
def test_calls_that_move_nothing_and_rewards_are_left_out(write, quietly, column):
    calls = ["call", "delegatecall", "CALLCODE", "staticcall_0_1"]
    rows = [*(f"1,a,b,7,{call}" for call in calls), "1,,b,7,reward"]
    events = quietly(write("t", f"time,from,to,block_number,{column}", *rows))
    counts = [events.settings[f"rows_{name}"] for name in ("used", "empty_call", "no_sender")]
    assert (counts, len(events.notes)) == ([1, 3, 1], 2)


@pytest.mark.parametrize("word", ["NA", "NULL", "\\N", "#N/A", "<nil>", "nan", "None", "<NA>", "-"])
def test_a_word_for_missing_is_no_account(read, word):
    with pytest.raises(ValueError, match="line 3: 'from' is empty, or has a word for that"):
        read("1,alice,bobby,1", f"1,{word},bobby,1")
    with pytest.warns(tenseg.TensegWarning, match="1 row with no receiver"):
        assert read("1,7,8,1", f"1,7,{word},1").labels["target"].tolist() == [7, 8]


def test_namibia_is_a_country(read):
    events = read("1,NA,ZA,1", "1,US,NA,1", "1,EU27,ZA,1")
    assert events.labels["source"].tolist() == ["EU27", "NA", "US", "ZA"]


def test_a_whole_number_is_one_name_however_it_is_written(read):
    labels = read("1,101,102.0,1", "1,102,101.00,1", "1,1e+05,100000,1").labels["source"]
    assert labels.tolist() == [101, 102, 100000]
    assert read("1,1.10,1.1,1").labels["source"].tolist() == ["1.1", "1.10"]


@pytest.mark.parametrize(
    "names", [["4.47701E+11", "4,47702E+11"], [f"41111111111111{n}0" for n in range(5)]]
)
def test_names_that_a_spreadsheet_rounded_get_a_warning(names):
    frame = pd.DataFrame({"time": 1, "from": names, "to": names[::-1]})
    with pytest.warns(tenseg.TensegWarning, match="look rounded by a spreadsheet"):
        tenseg.read_events(frame)


def test_long_names_that_were_not_rounded_get_none(read):
    assert read(*(f"1,411111111111111{n},a,1" for n in range(5))).notes == ()


def test_all_the_parts_show_whether_a_word_is_a_name(write):
    parts = [
        write(f"part-{i}", "time,from,to", row) for i, row in enumerate(["1,DE,US", "1,NA,NA"])
    ]
    assert tenseg.read_events(parts).labels["source"].tolist() == ["DE", "NA", "US"]


def test_a_person_is_not_among_addresses(read):
    with pytest.warns(tenseg.TensegWarning, match="1 row with no receiver"):
        read(f"1,0x{'a' * 40},Null,1", f"1,0x{'a' * 40},0x{'b' * 40},1")


@given(st.lists(texts, max_size=4), st.sampled_from([0, 3000]))
def test_texts_are_coded_and_sorted_as_by_the_twin(core, pieces, n_more):
    ours, twin = core.Dictionary(), coding.Dictionary()
    for piece in [*pieces, [f"{i % 1700:040x}" for i in range(n_more)], *pieces]:
        own = buffers(pa.array(piece, TEXT))
        np.testing.assert_array_equal(ours.encode(own), twin.encode(own), strict=True)
        np.testing.assert_array_equal(core.order_texts(own), coding.order_texts(own), strict=True)
    for own, expected in zip(ours.finish(), twin.finish(), strict=True):
        np.testing.assert_array_equal(own, expected, strict=True)


def test_texts_whose_hashes_collide_keep_their_own_codes(core):
    """Among so many, about 29 pairs share their 32-bit hash."""
    numbers = np.arange(500_000)
    codes = core.Dictionary().encode(buffers(pa.array(numbers).cast(TEXT)))
    np.testing.assert_array_equal(codes, numbers)


def test_offsets_beyond_the_texts_are_refused(core):
    for kernel in core.Dictionary().encode, core.order_texts:
        with pytest.raises(ValueError, match="offsets must rise"):
            kernel((np.zeros(2, np.uint8), np.array([0, 3])))


@given(st.lists(texts.filter(len), min_size=1, max_size=2), st.booleans(), st.integers(0, 10**6))
def test_labels_are_tallied_and_placed_as_by_a_dict(lists, are_sorted, seed):
    rng = np.random.default_rng(seed)
    lists = [sorted(set(own)) for own in lists] if are_sorted else lists
    columns = [Labels(rng.integers(len(own), size=rng.integers(6)), own) for own in lists * 2]
    rows = [[own.texts[code] for code in own.codes] for own in columns]
    tally, expected = tally_of(columns), Counter(text for own in rows for text in own)
    assert list(zip(tally.texts, tally.counts, strict=True)) == sorted(expected.items())
    for labels in tally.texts, tally.texts[1:], tally.texts[::-1]:
        found = [own.tolist() for own in positions_in(Numbering(labels), columns)]
        assert found == [[labels.index(t) if t in labels else -1 for t in own] for own in rows]


@given(texts, st.integers(10, 30))
def test_names_are_abbreviated_alike_however_pandas_keeps_them(names, limit):
    in_arrow, in_list = ShortNames(pd.Index(names, dtype="string[pyarrow]")), ShortNames(names)
    assert [in_arrow(name, limit) for name in names] == [in_list(name, limit) for name in names]


def test_the_codes_do_not_depend_on_which_spelling_came_first():
    names = ["0xAB", "b", "0xab", " 0xab"]
    forwards, backwards = (Labels.parse([pa.array(own, TEXT)]) for own in (names, names[::-1]))
    assert forwards.texts == backwards.texts
    assert forwards.codes.tolist() == backwards.codes[::-1].tolist()
