"""`Episode.rows`."""

import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import tenseg


@pytest.fixture(scope="module")
def export(everyday, rows_of):
    ring = rows_of([("a", "b"), ("b", "c"), ("c", "a"), ("a", "a")], 60, 66, 3)
    rows = pd.concat(
        [
            everyday,
            ring,
            rows_of([("a", "b")], 100, 101),
            rows_of([("u1", "u2")], 30, 31, 300, "BBB"),
        ]
    )
    return rows.assign(tx_hash=[f"0x{number + 1:064x}" for number in range(len(rows))])


def test_the_rows_of_a_group_and_of_a_burst(export):
    transfers = tenseg.read_transfers(export)
    group, burst = tenseg.episodes(tenseg.read_events(transfers), limit=1)
    days, among = transfers.time.dt.day_of_year - 1, transfers.source.isin(["a", "b", "c"])
    own = among & days.between(60, 65) & (transfers.source != transfers.target)
    pd.testing.assert_frame_equal(group.rows(transfers), transfers[own])
    own = transfers[["source", "target"]].eq(burst.accounts[0]).any(axis=1) & (days == 30)
    pd.testing.assert_frame_equal(burst.rows(transfers), transfers[own])
    assert "transaction" in burst.rows(export)
    held = dask.dataframe.from_pandas(export.reset_index(drop=True), npartitions=3)
    assert burst.rows(held).transaction.tolist() == transfers.transaction[own].tolist()


@pytest.mark.parametrize(
    ("options", "others"),
    [
        ({"every": "1W", "weight": "amount"}, {}),
        ({"layer": False, "top": 300}, {}),
        ({"timezone": "Asia/Tokyo"}, {}),
        ({"timezone": "Asia/Tokyo"}, {"timezone": "Asia/Tokyo"}),
        ({"every": "1h", "timezone": "Australia/Sydney"}, {"timezone": "Australia/Sydney"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(daylight|clocks|partial).*:tenseg.TensegWarning")
def test_there_are_as_many_rows_as_the_episode_counted(export, options, others):
    transfers = tenseg.read_transfers(export, **others)
    found = tenseg.episodes(tenseg.read_events(export, **options), limit=3)
    assert [len(e.rows(transfers)) for e in found] == [e.edges.inside.sum() for e in found] != []


@pytest.mark.filterwarnings("ignore:.*looks partial")
def test_transfers_in_another_zone(export):
    rows = export.assign(time=export.time.dt.tz_localize("UTC"))
    group = tenseg.episodes(tenseg.read_events(rows, timezone="Pacific/Kiritimati"))[0]
    assert len(group.rows(tenseg.read_transfers(rows))) == 54


def test_other_transfers_get_a_warning_or_an_error(export):
    transfers = tenseg.read_transfers(export)
    group = tenseg.episodes(tenseg.read_events(transfers))[0]
    with pytest.warns(tenseg.TensegWarning, match="has 54 transfers, but 36 of these match"):
        assert len(group.rows(transfers[transfers.source != "c"])) == 36
    with pytest.raises(ValueError, match="these transfers' times are numbers"):
        group.rows(transfers.assign(time=1))


def test_the_episode_of_an_array():
    X = np.zeros((5, 5, 100))
    X[[0, 1, 2], [1, 2, 0], 40:44] = 1
    source, target, time = X.nonzero()
    transfers = pd.DataFrame({"time": time, "source": source, "target": target})
    assert tenseg.episodes(X, kind="group")[0].rows(transfers).equals(transfers)


def test_a_flow_has_its_own_rows_among_those_that_are_alike():
    rows = [("s", "a", 5), ("z", "y", 1), ("s", "a", 5), ("a", "b", 5), ("b", "t", 5)]
    transfers = pd.DataFrame(rows, columns=["source", "target", "amount"]).assign(time=7)
    (chain,) = tenseg.flows(transfers, within=10)
    assert chain.rows(transfers).index.tolist() == [2, 3, 4]
    assert chain.rows(transfers.drop(index=1)).index.tolist() == [2, 3, 4]


def test_a_flow_has_its_own_item_of_a_bundle():
    rows = [("a", "b", 5, 1), ("a", "b", 5, 2), ("b", "a", 5, 2)]
    transfers = pd.DataFrame(rows, columns=["source", "target", "amount", "item"]).assign(time=7)
    (trip,) = tenseg.flows(transfers, within=10)
    for given in transfers.iloc[[1, 0, 2]], transfers[1:].astype({"item": str}):
        assert trip.rows(given).index.tolist() == [1, 2]
