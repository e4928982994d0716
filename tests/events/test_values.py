"""The parsers of single amounts, words and labels, and the conversion of columns to Arrow."""

import datetime
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from tenseg._events.values import amounts, arrays, labels, words
from tenseg._events.values.binary import decode_amounts
from tenseg._events.values.digests import digests, may_recur
from tenseg._events.values.label_notes import lookalike_note, rounding_note
from tenseg._events.values.labels import Labels


def texts(*values):
    return pa.array(values, arrays.TEXT)


def rows_of(column):
    return [column.texts[code] for code in column.codes]


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("-1,250", -1250, -1.25),
        ("0,125", nan, 0.125),
        ("1.250,5", nan, 1250.5),
        ("1,23,456.5", 123456.5, nan),
        ("12,34", nan, 12.34),
        ("1234,567", nan, 1234.567),
        ("1'250.5", 1250.5, nan),
        ("1\u202f250", 1250, 1250),
        ("+,5E2", nan, 50),
        ("0XfF", 255, 255),
        ("0x" + "f" * 256, nan, nan),
        ("1 2", nan, nan),
    ],
)
def test_an_amount_under_each_decimal_mark(text, with_point, with_comma):
    found = [amounts.parse_amounts([texts(text, "x")], mark)[0] for mark in ".,"]
    assert_array_equal(found, [with_point, with_comma])


def test_units_are_split_from_amounts():
    chunks = [texts("51 ETH", "-$5", "− 7", "2 €", "3 Bn", "0x1f"), texts("8"), pa.array([9.0])]
    bare, units = amounts.split_units(chunks)
    assert [own.to_pylist() for own in bare] == [
        ["51", "-5", "-7", "2", "3 Bn", "0x1f"],
        ["8"],
        [9],
    ]
    assert [own.to_pylist() for own in units] == [["ETH", "$", "", "€", "Bn", ""], [""], [""]]
    assert amounts.split_units([texts(" −7 ")]) == ([texts("-7")], [])


@pytest.mark.parametrize(
    ("decimal", "lead", "expected"),
    [
        (".", 0, [1.5, 2.5, 1.25]),
        (",", 0, [1.5, 2.5, 1250]),
        (".", 8, [1.5, 2.5, 1.25]),
        (".", 9, [1.5, nan, 1.25]),  # The first row makes the point certain.
        (",", -9, [1.5, 2.5, 1250]),
        (",", -10, [nan, 2.5, 1250]),
    ],
)
def test_in_a_stream_a_mark_is_refused_once_the_other_leads_by_ten(decimal, lead, expected):
    assert_array_equal(
        amounts.parse_in_turn([texts("1.5", "2,5", "1.250")], decimal, lead), expected
    )


def test_rough_amounts_take_whichever_mark_fits():
    found = amounts.rough_amounts([texts("1.250", "2,5 ETH", "x")])
    assert_array_equal(found, [1.25, 2.5, nan])


def test_zero_and_blank_amounts():
    zeros, others = ["0", "-0,00", "0x00", "$0", "0 ETH", "0e-18"], ["0.01", "10", "90", "", "0x10"]
    assert amounts.are_zero(texts(*zeros, *others)).tolist() == [True] * 6 + [False] * 5
    assert amounts.are_blank(texts("", " NULL ", "x", "0")).tolist() == [True, True, False, False]
    numbers = pa.array([0.0, 1.0, nan, None])
    assert amounts.are_zero(numbers).tolist() == [True, False, False, False]
    assert amounts.are_blank(numbers).tolist() == [False, False, True, True]


def test_a_time_is_no_amount():
    assert_array_equal(amounts.parse_amounts([pa.array([5], pa.timestamp("s"))], "."), [nan])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([(-5).to_bytes(16, "little", signed=True), None], [-5, None]),
        ([(2**95 + 1).to_bytes(16, "big")], [2.0**95]),
        ([(2**255).to_bytes(32, "big"), *[(1).to_bytes(32, "big")] * 3], [2.0**255, 1, 1, 1]),
        ([bytes(32), b""], [0, None]),
        ([bytes(16)] * 3 + [(7).to_bytes(16, "little")], [0, 0, 0, 7]),
        ([b"\x80\x00\x01\x07", b"\x7f\xff\xfd\xfe\xff"], [7, -256]),
        ([b"-1.5e3", None, b"0x1f"], ["-1.5e3", "", "0x1f"]),
    ],
)
def test_amounts_in_bytes(values, expected):
    assert decode_amounts(pa.array(values, pa.binary())).to_pylist() == expected


