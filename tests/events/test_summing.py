"""Adding up events into a tensor, against a dictionary that does the same."""

import pickle
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._events.building import summing
from tenseg._tensor import counts_of


def as_dict(tensor):
    indices, values = tensor.entries()
    return dict(zip(zip(*(i.tolist() for i in indices), strict=True), values, strict=True))


@pytest.mark.parametrize("are_counts", [True, False])
@pytest.mark.parametrize(
    "shape",
    [(3, 4, 4, 5), (4, 4, 1), (2**21, 2**21, 2**20), (2**22, 2**22, 2**20)],
    ids=["small", "one period", "no room for a row number", "no room for a key"],
)
def test_sums_and_counts(monkeypatch, shape, are_counts):
    monkeypatch.setattr(summing, "_PIECE", 16)
    rng = np.random.default_rng(0)
    indices = [length - 1 - rng.integers(min(length, 5), size=500) for length in shape]
    weights = np.ones(500) if are_counts else rng.integers(-3, 4, 500).astype(float)
    expected = defaultdict(list)
    for *position, weight in zip(*(index.tolist() for index in indices), weights, strict=True):
        expected[tuple(position)].append(weight)
    sums, counts = map(as_dict, summing.sum_events(shape, indices, weights))
    assert sums == {position: sum(own) for position, own in expected.items() if sum(own)}
    assert counts == {position: len(own) for position, own in expected.items()}
    assert list(counts) == sorted(counts)


def test_rounding_does_not_depend_on_the_order_of_the_rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"time": np.arange(900) // 3, "from": "a", "to": "b"})
    frame["value"] = rng.lognormal(0, 5, len(frame))
    first, second = (
        tenseg.read_events(own, weight="value").to_coo().data
        for own in (frame, frame.sample(frac=1, random_state=0))
    )
    np.testing.assert_array_equal(first, second)


def test_amounts_that_cancel_are_still_counted_after_pickling(read, totals):
    events = pickle.loads(pickle.dumps(read("1,a,b,2", "1,a,b,-2", "2,a,b,5", weight="value")))
    assert (totals(events), events.nnz) == ([0, 5], 1)
    assert as_dict(counts_of(events)) == {(0, 1, 0): 2, (0, 1, 1): 1}


def test_a_sum_that_overflows_is_refused(read):
    with pytest.raises(ValueError, match="add up to more than"):
        read("1,a,b,1e308", "1,a,b,1e308", weight="value")


@pytest.mark.parametrize("bits", [3, 59, 60, 61, 63])
def test_keys_of_any_size_are_sorted_stably(bits):
    top = 2**bits - 1
    keys = np.array([top, 0, top - 1, top, 1, 0])
    ordered, rows = summing.sorted_together(keys, np.arange(6))
    assert (ordered.tolist(), rows.tolist()) == (sorted(keys), [1, 5, 4, 2, 0, 3])
