"""Which columns of a file of names hold the accounts, and which their names."""

import pandas as pd
import pytest

import tenseg
from tenseg._events.account_names import read_names, warn_if_none_match


@pytest.mark.parametrize(
    "text",
    [
        # A slash stands for the end of a line.
        "7,Ann",
        "7,Ann,more",
        "address,what/7,Ann",
        "what,address/Ann,7",
        "who,name/7,Ann",
        "name,who/Ann,7",
        "address,name,label/7,Ann",
        "address,name,label/7,,Ann/8,/,Bob",
        "wallet,address,name/8,7,Ann",
        "Title/" * 9 + "name,address/Ann,7,,",
        "address;name;note, if any/7;Ann;a, b",
    ],
)
def test_the_columns_of_a_file(write, text):
    assert read_names(write("n.csv", *text.split("/"))) == {"7": "Ann"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "n.csv has no names"),
        ("name,address/Ann,7/Bob", "line 3 has 1 field"),
        ("address,x,name/7,Ann", "line 2 has 2 fields"),
        ("7,Ann/8,Bob,Ltd", "line 2 has 3 fields.* with a ','"),
        ("address,x,y/7,Ann,z", "has the columns 'address', 'x', 'y'"),
    ],
)
def test_files_that_are_refused(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_names(write("n.csv", *text.split("/")))


def test_names_are_a_file_or_a_mapping():
    assert read_names({7: " Ann  Lee ", 8: "NULL", "": "Bob"}) == {"7": "Ann Lee"}
    with pytest.raises(TypeError, match="not list"):
        read_names(["Ann"])


def test_a_warning_shows_both_sides_only_if_no_account_has_a_name():
    accounts = pd.Index([1, 2]), pd.Series([3, 3])
    warn_if_none_match({}, *accounts)
    warn_if_none_match({"9": "Ann", "3": "Bob"}, *accounts)
    with pytest.warns(tenseg.TensegWarning, match="first of 2 is '9', .* such accounts as '1'"):
        warn_if_none_match({"9": "Ann", "8": "Bob"}, *accounts)
