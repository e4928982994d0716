"""The Rust scans equal their NumPy twins, and both equal plain definitions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tenseg._base.extension import core_for
from tenseg._episodes.groups import cycles, peeling
from tenseg._episodes.groups.edge_spells import EdgeSpells
from tenseg._episodes.groups.search import Search
from tenseg._episodes.groups.surprise import rounded_log
from tenseg._episodes.shared import services, spells
from tenseg._episodes.shared.edges import edge_keys
from tenseg._episodes.shared.sums import Sums

seeds = st.integers(0, 10**6).map(np.random.default_rng)


def clock_of(rng, n_times):
    levels = rng.choice([1.0, 1.0, 5.0], n_times) if rng.random() < 0.5 else np.ones(n_times)
    return np.cumsum([0, *levels]) / levels.sum()


def stored(rows):
    matrix = sparse.csr_array(rows)
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data


@given(seeds, st.integers(1, 150), st.integers(1, 60), st.integers(1, 9))
def test_spells_equal_the_twin(core, rng, n_times, longest, least):
    rates = rng.choice([0, 0.05, 1, 30], (6, 5))[:, np.sort(rng.integers(5, size=n_times))]
    counts = rng.poisson(rates) * rng.choice([1, 2**33], (6, 1))
    arguments = *stored(counts), clock_of(rng, n_times), (longest, least, 2.0)
    expected = spells.find_spells(*arguments)
    np.testing.assert_array_equal(core.find_spells(*arguments), expected)


@given(seeds, st.sampled_from([2, 5, 64, 65, 3000]), st.integers(0, 200))
def test_dealings_equal_the_twin(core, rng, n_accounts, n_rows):
    keys = edge_keys(*rng.integers(n_accounts, size=(2, n_rows)), n_accounts)
    edges = Sums.count(keys, rng.integers(4, size=n_rows))
    columns = [own.astype(np.int64) for own in (edges.rows, edges.columns, edges.values)]
    ours, expected = (module.find_dealings(*columns, n_accounts) for module in (core, services))
    for own, twins in zip(ours, expected, strict=True):
        np.testing.assert_array_equal(own, twins, strict=True)


@pytest.mark.parametrize("key", [-1, 6, 24])
def test_dealings_of_an_unknown_account_are_refused(core, key):
    with pytest.raises(ValueError, match="out of range"):
        core.find_dealings(np.array([key]), np.array([0]), np.array([1]), 3)


@pytest.mark.parametrize("order", [1, -1])
def test_spells_are_sought_to_a_depth_of_eight(backend, order):
    """Each spell leaves all the lesser ones to one side of it."""
    counts = np.zeros((1, 200), int)
    counts[0, ::20] = np.arange(91, 101)[::order]
    find = (core_for(backend) or spells).find_spells
    first, _ = find(*stored(counts), np.linspace(0, 1, 201), (5, 1, 2.0))
    assert sorted(counts[counts > 0][first]) == list(range(93, 101))


@pytest.mark.parametrize(("least", "other", "firsts"), [(6, 2, [0]), (7, 2, []), (6, 3, [])])
def test_a_spell_may_have_just_the_least_sum_and_ratio(backend, least, other, firsts):
    find = (core_for(backend) or spells).find_spells
    first, _ = find(*stored([[6, 2, 2, other]]), np.linspace(0, 1, 5), (1, least, 2.0))
    assert first.tolist() == firsts


@pytest.mark.parametrize("length", [1, 2, 7, 13, 29])
def test_a_raised_stretch_is_the_only_spell(backend, length):
    counts = np.full((1, 200), 5)
    counts[0, 40 : 40 + length] = 100
    find = (core_for(backend) or spells).find_spells
    found = find(*stored(counts), np.linspace(0, 1, 201), (50, 1, 2.0))
    assert np.ravel(found).tolist() == [40, 39 + length]


@given(seeds, st.integers(2, 25), st.integers(0, 70), st.integers(1, 3))
def test_groups_equal_the_twin(core, rng, n_accounts, n_spells, n_threads):
    senders = rng.integers(n_accounts, size=n_spells)
    receivers = (senders + rng.integers(1, n_accounts, n_spells)) % n_accounts
    starts = np.sort(rng.integers(16, size=n_spells))
    table = [senders, receivers, starts, starts + rng.integers(1, 5, n_spells)]
    rows, weights = np.stack(table, axis=1, dtype=np.int32), rng.integers(-4, 24, n_spells) / 4
    # The accounts may have more spells than these.
    totals = np.bincount(rows[:, :2].ravel(), minlength=n_accounts) + rng.choice([0, 9], n_accounts)
    windows = np.array([(s, s + n) for n in (4, 8, 20) for s in range(0, 21 - n, n // 2)], np.int32)
    arguments = (
        (rows, weights.astype(np.float32)),
        tally_of(rows[::3], len(totals), 61),
        totals,
        clock_of(rng, 60),
        windows,
    )
    arguments += rng.choice([-9.0, 2.0]), n_threads
    expected = peeling.find_groups(*arguments)
    for found, right in zip(core.find_groups(*arguments), expected, strict=True):
        np.testing.assert_array_equal(found, right)


def tally_of(rows, n_accounts, length):
    starts, ends = (rows[:, :2] * length + rows[:, [column]] for column in (2, 3))
    keys, counts = np.unique([starts, ends + n_accounts * length], return_counts=True)
    return keys.astype(np.int64), np.r_[0, np.cumsum(counts)]


@pytest.mark.parametrize("n_listed", [4, 3])
def test_a_rings_score_is_the_manuals(backend, n_listed):
    """Three spells of weight 4 in a hundredth of the time. Account 0 has another spell then."""
    rows = np.array([[0, 1, 0, 1], [1, 2, 0, 1], [2, 0, 0, 1], [0, 3, 0, 1]], np.int32)
    listed = rows[:n_listed], np.full(n_listed, 4, np.float32)
    tally = tally_of(np.vstack([rows[n_listed:], [1, 3, 1, 2]]), 4, 101)  # The last comes too late.
    arguments = listed, tally, np.array([3, 2, 2, 1]), np.linspace(0, 1, 101)
    find = (core_for(backend) or peeling).find_groups
    scores, _, members = find(*arguments, np.array([[0, 1]], np.int32), 0, 1)
    evidence = 3 * 4 - 2 * math.log(0.1) - math.log(0.1 + 1 / 5)
    assert members.tolist() == [0, 1, 2]
    assert scores[0] == pytest.approx(evidence / math.sqrt(3), abs=1e-3)


def groups_in(backend, edges, weights, n_spells=None, least=-99.0):
    """Each group's score, by its spells. These all fill the first of 100 periods."""
    rows = np.array([[*edge, 0, 1] for edge in edges], np.int32)
    n_spells = np.bincount(np.ravel(edges)) if n_spells is None else np.array(n_spells)
    listed, clock = (rows, np.float32(weights)), np.linspace(0, 1, 101)
    find = (core_for(backend) or peeling).find_groups
    scores, sizes, members = find(
        listed, tally_of(rows[:0], 0, 0), n_spells, clock, np.int32([[0, 1]]), least, 1
    )
    groups = (tuple(own.tolist()) for own in np.split(members, np.cumsum(sizes))[:-1])
    return dict(zip(groups, scores, strict=True))