@pytest.mark.parametrize(
    "values",
    [
        [(2**100).to_bytes(16, "big").replace(b"\0", b"\1")],
        [(2**64).to_bytes(16, "big")],  # Both ends look like padding.
        [(1).to_bytes(16, "big"), (1).to_bytes(16, "little")],
        [b"\x80\x00\x00"],
        [b"\x80\x00\x02\x07"],
        [b"\x80\x00\x80" + bytes(128)],
    ],
)
def test_bytes_of_no_known_layout_are_shown(values):
    expected = [f"bytes of no known layout: {value[:32].hex()}" for value in values]
    assert decode_amounts(pa.array(values, pa.binary())).to_pylist() == expected


@pytest.mark.parametrize(
    ("value", "as_name", "as_amount"),
    [
        (" é ", "é", "é"),
        ("a\ud800", "a?", "a?"),
        (None, "", ""),
        (nan, "", ""),
        (7.0, "7", "7"),
        (2.0**62, "4611686018427387904", "4611686018427387904"),
        (2.0**63, "9.223372036854776e+18", "9223372036854776e3"),
        (1.125, "1.125", "1125e-3"),
        (Decimal("1.5E-7"), "1.5E-7", "15e-8"),
        (12, "12", "12"),
        (b"\xab", "0xab", "bytes among other values: ab"),
    ],
)
def test_the_text_of_a_cell(value, as_name, as_amount):
    assert (arrays.as_text(value), arrays.as_text(value, True)) == (as_name, as_amount)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Series(["b", None, "a"], dtype="category"), ["b", "", "a"]),
        (pd.Series([7, None, 2.5]), ["7", "", "2.5"]),
        (pd.Series([7, None], dtype="Int64"), ["7", ""]),
        (pd.Series([7, pd.NaT, "a"]), ["7", "", "a"]),
        (pd.Series(["a\ud800"], dtype=object), ["a?"]),
        ([b"\x01", None], ["0x01", ""]),
        (pa.array([b"\x01\xff", None, b""]), ["0x01ff", "", ""]),
        (pa.array([b"\x01"], pa.binary_view()), ["0x01"]),
        (pa.array([b"\x01"], pa.binary(1)), ["0x01"]),
        (pa.array([[1], None]), ["[1]", ""]),
        (pa.chunked_array([["a"], [None, "b"]]), ["a", "", "b"]),
    ],
)
def test_any_column_as_texts_and_as_labels(column, expected):
    values = arrays.to_arrow(column)
    assert arrays.as_texts(values).to_pylist() == expected
    assert rows_of(Labels.parse([values, values])) == expected * 2


def test_times_and_amounts_take_one_of_three_types():
    def converted(*values):
        return arrays.as_values(arrays.to_arrow(pd.Series(values), True)).to_pylist()

    assert converted(True, False) == [1, 0]
    assert converted(2**53 + 1) == [2.0**53]
    assert converted("x" * 320, 1.5, "y" * 321) == ["x" * 320, "15e-1", "y" * 60 + "…"]
    day = arrays.as_values(pa.array([datetime.date(2024, 3, 5)]))
    assert day.to_pylist() == [datetime.datetime(2024, 3, 5)]


@pytest.mark.parametrize("text", [" a", "a ", "\ta", "a\u00a0", "\u2003a"])
def test_a_space_at_either_end_is_trimmed(text):
    assert arrays.trimmed(texts("b", text, "c")).to_pylist() == ["b", "a", "c"]


def test_a_byte_past_the_end_of_a_text_is_zero():
    assert arrays.bytes_at(texts("xx", "ab", "c", "", "de")[1:], 1).tolist() == [98, 0, 0, 101]
    assert arrays.bytes_at(texts("", ""), 0).tolist() == [0, 0]


def test_digests_ignore_case_and_spaces_and_are_zero_for_missing_values():
    first, *others = digests(texts("0xAB", " 0xab", "0xac", "", "NULL", "Contract Creation"))
    assert [own == first for own in others[:2]] == [True, False]
    assert others[2:] == [0, 0, 0]
    assert may_recur([np.array([1, 2, 1, 2, 1]), np.array([2, 1, 2, 3, 1])]).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "outcomes"),
    [
        # In a column of successes, one of errors, and one of statuses.
        ("", "success success success"),
        ("N/A", "success success success"),
        ("No error", "success success success"),
        ("Yes", "success failure success"),
        ("FALSE", "failure success failure"),
        ("0x01", "success failure unknown"),
        ("0", "failure success unknown"),
        ("Out of gas", "failure failure failure"),
        ("tecPATH_DRY", "failure failure failure"),
        ("technical", "unknown failure unknown"),
        ("0.25", "unknown unknown unknown"),
    ],
)
def test_what_a_word_says_of_a_transaction(text, outcomes):
    assert [words.outcome(text, own) for own in ("success", "error", "status")] == outcomes.split()


