"""Whatever form the transfers take, the answer is the same."""

import pickle

import dask
import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._episodes.flows import intake


@pytest.fixture(scope="module")
def expected(crowd, in_full):
    found = tenseg.flows(crowd, backend="rust")
    assert [e.kind for e in found] == ["round trip"] * 10 + ["chain"] * 10
    return in_full(found), tenseg.round_trips(crowd, backend="rust")


@pytest.mark.parametrize(
    "change",
    [
        tenseg.read_transfers,
        lambda rows: rows.astype({"source": "category", "target": "category", "item": "string"}),
        lambda rows: rows.convert_dtypes(dtype_backend="pyarrow"),
        lambda rows: rows.assign(time=rows.time.dt.as_unit("s"), note="kept"),
        lambda rows: rows.assign(time=rows.time.dt.tz_localize("Asia/Kolkata")),
        lambda rows: rows.sort_values("time", ascending=False, kind="stable"),
        lambda rows: rows.sort_values("layer", ascending=False, kind="stable").set_axis(rows.index),
    ],
    ids=["read", "categories", "arrow", "seconds", "zone", "newest first", "by layer"],
)
def test_other_forms_of_a_frame(crowd, expected, in_full, change):
    rows = change(crowd)
    before = rows.copy()
    assert in_full(found := tenseg.flows(rows)) == expected[0]
    marks = tenseg.round_trips(rows)
    assert marks.index.equals(rows.index)
    assert set(rows.transaction[marks]) == set(crowd.transaction[expected[1]])
    assert all(len(e.rows(rows)) == e.edges.inside.sum() for e in found[::5])
    pd.testing.assert_frame_equal(rows, before)


def test_both_backends_and_small_parts(crowd, expected, in_full, backend, monkeypatch):
    monkeypatch.setattr(intake, "PART_SIZE", 300)
    assert in_full(tenseg.flows(crowd, backend=backend)) == expected[0]
    assert tenseg.round_trips(crowd, backend=backend).equals(expected[1])


@pytest.mark.parametrize("read", [False, True])
def test_dask(crowd, expected, in_full, read):
    rows = dask.dataframe.from_pandas(crowd, npartitions=4)
    rows = tenseg.read_transfers(rows) if read else rows
    assert in_full(found := tenseg.flows(rows)) == expected[0]
    marks = tenseg.round_trips(rows)
    assert marks.compute().tolist() == expected[1].tolist()
    assert len(rows[~marks]) == (~expected[1]).sum()
    assert (
        marks.partitions[2].compute().tolist()
        == expected[1][
            rows.partitions[2].compute().transaction.map(lambda text: int(text, 16))
        ].tolist()
    )
    assert found[0].rows(rows).transaction.tolist() == found[0].rows(crowd).transaction.tolist()


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_cluster_with_an_empty_partition(crowd, expected, in_full, cluster_client):
    pieces = [crowd[:0], crowd[:900], crowd[900:]]
    rows = dask.dataframe.from_delayed(list(map(dask.delayed, pieces)))
    assert in_full(tenseg.flows(rows)) == expected[0]
    assert tenseg.round_trips(rows).compute().equals(expected[1])


def test_no_unit_changes_the_ranking(crowd):
    def ranking(rows):
        return [(e.layers, e.accounts, round(e.score, 5)) for e in tenseg.flows(rows, limit=50)]

    units = crowd.layer.map({"A": 1e-9, "B": 1e18, "C": 7.0, "D": 1e30, "E": 1e6})
    assert ranking(crowd.assign(amount=crowd.amount * units)) == ranking(crowd)


def test_a_token_of_two_transfers_does_not_lead(crowd, paid):
    rows = pd.concat([crowd, paid("a b 1e40, b a 1e40", layer="TINY")])
    assert tenseg.flows(rows)[0].layers != ("TINY",)


def test_an_export_is_read_first(paid, tmp_path):
    rows = paid("a b 5, b a 5, a b 5, b a 5", token=list("XYXX"))
    rows.rename(columns={"source": "from", "target": "to"}).to_csv(path := tmp_path / "t.csv")
    for data in rows, path:
        (found,) = tenseg.flows(data)
        assert (found.layers, len(found.rows(data))) == (("X",), 2)
    with pytest.raises(ValueError, match="its column 'token' would be overlooked"):
        tenseg.round_trips(rows)