def test_a_denser_groups_score_is_the_manuals(backend):
    """Account 0 deals both ways with two others. Of its 300 other spells, 3 are expected then."""
    found = groups_in(backend, [(0, 1), (1, 0), (0, 2), (2, 0)], [4] * 4, [304, 2, 2])
    timing = 2 * math.log(0.1) + math.log(0.1 + 3 / 5)
    wiring = math.log(24) - math.log(2 * 2) - math.log(2) + 2
    evidence = 4 * 4 - timing + 3.5 * (4 - 3) - (4 - 2) * math.log(1 + 3) - wiring
    assert found == {(0, 1, 2, 3): pytest.approx(evidence / 2, abs=1e-3)}


def test_a_spell_must_be_rare_for_its_accounts_and_a_group_must_score_enough(backend):
    pair, weight = [(0, 1), (1, 0)], float(rounded_log(0.01) + rounded_log(50)) - 1
    assert not groups_in(backend, pair, [weight - 1 / 4096, 9], [50, 50])
    (score,) = groups_in(backend, pair, [weight, 9], [50, 50]).values()
    assert groups_in(backend, pair, [weight, 9], [50, 50], least=score)
    assert not groups_in(backend, pair, [weight, 9], [50, 50], least=score + 1e-9)


@pytest.mark.parametrize(("chord", "is_dropped"), [(3.5, True), (3.75, False)])
def test_a_light_spell_is_dropped_from_a_ring(backend, chord, is_dropped):
    found = groups_in(backend, [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)], [4, 4, 4, 4, chord])
    assert ((0, 1, 2, 3) in found) == is_dropped


def test_a_busy_account_is_peeled_from_a_ring(backend):
    edges = [(0, 1), (1, 2), (2, 0), (0, 3), (3, 1)]
    assert (0, 1, 2) in groups_in(backend, edges, [4] * 5, [3, 3, 2, 5000])


def test_an_edge_counts_once_by_its_heaviest_spell(backend):
    assert list(groups_in(backend, [(0, 1), (0, 1), (1, 0)], [4, 5, 4])) == [(1, 2)]
    assert not groups_in(backend, [(0, 1), (0, 1)], [4, 4])


