"""Numbers, text and units in a column of amounts."""

from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import tenseg
from tenseg._events.values.amounts import MARKS, fits, shapes_of
from tenseg._events.values.arrays import TEXT


def frame_of(*amounts):
    values = pd.Series(amounts, dtype=object)
    return pd.DataFrame({"time": range(len(amounts)), "from": "a", "to": "b", "value": values})


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
@pytest.mark.parametrize("form", ["workbook", "frame", "json", "json lines"])
def test_a_number_stays_one_beside_text_with_a_decimal_comma(tmp_path, totals, form, options):
    data = frame = frame_of(1.125, "12,5", 2.5e-7, 3)
    if form == "workbook":
        frame.to_excel(data := tmp_path / "t.xlsx", index=False)
    elif form != "frame":
        frame.to_json(data := tmp_path / "t.json", orient="records", lines="lines" in form)
    assert totals(tenseg.read_events(data, weight="value", **options)) == [1.125, 12.5, 2.5e-7, 3]


def test_decimals_are_numbers(totals):
    frame = frame_of(Decimal("1.125"), Decimal("1.5E+3"))
    assert totals(tenseg.read_events(frame, weight="value", decimal=",")) == [1.125, 1500]


def test_an_amount_with_its_unit(totals):
    frame = frame_of("51 ETH", "1,500.5 ETH", "\u22122\u00a0eth", "0", "1e3 ETH")
    assert totals(tenseg.read_events(frame, weight="value")) == [51, 1500.5, -2, 0, 1000]


@pytest.mark.parametrize(
    ("first", "second", "units"),
    [("5 ETH", "3 wei", "ETH.*wei"), ("$5", "3 €", r"\$.*€"), ("5", "3 gwei", "no unit.*gwei")],
)
def test_mixed_units_are_announced_unless_they_are_of_different_layers(first, second, units):
    frame = frame_of(first, second)
    with pytest.warns(tenseg.TensegWarning, match=f"mixed units.*row 0 is in {units}"):
        tenseg.read_events(frame, weight="value")
    assert tenseg.read_events(frame.assign(token=["A", "B"]), weight="value").notes == ()


@pytest.mark.parametrize("text", ["1.2 M", "5k", "3 million", "5 ETH 3", "1 2 ETH"])
def test_a_magnitude_is_no_unit(text):
    with pytest.raises(ValueError, match=r"row 1: .*not a finite number"):
        tenseg.read_events(frame_of("1 ETH", text), weight="value")


@given(st.lists(st.text("0019.,-e '", max_size=9), min_size=1, max_size=20))
@example(["0.125", "-0.125", "1.125", "-1.125", "10.125", "", "0"])
def test_an_amount_fits_the_same_marks_as_its_shape(texts):
    texts = pa.array(texts, TEXT)
    shapes, codes = shapes_of(texts)
    for mark in MARKS:
        assert fits(shapes, mark)[codes].tolist() == fits(texts, mark).tolist()
