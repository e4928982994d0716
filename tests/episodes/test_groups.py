import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._episodes.groups.edge_spells import weighted_spells
from tenseg._episodes.shared.ledger import Ledger
from tenseg._tensor import as_labelled


def ring(*names):
    return list(zip(names, [*names[1:], names[0]], strict=True))


MULES = [f"m{number}" for number in range(8)]
SHAPES = {
    "pair": (ring("u1", "u2"), "back and forth"),
    "star": ([edge for mule in MULES[:4] for edge in ring("u1", mule)], "back and forth"),
    "triangle": (ring("u1", "u2", "u3"), "ring"),
    "long ring": (ring(*MULES, "u1", "u2"), "ring"),
    "ring with a chord": ([*ring(*MULES[:6]), ("m0", "m3")], "ring"),
    "ring through the hub": (ring("hub", "u2", "u3", "u4"), "ring"),
    "fan": ([e for mule in MULES for e in (("u1", mule), (mule, "u2"))], "scatter and gather"),
    "clique": ([(a, b) for a in MULES[:5] for b in MULES[:5] if a != b], "dense block"),
    "two sides": ([(a, b) for a in MULES[:4] for b in MULES[4:]], "dense block"),
}


@pytest.mark.parametrize("case", SHAPES)
def test_each_shape_leads_once_under_its_name(find, rows_of, case):
    edges, shape = SHAPES[case]
    who = {account for edge in edges for account in edge}
    first, *others = find(rows_of(edges, 60, 66, count=2), kind="group")
    assert (set(first.accounts), first.start, first.end) == (who, 60, 66)
    assert first.pattern == shape
    assert first.summary.startswith(shape.capitalize())
    assert not [other for other in others if set(other.accounts) <= who]


def test_the_sentence_and_the_table_agree_with_the_rows(find, rows_of, backend):
    edges = ring("a", "b", "c")
    added = (
        rows_of(edges, 60, 64, 3),
        rows_of(edges[:1], 62, 63, 2, "BBB"),
        rows_of(edges[1:], 9, 10),
    )
    group = find(*added, backend=backend)[0]
    assert group.summary == (
        "Ring: 3 accounts (a → b → c → a) made 38 transfers on layers AAA and BBB in the 4 days "
        "from 2024-03-01, against 2 among them in the other 146 days."
    )
    assert (group.accounts, group.layers) == (("a", "b", "c"), ("AAA", "BBB"))
    assert (str(group.start_time)[:10], str(group.end_time)[:10]) == ("2024-03-01", "2024-03-05")
    assert list(group.edges) == ["layer", "source", "target", "inside", "outside"]
    assert group.edges.to_numpy().tolist() == [
        ["AAA", "a", "b", 12, 0],
        ["AAA", "b", "c", 12, 1],
        ["AAA", "c", "a", 12, 1],
        ["BBB", "a", "b", 2, 0],
    ]


def test_the_sentences_of_a_pair_and_a_fan(find, rows_of):
    pair = rows_of([("a", "b")], 20, 21, 30), rows_of([("b", "a")], 20, 21, 25)
    fan, pair = find(*pair, rows_of(SHAPES["fan"][0], 90, 92), kind="group")[:2]
    assert pair.summary == (
        "Back and forth: account a sent 30 transfers to account b and got 25 back on layer AAA "
        "on 2024-01-21, and none between them at any other time."
    )
    assert (
        "account u1 sent to account u2 through 8 accounts, in a total of 32 transfers"
        in fan.summary
    )


@pytest.mark.parametrize(
    ("case", "extra", "words"),
    [
        ("star", 0, "account u1 exchanged 48 transfers with 4 accounts"),
        ("two sides", 0, "4 accounts sent 96 transfers to 4 accounts"),
        ("triangle", 90, "made 108 transfers (96 of them from u1 to u2)"),
    ],
)
def test_a_sentence_says_who_did_most(find, rows_of, case, extra, words):
    edges = SHAPES[case][0]
    assert words in find(rows_of(edges, 60, 66), rows_of(edges[:1], 62, 63, extra))[0].summary


def test_a_stray_edge_is_not_counted_as_part_of_the_shape(find, rows_of):
    group = find(rows_of(SHAPES["two sides"][0], 60, 66), rows_of([("m0", "m1")], 62, 63))[0]
    assert "and 5 others made 97 transfers among themselves" in group.summary


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize(("n", "count"), [(2, 1), (3, 3), (8, 100)])
def test_a_ring_in_a_ledger_with_little_else(n, count, noise):
    X = np.random.default_rng(0).poisson(noise, (20, 20, 100))
    X[np.arange(n), (np.arange(n) + 1) % n, 40:44] = count
    group = tenseg.episodes(X, kind="group")[0]
    assert (sorted(group.accounts), group.start, group.end) == (list(range(n)), 40, 44)


