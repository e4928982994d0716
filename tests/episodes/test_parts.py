"""The answer does not depend on how a ledger is cut into parts, or on where the parts are."""

import dask
import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import psutil
import pytest
from dask.sizeof import sizeof
from distributed import SchedulerPlugin
from hypothesis import given, settings
from hypothesis import strategies as st

import tenseg
from tenseg._episodes.groups import search
from tenseg._episodes.shared import intake, sums
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.parts import Parts, best_first
from tenseg._tensor import tensor_of


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="module")
def rows(everyday, rows_of):
    """With a long ring, a short pair, a flood, a great amount, a layer's pump and no amount."""
    pump = everyday[(everyday.token == "BBB") & everyday.time.between("2024-04-01", "2024-04-06")]
    added = (
        rows_of([("a", "b"), ("b", "c"), ("c", "a")], 20, 65),
        rows_of([("u1", "hub"), ("hub", "u1")], 70, 73, 5, amount=0.1),
        rows_of([("u7", "u3")], 48, 53, 90, amount=0.0),
        rows_of([("hub", "new")], 33, 34, amount=1e6),
        *[pump] * 9,
    )
    return pd.concat([everyday, *added], ignore_index=True)


@pytest.mark.parametrize("options", [{}, {"weight": "amount"}, {"normalise": True}], ids=str)
def test_events_in_many_parts_and_held_by_dask(rows, in_full, small_parts, options):
    def search(frame):
        return tenseg.episodes(tenseg.read_events(frame, **options), limit=6, backend="rust")

    expected = in_full(search(rows))
    assert len(expected) == 12
    small_parts(700)
    assert in_full(search(rows)) == expected
    assert in_full(search(dask.dataframe.from_pandas(rows, npartitions=5))) == expected


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 16), st.integers(2, 60))
def test_any_array_in_many_parts_and_held_by_dask(in_full, small_parts, seed, n_accounts, n_times):
    rng, shape = np.random.default_rng(seed), (1 + seed % 2, n_accounts, n_accounts, n_times)
    X = rng.geometric(rng.choice([0.03, 0.9]), shape) * (rng.random(shape) < 0.1 * rng.random())
    X = X * rng.lognormal(0, 3, shape) if seed % 3 == 0 else X
    expected = in_full(tenseg.episodes(X, limit=4, backend="rust"))
    with pytest.MonkeyPatch.context() as patch:
        small_parts(1 + np.count_nonzero(X) // 4, patch)
        for each in X, dask.array.from_array(X, chunks=(-1, -1, -1, 1 + n_times // 4)):
            assert in_full(tenseg.episodes(each, limit=4, backend="rust")) == expected


def test_an_empty_dask_array_has_none():
    assert not tenseg.episodes(dask.array.zeros((3, 3, 50), chunks=(3, 3, 10)))


def test_no_step_is_given_most_of_the_events(monkeypatch, small_parts):
    """Every block and every shard of series is a small part, though one account is in half."""
    rng, n = np.random.default_rng(0), 20_000
    ends = rng.integers(1, 9000, (2, n)) * [rng.random(n) < 0.5, np.ones(n, int)]
    ends[:, 2000:2100], ends[:, 12000:12100] = [[0], [1]], [[1], [0]]  # It is on a cycle too.
    frame = pd.DataFrame({"time": np.arange(n) // 200, "sender": ends[0], "receiver": ends[1]})
    sizes = {"block": [], "sums": [], "search": []}

    def spy(owner, name, kind, size):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a: sizes[kind].append(size(*a)) or real(*a))

    spy(intake, "as_sparse", "block", lambda tensor: len(tensor.rows.values))
    spy(sums.Terms, "summed", "sums", len)
    spy(search.Search, "run", "search", lambda _, spells, *rest: len(spells))
    small_parts(1000)
    assert tenseg.episodes(tenseg.read_events(dask.dataframe.from_pandas(frame, 16)), limit=1)
    assert all(0 < max(own) < n / 4 for own in sizes.values()), sizes


def test_dask_knows_the_size_of_what_the_workers_keep(rows):
    """A worker spills by these sizes, so a part that seemed small would exhaust its memory."""
    events = tenseg.read_events(dask.dataframe.from_pandas(rows, npartitions=1))
    held = Ledger(events, "rust")
    for kept in tensor_of(events).blocks, held.blocks.items, held.edges.items:
        assert sizeof(kept[0].compute()) > 4 * held.n_entries


def test_pages_hold_every_candidate_once_with_ties_together(small_parts):
    small_parts(1)
    scores = np.random.default_rng(0).integers(40, size=(4, 50)).astype(float)
    pages = [np.concatenate(page) for page in best_first([Parts(scores)], np.asarray)]
    assert len(pages) > 2
    assert [x for page in pages for x in sorted(page)[::-1]] == sorted(scores.ravel())[::-1]
    assert sum(len(set(page)) for page in pages) == len(np.unique(scores))


class Failure(SchedulerPlugin):
    """Ends the worker that finishes the 60th task from now, and notes which workers leave."""

    def __init__(self, scheduler):
        self.scheduler, self.n_finished, self.left = scheduler, 0, []

    def transition(self, key, start, finish, *_, **details):
        self.n_finished += (is_finished := (start, finish) == ("processing", "memory"))
        if is_finished and self.n_finished == 60:
            worker = self.scheduler.workers[details["worker"]]
            self.address, self.process = worker.address, psutil.Process(worker.pid)
            self.process.kill()

    def remove_worker(self, scheduler, worker, **_):
        self.left.append(worker)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_the_answer_survives_a_worker_ended_in_mid_run(rows, in_full, small_parts, cluster_client):
    expected = tenseg.episodes(tenseg.read_events(rows), limit=2, backend="rust")
    small_parts(700)
    events = tenseg.read_events(dask.dataframe.from_pandas(rows, npartitions=4))
    scheduler = cluster_client.cluster.scheduler
    scheduler.add_plugin(failure := Failure(scheduler), name="failure")
    try:
        with dask.config.set(scheduler="distributed"):
            found = tenseg.episodes(events, limit=2, backend="rust")
    finally:
        scheduler.remove_plugin("failure")
    assert failure.left == [failure.address]
    assert failure.n_finished > 120
    assert not failure.process.is_running()
    assert in_full(found) == in_full(expected)
    assert len(found) == 4
