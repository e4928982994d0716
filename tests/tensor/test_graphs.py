"""The order of a dict of graphs."""

import datetime

import networkx
import numpy as np
import pytest

from tenseg._tensor import as_labelled, tensor_of

DAYS = [datetime.date(2023, 12, 25) + datetime.timedelta(days) for days in range(12)]


def graphs(keys, order):
    """The graph of key number i has one edge, of weight i + 1."""
    return {keys[i]: networkx.DiGraph([("a", "b", {"weight": i + 1})]) for i in order}


@pytest.mark.parametrize(
    "keys",
    [
        range(12),
        np.arange(12) / 4,
        DAYS,
        [day.isoformat() for day in DAYS],
        [f"{day.year}/{day.month}/{day.day}" for day in DAYS],
        [(day.year, day.day) for day in DAYS],
    ],
    ids=lambda keys: str(keys[-1]),
)
def test_keys_are_sorted(keys):
    data = as_labelled(graphs(keys, np.random.default_rng(0).permutation(12).tolist()))
    assert data.times.tolist() == list(keys)
    assert tensor_of(data).slice_sums(np.asarray)[0].tolist() == list(range(1, 13))


@pytest.mark.parametrize(
    "keys", [["a", "b", "c"], ["week 9", "week 10", "week 11"], ["-2", "-1", "0.25"]], ids=str
)
def test_other_text_may_be_in_order_already(keys):
    assert as_labelled(graphs(keys, range(3))).times.tolist() == keys


@pytest.mark.parametrize(
    "keys",
    [
        ["Jan", "Feb"],
        ["31/01/2024", "01/02/2024"],
        [1, "2"],
        [1.0, float("nan")],
        ["t1", "t10", "t2"],
        ["week 52", "week 1"],
        ["31012024", "01022024"],
    ],
    ids=str,
)
def test_keys_that_do_not_show_their_order_are_refused(keys):
    with pytest.raises(ValueError, match=r"do not show the order.*give a list"):
        as_labelled(graphs(keys, range(len(keys))))