def test_a_ring_with_each_edge_on_another_layer(find, rows_of):
    edges = zip(ring("u1", "u2", "u3"), ["AAA", "BBB", "CCC"], strict=True)
    group = find(*(rows_of([edge], 30, 35, 2, token) for edge, token in edges))[0]
    assert (set(group.accounts), len(group.layers)) == ({"u1", "u2", "u3"}, 3)


def test_a_ring_on_pairs_that_deal_every_week(find, rows_of):
    edges = ring("a", "b", "c", "d")
    weekly = pd.concat(rows_of(edges, day, day + 1) for day in range(0, 150, 7))
    first = find(weekly, rows_of(edges, 72, 76, count=5))[0]
    assert (set(first.accounts), first.start, first.end) == (set("abcd"), 72, 76)


def test_a_ring_that_runs_all_the_time_is_no_episode(find, rows_of):
    found = find(rows_of(ring("a", "b", "c"), 0, 150, count=9), limit=1000)
    assert not [episode for episode in found if "a" in episode.accounts]


def test_overlapping_rings_are_told_apart(find, rows_of):
    added = rows_of(ring("a", "b", "c"), 50, 60, 2), rows_of(ring("d", "e", "f"), 55, 58, 3)
    found = find(*added, rows_of([("a", "d")], 56, 57, 9), kind="group")[:2]
    assert {("".join(sorted(g.accounts)), g.start, g.end) for g in found} == {
        ("abc", 50, 60),
        ("def", 55, 58),
    }


def test_a_pair_that_outlasts_its_busiest_spell_gets_its_whole_window(find, rows_of):
    pair = ring("a", "b")
    group = find(rows_of(pair, 70, 150, 4), rows_of(pair, 80, 90, 5), kind="group")[0]
    assert (set(group.accounts), group.start, group.end) == ({"a", "b"}, 70, 150)
    assert str(group.end_time)[:10] == "2024-05-30"


def test_the_weights_of_spells_are_the_manuals():
    """One edge has a lone spell of the size 20. Another has two, which each have the size 14."""
    X = np.zeros((4, 4, 100))
    X[0, 1, 10] = X[2, 3, 30] = X[2, 3, 80] = 20
    (spells,) = weighted_spells(Ledger(as_labelled(X), "python"))[0].items
    lone, repeated = (1 + 100 / 20) / 103, (3 + 100 / 14) / 103
    assert spells.rows.tolist() == [[0, 1, 10, 11], [2, 3, 30, 31], [2, 3, 80, 81]]
    expected = [-np.log(lone), *[-np.log(repeated) + np.log(1 / 2) / 2] * 2]
    np.testing.assert_allclose(spells.weights, expected, atol=1e-3)


def test_a_spells_concentration_counts_its_edges_other_transfers():
    """The spell has 40 transfers in 2 periods, and each of the other 98 periods has 2."""
    X = np.zeros((2, 2, 100))
    X[0, 1], X[0, 1, 10:12] = 2, 20
    (spells,) = weighted_spells(Ledger(as_labelled(X), "python"))[0].items
    deviance = 40 * np.log(40 / (236 * 0.02)) + 196 * np.log(196 / (236 * 0.98))
    tail = (1 + 100 / round(deviance / -np.log(0.02), 1)) / 101
    concentration = 40**2 / (40**2 + 98 * 2**2)
    assert spells.weights == pytest.approx([np.log(concentration**0.5 / tail)], abs=1e-3)


def test_a_pair_whose_transfers_a_ring_already_shows_is_not_listed():
    """The pair is too light to be among the ring's spells, and is a group when it is alone."""
    X = np.zeros((12, 12, 100))
    X[[0, 2], [2, 0], 41] = 3
    assert [len(group.accounts) for group in tenseg.episodes(X, kind="group")] == [2]
    X[np.arange(12), np.roll(np.arange(12), -1), 40:45] = 20
    assert [len(group.accounts) for group in tenseg.episodes(X, kind="group")] == [12]


def group_of(edges, *others):
    """The edges have 10 transfers each in period 40. ``others`` have a count as well."""
    X = np.zeros((9, 9, 100))
    for source, target, count in [*((*edge, 10) for edge in edges), *others]:
        X[source, target, 40] += count
    return tenseg.episodes(X, kind="group")[0]


