import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import tenseg
from tenseg._episodes.shared import intake
from tenseg._episodes.shared.ledger import Ledger
from tenseg._screen.measures import measures_of

COLUMNS = ["layer", "kind", "start", "time", "before", "after", "size", "p_value", "summary"]


@pytest.fixture(scope="module")
def events(market):
    return tenseg.read_events(market, weight="amount")


@pytest.fixture(scope="module")
def expected(events):
    table = tenseg.screen(events)
    assert len(table) == 7
    return table


@pytest.mark.parametrize("part_size", [300, 5000, 10**6])
def test_the_measures_are_the_ledgers_however_it_is_cut(market, monkeypatch, part_size):
    market = market[market.token.isin(["T0", "PUMP", "LATE", "DEAD"])]
    events = tenseg.read_events(market, weight="amount")
    monkeypatch.setattr(intake, "PART_SIZE", part_size)
    rows = market.assign(day=market.time.dt.floor("D"))
    ends = rows.melt(["token", "day"], ["sender", "receiver"]).groupby(["token", "day"]).value
    by_day = rows.groupby(["token", "day"]).amount
    sums = by_day.size(), ends.nunique(), by_day.sum()
    for series, own in zip(measures_of(Ledger(events, "python")), sums, strict=True):
        assert series.to_dense() == pytest.approx(own.unstack(fill_value=0).to_numpy())


def test_the_table_does_not_depend_on_the_blocks(events, expected, monkeypatch):
    monkeypatch.setattr(intake, "PART_SIZE", 1000)
    assert_frame_equal(tenseg.screen(events), expected, check_exact=True)


def test_the_python_backend_agrees(events, expected):
    assert_frame_equal(tenseg.screen(events, backend="python"), expected, rtol=1e-3, atol=0)


def test_a_dask_cluster_agrees(market, expected, cluster_client):
    rows = dask.dataframe.from_pandas(market, npartitions=4)
    table = tenseg.screen(tenseg.read_events(rows, weight="amount"))
    assert_frame_equal(table, expected, check_exact=True)


def test_a_dask_array_agrees(counts):
    table = tenseg.screen(counts)
    assert table[["layer", "kind", "start", "time"]].to_numpy().tolist() == [[1, "rise", 70, None]]
    assert_frame_equal(tenseg.screen(dask.array.from_array(counts, (2, 3, 5, 50))), table)


def test_a_ledger_with_no_layers(market):
    table = tenseg.screen(tenseg.read_events(market[market.token == "PUMP"], layer=False))
    assert table[["layer", "start"]].to_numpy().tolist() == [[None, 40], [None, 47]]


def test_empty_layers_take_none_of_alpha(counts):
    X = np.zeros((3000, *counts.shape[1:]))
    X[2000:2003] = counts
    table = tenseg.screen(X, time_axis=-1)
    assert_frame_equal(table.assign(layer=table.layer - 2000), tenseg.screen(counts))


@pytest.mark.parametrize("value", [0, 1])
def test_with_nothing_to_tell_the_table_keeps_its_columns(value):
    table = tenseg.screen(np.full((3, 2, 2, 50), value))
    assert (table.empty, list(table.columns)) == (True, [*COLUMNS, "measure"])


def test_a_series_too_short_for_so_many_layers_gets_a_warning():
    X = np.random.default_rng(0).poisson(2, (200, 4, 4, 30))
    X[0, ..., 10:17] *= 20
    assert tenseg.screen(X[:20]).start.tolist() == [10, 17]
    with pytest.warns(tenseg.TensegWarning, match="30 periods and 200 layers"):
        table = tenseg.screen(X, time_axis=-1)
    assert (table.empty, "too short" in table.attrs["notes"][0]) == (True, True)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.ones((50, 3)), {}, "events is not a ledger"),
        (-np.ones((2, 2, 50)), {}, "negative values"),
        (np.ones((2, 2, 50)), {"alpha": 2}, "alpha"),
        (np.ones((2, 2, 50)), {"period": 30}, "two whole cycles"),
        (np.ones((2, 2, 2)), {}, "too few times"),
        (pd.DataFrame({"time": [1], "source": ["a"], "target": ["b"]}), {}, "read_events"),
    ],
)
def test_bad_input(X, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tenseg.screen(X, **options)


def test_detect_points_here_only_with_many_layers(market, export):
    few = tenseg.detect(tenseg.read_events(export))
    many = tenseg.detect(
        tenseg.read_events(market.iloc[:6000], top=20, end="2024-01-12", every="12h")
    )
    assert ["tenseg.screen" in str(result) for result in (few, many)] == [False, True]