def test_times_that_count_blocks(paid):
    rows = paid("s a 5, a b 5, b t 5, x y 9, y x 9").assign(time=[100, 101, 102, 110, 120])
    trip, chain = tenseg.flows(rows, within=10)
    assert (trip.start, trip.end, trip.start_time, trip.end_time) == (10, 21, 110, 121)
    assert "from time 110 until 121" in trip.summary
    assert chain.rows(rows).time.tolist() == [100, 101, 102]
    assert len(tenseg.flows(rows, within=9)) == 1
    far = rows.assign(time=[0, 1, 2, 10**12, 10**12 + 1])
    assert [len(e.rows(far)) for e in tenseg.flows(far, within=10)] == [2, 3]
    with pytest.raises(ValueError, match=r"numbers of blocks or steps. Set within= \(--within\)"):
        tenseg.flows(rows)


def test_what_is_left_out_is_counted(paid):
    found = tenseg.flows(paid("a b 0, a b nan, a b 1e-9, a b 1e-9, a b 1e70, a b 1"))
    note = "5 amounts (1 missing, 1 zero, 2 dust and 1 impossibly large)."
    note += " Dust is at most a millionth"
    left_out = f"Left out of the flows and of their volumes: {note}"
    assert str(found).startswith(f"0 round trips and 0 chains\n{left_out}")
    assert note in found._repr_html_()


def test_nothing_to_find(crowd):
    for rows in crowd[:0], crowd[:1], crowd.drop(columns="item").assign(amount=0):
        assert not tenseg.flows(rows)
        assert tenseg.round_trips(rows).tolist() == [False] * len(rows)


def test_episodes_can_be_pickled(crowd):
    found = tenseg.flows(crowd, limit=1)
    assert pickle.loads(pickle.dumps(found))[0].rows(crowd).equals(found[0].rows(crowd))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda rows: rows.drop(columns="amount"), {}, "neither amounts nor items"),
        (lambda rows: rows.assign(amount=np.nan, item=None), {}, "neither amounts nor items"),
        (lambda rows: rows.assign(source=["a", None]), {}, "source is missing in 1 .* index 1"),
        (lambda rows: rows.assign(layer=[None, "T"]), {}, "layer is missing in 1 .* index 0"),
        (lambda rows: rows.assign(time=rows.time.shift()), {}, "time is missing"),
        (tenseg.read_events, {}, "Events hold sums"),
        (pd.DataFrame, {"kind": "group"}, "kind must be one of 'round trip', 'chain'"),
        (pd.DataFrame, {"limit": 0}, "limit must be at least 1"),
        (pd.DataFrame, {"within": "soon"}, "within must be a length of time"),
        (pd.DataFrame, {"within": 0}, "within must be a length of time"),
        (pd.DataFrame, {"within": 30}, "a length such as '30D'"),
    ],
)
def test_bad_input(paid, change, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tenseg.flows(change(paid("a b 5, b a 5")), **options)


def test_dask_partitions_that_differ_only_in_their_accounts(paid):
    rows = paid("a b 5, b a 5, x y 5, y z 5", hours=0)
    marks = tenseg.round_trips(dask.dataframe.from_pandas(rows, npartitions=2))
    assert (marks.head(2).tolist(), marks.tail(2).tolist()) == ([True] * 2, [False] * 2)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda rows: rows.to_dict(), "it is a dict"),
        (lambda rows: rows.drop(columns="target"), "it has 0 columns called 'target'"),
        (lambda rows: rows[[*rows, "amount"]], "it has 2 columns called 'amount'"),
        (lambda rows: rows.assign(time=0.5), "its column 'time' has the type float64"),
        (lambda rows: rows.assign(amount=True), "its column 'amount' has the type bool"),
        (lambda rows: rows.assign(status=1), "its column 'status' would be overlooked"),
    ],
)
def test_round_trips_says_why_a_frame_must_be_read_first(paid, change, reason):
    with pytest.raises(ValueError, match=reason):
        tenseg.round_trips(change(paid("a b 5, b a 5")))


def test_dask_partitions_that_change_are_refused(paid):
    rows = paid("a b 5, b a 5")
    held = dask.dataframe.from_map(lambda _: rows.copy(), [0], meta=rows[:0])
    with dask.config.set(scheduler="synchronous"):
        marks = tenseg.round_trips(held)
        rows.loc[0, "amount"] = 6
        with pytest.raises(ValueError, match="differ each time"):
            marks.compute()