def test_the_forms_of_names():
    names = ["x" * 26, "x" * 25, "FR", "Bob", "Anna", "7", "", "NA", "NULL"]
    assert words.forms_of(names) == {"address": 1, "AA": 1, "Aaa": 1, "other": 3}


@pytest.mark.parametrize(
    ("forms", "missing"),
    [
        ({"AA": 2, "other": 1}, {"-", "nan"}),
        ({"AA": 1, "other": 1}, {"-", "nan", "NA"}),
        ({"aaa": 1}, {"-", "NA"}),
        ({"a": 1}, {"-", "nan", "NA"}),
        ({"address": 2, "AA": 1}, {"-", "nan", "NA", "Nil"}),
    ],
)
def test_a_word_for_missing_is_a_name_if_most_names_have_its_form(forms, missing):
    assert words.missing_among(Counter(forms)) & {"-", "nan", "NA", "Nil"} == missing


def test_the_spelling_of_names():
    spellings = {" 0XAB ": "0xab", "AB" * 20: "ab" * 20, "AB": "AB", "-7.00": "-7", "7.50": "7.50"}
    spellings |= {"1e+05": "100000", "2e+09": "2000000000", "1e+04": "1e+04", "1e+10": "1e+10"}
    spellings |= {"e\u0301": "é", "a\0b": "a\ufffdb"}
    assert labels.spelled(spellings) == list(spellings.values())
    assert [labels.spelled([name])[0] for name in spellings] == list(spellings.values())


@pytest.mark.parametrize(
    "expected", [[-3, 0, 9, 10], ["007", "10", "9"], ["1" * 19, "9"], [9, int("1" * 18)]]
)
def test_labels_are_numbers_only_if_all_are(expected):
    ordered = labels.in_order(map(str, expected[::-1]))
    assert labels.as_index(ordered, "source").tolist() == expected


def test_a_token_is_shown_with_its_contract_only_beside_a_namesake():
    symbols = Labels.parse([texts("B", "B", "A", "", "")])
    layers = rows_of(symbols.with_contracts(Labels.parse([texts("0x2", "0x1", "0x9", "0x7", "")])))
    shown = labels.as_index(labels.in_order(layers), "layer").tolist()
    assert shown == ["(no contract)", "0x7", "A", "B (0x1)", "B (0x2)"]
    assert labels.names_of(layers[0]) == labels.names_of("B (0x2)") == {"B", "0x2", "B (0x2)"}
    assert labels.names_of("B (old)") == {"B (old)"}
    (asset,) = Labels.constant("USD", 1).with_issuers(Labels.constant("G1", 1)).texts
    assert labels.names_of(asset) == {"USD", "G1", "USD:G1", "USD (G1)"}
    assert labels.one_per_token([layers[2], "0x9"]) == [layers[2]]


@pytest.mark.parametrize(
    ("names", "pair"),
    [
        (["USDT", "x", "usdt."], "'USDT' and 'usdt.'"),
        (["USDT", "ＵＳＤＴ"], "'USDT' and 'ＵＳＤＴ'"),
        (["BETA", "\u0392\u0415TA"], "'BETA' and '\u0392\u0415TA'"),
        (["USDT", "USDC", ".USDT"], None),
    ],
)
def test_which_labels_look_alike(names, pair):
    expected = [f"The layers {pair} look alike, and are kept apart."] if pair else []
    assert lookalike_note(pd.Index(names), "layers") == expected


@pytest.mark.parametrize(
    ("names", "example"),
    [
        (["a", "1,23E+17"], "1,23E+17"),
        ([10**15 + 10 * n for n in range(4)], "1000000000000000"),
        ([10**15 + 10 * n for n in range(3)], None),
        ([10**15 + n for n in range(4)], None),
        ([10**14 + 10 * n for n in range(4)], None),
    ],
)
def test_which_names_look_rounded(names, example):
    found = [note.split("'")[1] for note in rounding_note(pd.Index(names))]
    assert found == ([example] if example else [])