@pytest.mark.parametrize(
    ("edges", "others", "words"),
    [
        (ring(*range(6)), [], "6 accounts (0 → 1 → 2 → 3 → 4 → 5 → 0) made 60 transfers in"),
        (ring(*range(7)), [], "7 accounts (0 → 1 → 2 → 3 → 4 → 5 → … → 0) made 70 transfers in"),
        (ring(0, 1, 2), [(1, 2, 10)], "(1 → 2 → 0 → 1) made 40 transfers in"),
        (ring(0, 1, 2), [(1, 2, 11)], "made 41 transfers (21 of them from 1 to 2) in"),
        (ring(0, 1, 2), [(1, 2, 11), (2, 1, 1)], "42 transfers (22 of them between 1 and 2) in"),
        ([(0, 1), (1, 2), (0, 2)], [], "0 sent to account 2 through account 1, and also directly,"),
        ([(0, 2), (0, 3), (1, 2), (1, 3)], [], "0 and 1 sent 40 transfers to accounts 2 and 3 in"),
        (ring(*range(6)), [(0, 3, 10)], "accounts 0, 1, 2, 3, 4 and 5 made 70 transfers among"),
        (ring(*range(7)), [(0, 3, 10)], "accounts 0, 1, 2 and 4 others made 80 transfers among"),
        (ring(*range(4)), [(0, 2, 1)], "4 accounts (0 → 1 → 2 → 3 → 0) made 41 transfers in"),
    ],
)
def test_what_a_sentence_says_of_each_shape(edges, others, words):
    assert words in group_of(edges, *others).summary


def test_a_spell_counts_for_less_when_every_account_does_more():
    """In period 40, the 100 accounts round a ring are 4 times as busy, and so is a new edge."""
    X = np.zeros((104, 104, 100))
    X[np.arange(100), np.roll(np.arange(100), -1)] = 50
    X[..., 40] *= 4
    X[100, 101, 40], X[102, 103, 70] = 400, 100
    (spells,) = weighted_spells(Ledger(as_labelled(X), "python"))[0].items
    busy, usual = spells.weights[spells.rows[:, 0] >= 100]
    assert busy == pytest.approx(usual, abs=1e-3)


@pytest.mark.parametrize(("count", "n_spells"), [(3, 0), (4, 1)])
def test_a_faint_spell_is_ignored(count, n_spells):
    """Beside one transfer in every other period, 3 have the size 0.28 and 4 have the size 0.55."""
    X = np.zeros((2, 2, 200))
    X[0, 1], X[0, 1, 40] = 1, count
    (spells,) = weighted_spells(Ledger(as_labelled(X), "python"))[0].items
    assert len(spells) == n_spells


def windows_in(X):
    return [(group.start, group.end) for group in tenseg.episodes(X, kind="group")]


@pytest.mark.parametrize(("raised", "windows"), [(60, []), (150, [(40, 60)])])
def test_a_busy_pair_must_double_its_rate(raised, windows):
    X = np.zeros((2, 2, 300))
    X[[0, 1], [1, 0]], X[[0, 1], [1, 0], 40:60] = 50, raised
    assert windows_in(X) == windows


def test_a_pairs_two_episodes_keep_their_own_windows():
    X = np.zeros((2, 2, 1000))
    X[[0, 1], [1, 0], 20] = X[[0, 1], [1, 0], 60] = 9
    assert windows_in(X) == [(20, 21), (60, 61)]


def test_a_pairs_spell_is_not_listed_again_in_a_weaker_ring():
    X = np.zeros((3, 3, 300))
    X[[0, 1], [1, 0], 45], X[[1, 2], [2, 0], 70] = 9, 10
    assert windows_in(X) == [(45, 46)]


def test_a_window_holds_some_of_every_edge():
    X = np.zeros((4, 4, 300))
    X[[0, 1, 2], [1, 2, 3], 40] = X[3, 0, 50] = 9
    assert windows_in(X) == [(40, 51)]
    assert windows_in(X[..., ::-1]) == [(249, 260)]


def test_one_heavy_edge_does_not_set_the_window():
    X = np.zeros((4, 4, 300))
    X[[0, 1, 2], [1, 2, 3], 40:50], X[3, 0, 45] = 2, 900
    assert windows_in(X) == [(40, 50)]


def test_a_window_is_not_stretched_over_a_pairs_quiet_times():
    """Those times are as far from the pair's average as its episodes are, but below it."""
    X = np.zeros((2, 2, 300))
    X[[0, 1], [1, 0]] = 3
    X[[0, 1], [1, 0], 0], X[[0, 1], [1, 0], 280] = 900, 40
    assert windows_in(X) == [(0, 1), (280, 281)]
