"""How users' text and numbers are shown."""

import datetime
import pickle

import pandas as pd
import pytest

from tenseg._base import display, words
from tenseg._base.identifiers import identifier, layer_identifier
from tenseg._base.sentences import Sentence, mention, name_text
from tenseg._base.short_names import ShortNames


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("a\x1b[2Jé", r"a\x1b[2Jé"),  # A control character.
        ("a\u202eb", r"a\u202eb"),  # One that reverses the line.
        ("\udc80", r"\udc80"),  # An undecodable byte.
        ("\u0378", r"\u0378"),  # Unassigned.
        ("\u2028\u2029", r"\u2028\u2029"),  # Separators of lines and of paragraphs.
        ("a\xa0b\n", "a\xa0b\\n"),
    ],
)
def test_hidden_characters_are_spelled_out(text, shown):
    assert display.printable(text) == shown


def test_a_long_text_keeps_both_ends():
    assert display.printable("abcdefghijkl", 12) == "abcdefghijkl"
    assert display.printable("abcdefghijklm", 12) == "abcde…hijklm"


@pytest.mark.parametrize(
    ("label", "shown"),
    [
        (datetime.datetime(2024, 1, 5), "2024-01-05"),
        (datetime.datetime(2024, 1, 5, 6), "2024-01-05 06:00:00"),
        (("a", "b"), "a → b"),
        (("USDT", 7, "a", "b"), "a → b (USDT, 7)"),
    ],
)
def test_labels(label, shown):
    assert display.label_text(label) == shown


@pytest.mark.parametrize(
    ("show", "examples"),
    [
        (display.number_text, {1.234: "1.23", 99.94: "99.9", -1234.6: "-1,235", 1e9: "1e+09"}),
        (display.number_text, {100.4: "100", 999_999_999: "999,999,999"}),
        (display.share_text, {0.005: "<1%", 0.006: "1%", 0.5: "50%"}),
        (display.percentage, {0: "0.0%", 0.0009: "<0.1%", 0.001: "0.1%", 0.1234: "12.3%"}),
        (display.p_value_text, {0.001: "0.001", 0.01234: "0.0123", 0.00094: "9e-04"}),
        (display.listed, {(): "", ("a",): "a", ("a", "b"): "a and b", (*"abc",): "a, b and c"}),
        (words.capitalised, {"": "", "the USDT layer": "The USDT layer"}),
    ],
)
def test_numbers_and_lists(show, examples):
    assert {value: show(value) for value in examples} == examples


def test_counts_and_tables():
    assert [display.counted(n, "row") for n in (0, 1, 2000)] == ["0 rows", "1 row", "2,000 rows"]
    assert display.aligned([("a", "bb", "c"), ("ddd", "e", "")]) == "a    bb  c\nddd  e"


def test_periods_and_spans():
    names = {"1h": "hour", "1D": "day", "1W": "week", "1month": "month", "2D": "period"}
    assert {every: words.period_name({"every": every}) for every in names} == names
    assert words.period_name({}) == "period"
    assert words.span_text("5 May", 1, "day") == "on 5 May"
    assert words.span_text("5 May", 1, "week") == "in the week from 5 May"
    assert words.span_text("5 May", 2, "day") == "in the 2 days from 5 May"


def test_an_identifier_holds_a_label_only_if_it_is_one_short_word():
    assert identifier("round trip", 0) == "round-trip-0"
    for label in "USDT", "usdt2", 7, "A" * 20:
        assert layer_identifier(label, 3, "rise", 28) == f"{label}-rise-28"
    for label in None, "", "A B", "é", "A" * 21:
        assert layer_identifier(label, 3, "rise", 28) == "layer-3-rise-28"


def test_a_sentence_knows_where_it_mentions_each_whole_account():
    sentence = Sentence.of(mention("alice", "al…") + " paid " + mention("b\udc80", "b") + ".")
    assert sentence == Sentence("al… paid b.", ((0, 3, "alice"), (9, 10, "b\udc80")))
    assert sentence.named({"alice": "A “bank”", "al…": "no"}) == 'al… “A "bank"” paid b.'
    assert [len(name_text("x" * n)) for n in (48, 49)] == [48, 48]
    for mentions in ((0, 3, "a"), (2, 4, "b")), ((3, 6, "a"),), ((-1, 2, "a"),):
        with pytest.raises(ValueError, match="overlap, or are outside"):
            Sentence("hello", mentions)


@pytest.mark.parametrize("kind", [list, lambda own: pd.Index(own, dtype="string[pyarrow]")])
def test_an_address_keeps_four_characters_from_where_a_look_alike_differs(kind):
    first, second = (f"0xabcdef00{own}{'1' * 25}123456" for own in "23")
    short = ShortNames(kind([first, "x"]), kind([second, f"0xabcdef{'9' * 28}023456"]))
    assert short(first) == pickle.loads(pickle.dumps(short))(first) == "0xabcdef002111…123456"
    assert short((second, "x")) == "0xabcdef003111…123456 → x"
    assert ShortNames(kind([first]))(first) == "0xabcdef…123456"