def test_more_windows_than_jobs_are_all_searched(core):
    n = 2500
    rows = np.int32([[side, 1 - side, time, time + 1] for time in range(n) for side in (0, 1)])
    listed, clock = (rows, np.full(2 * n, 4, np.float32)), np.linspace(0, 1, n + 1)
    arguments = listed, tally_of(rows[:0], 0, 0), np.array([2 * n] * 2), clock
    *_, members = core.find_groups(*arguments, rows[::2, 2:].copy(), -99, 2)
    assert members.tolist() == list(range(2 * n))


def test_arrays_that_dask_left_misaligned_reach_rust():
    def shifted(values, dtype):
        array = np.array(values, dtype)
        array = np.frombuffer(b"." + array.tobytes(), dtype, offset=1).reshape(array.shape)
        assert not array.flags.aligned
        return array

    clock = shifted(np.linspace(0, 1, 101), float)
    series = Sums(*(shifted([value], np.int64) for value in (0, 7, 3)))
    assert spells.Spells.of(series, clock, 9, 1, "rust").start.tolist() == [7]
    pair = EdgeSpells(shifted([[0, 1, 0, 1], [1, 0, 0, 1]], "i4"), shifted([4, 4], "f4"))
    search = Search(shifted([2, 2], np.int64), clock, "rust")
    assert search.run(pair, shifted([[0, 1]], "i4"), 1).sizes.tolist() == [2]


@given(st.lists(st.permutations(range(9)).map(lambda nodes: nodes[:2]), max_size=14))
def test_components_are_what_is_left_without_the_bridges(edges):
    def labels(kept):
        ends = np.array([edges[i] for i in kept], np.int32).reshape(-1, 2).T
        graph = sparse.csr_array((np.ones(len(kept)), tuple(ends)), (9, 9))
        return connected_components(graph, directed=False)[1]

    every = set(range(len(edges)))
    on_cycle = [i for i in sorted(every) if len(set(labels(every - {i})[edges[i]])) == 1]
    parts = labels(on_cycle)
    expected = {
        tuple(j for j in on_cycle if parts[edges[j][0]] == parts[edges[i][0]]) for i in on_cycle
    }
    assert set(map(tuple, cycles.components(edges))) == expected


SPELLS = [np.array([0, 2]), np.array([0, 1], np.int32), np.array([1, 1]), np.array([0, 0.5, 1])]
GROUPS = [np.array([[0, 1, 0, 1]], np.int32), np.ones(1, np.float32), np.ones(2, np.int64)]
GROUPS += [SPELLS[3], np.array([[0, 2]], np.int32), np.zeros(0, np.int64), np.zeros(1, np.int64)]


@pytest.mark.parametrize(
    ("name", "position", "value", "message"),
    [
        ("spells", 0, [0, 3], "offsets must rise"),
        ("spells", 1, [1, 0], "must rise"),
        ("spells", 1, [0, 2], "outside the clock"),
        ("spells", 2, [1, 0], "positive value"),
        ("spells", 2, [1], "positive value"),
        ("spells", 1, [1, 1], "must rise"),
        ("spells", 3, [0, 0, 1], "clock must rise"),
        ("spells", 3, [0], "clock must rise"),
        ("groups", 0, [[-1, 0, 0, 1]], "two accounts"),
        ("groups", 0, [[0, 1, -1, 1]], "within the clock"),
        ("groups", 1, [1e3], "moderate number"),
        ("groups", 4, [[0, 1, 2]], "n × 2"),
        ("groups", 0, [[0, 0, 0, 1]], "two accounts"),
        ("groups", 0, [[0, 1, 0, 3]], "within the clock"),
        ("groups", 1, [np.nan], "moderate number"),
        ("groups", 1, [1, 1], "weights × 4"),
        ("groups", 2, [1], "two accounts"),
        ("groups", 4, [[1, 1]], "within the clock"),
        ("groups", 5, [7], "one more total"),
    ],
)
def test_the_binding_refuses_what_would_panic(core, name, position, value, message):
    arguments = [*SPELLS, (1, 1, 2.0)] if name == "spells" else GROUPS.copy()
    arguments[position] = np.array(value, arguments[position].dtype)
    if name == "groups":
        arguments = [tuple(arguments[:2]), tuple(arguments[5:]), *arguments[2:5], 0.0, 1]
    with pytest.raises(ValueError, match=message):
        getattr(core, f"find_{name}")(*arguments)


def test_the_binding_refuses_unsorted_spells_and_ragged_columns(core):
    listed = np.int32([[0, 1, 1, 2], [1, 0, 0, 1]]), np.ones(2, np.float32)
    with pytest.raises(ValueError, match="sorted by their starts"):
        core.find_groups(listed, tuple(GROUPS[5:]), *GROUPS[2:5], 0.0, 1)
    with pytest.raises(ValueError, match="one length"):
        core.find_dealings(np.array([2]), np.array([0]), np.array([1, 1]), 3)
