"""Explaining a sparse tensor that Dask holds, with no task that has all of its cells."""

from itertools import chain

import dask
import numpy as np
import pandas as pd
import pytest

from tenseg._result.explanation import busiest, explain, scores
from tenseg._tensor import CellTable, Dense, LabelledTensor, chunked
from tenseg._tensor.gather import as_sparse

MODES = "layer", "source", "target", "time"


@pytest.fixture(scope="module")
def ledger():
    """Some busy accounts, a ring from time 24, and 2,000 rare edges whose scores mostly tie."""
    rates = np.full((2, 60, 60, 40), 0.008)
    rates[:, ::9, ::7] = 0.8
    rates[1, [3, 31, 58], [31, 58, 3], 24:] = 3
    return as_sparse(Dense(np.random.default_rng(0).poisson(rates)))


def in_blocks(tensor, length):
    starts = range(0, tensor.n_times, length)
    blocks = [chunked.shared(tensor.between(start, start + length)) for start in starts]
    return chunked.Chunked(tensor.shape[:-1], blocks, [length] * len(blocks), dense=False)


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(chunked, "_SHARD", 500)
    monkeypatch.setattr(chunked, "_SAMPLES", 25)
    with dask.config.set(scheduler="synchronous"):
        yield


def test_the_explanation_is_the_same_and_no_table_has_all_the_cells(ledger, monkeypatch):
    # Both limits then cut through ties, which must fall as they do in one table.
    monkeypatch.setattr(scores, "MAX_ROWS", 200)
    monkeypatch.setattr(busiest, "_BUSIEST_CELLS", 300)
    expected = explain(LabelledTensor(ledger, MODES), 0, 24, 40)
    sizes, create = [], CellTable.__init__

    def note(table, *arguments):
        create(table, *arguments)
        sizes.append(table.values.shape[1])

    monkeypatch.setattr(CellTable, "__init__", note)
    found = explain(LabelledTensor(in_blocks(ledger, 8), MODES), 0, 24, 40)
    assert max(sizes) < len(ledger.rows) / 3
    assert found.summary == expected.summary
    assert found.summary.startswith("3 edges changed clearly")
    for mode in (*MODES[:-1], "edge"):
        pd.testing.assert_frame_equal(found.top(mode, 200), expected.top(mode, 200))
    pd.testing.assert_frame_equal(found.pairs(999), expected.pairs(999), atol=2e-4)


@pytest.mark.parametrize("length", [4, 40])
def test_the_shards_are_the_sum_of_the_blocks_tables_in_order_of_key(ledger, length):
    weights = np.arange(40.0)[:, None]
    whole, remote = (each.collapse(weights) for each in (ledger, in_blocks(ledger, length)))
    shards = remote.map_reduce(lambda table: [table], lambda *parts: list(chain(*parts)))
    np.testing.assert_array_equal(np.concatenate([each.keys for each in shards]), whole.keys)
    np.testing.assert_array_equal(np.hstack([each.values for each in shards]), whole.values)
    assert length == 40 or 5 <= len(shards) <= 9


def test_an_entry_is_as_busy_as_its_quieter_side_and_places_are_shared(monkeypatch):
    monkeypatch.setattr(busiest, "MAX_ENTRIES", 2)
    X = np.zeros((5, 3, 20))
    X[0, :, :15] = 1  # 30 active values before time 10, and 15 after.
    X[1, :, :11] = 9  # 30 and 3.
    X[2, 2, 4:16] = 1  # 6 and 6.
    X[3, 1:] = 1  # 20 and 20.
    X[3, 1, 0] = 0
    (rows, cells), (columns, _) = busiest.busiest_entries(Dense(X), 10, most_cells=5)
    assert (rows.tolist(), columns.tolist()) == ([0, 3], [1, 2])
    assert cells.tolist() == [[1, 2], [10, 11]]
    monkeypatch.setattr(busiest, "MAX_ENTRIES", 9)
    (rows, cells), _ = busiest.busiest_entries(as_sparse(Dense(X)), 10, most_cells=1)
    assert (rows.tolist(), cells.tolist()) == ([0, 2, 3], [[2], [8], [11]])
