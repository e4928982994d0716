"""Graphs stay readable whatever the lead, and their arrows are true."""

import re
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenseg._case.graphs import Edges, folded
from tenseg._case.model import Arrow, Box, Graph
from tenseg._report.page.diagrams import BOX_HEIGHT, BOX_WIDTH, lay_out

SHAPES = [
    ("chain", "branching"),
    ("group", "dense block"),
    ("group", "ring"),
    ("burst", "partners"),
]


def graph_of(pairs, n_own, kind, pattern, weights=None):
    sources, targets = np.array(pairs).T
    weights = np.ones(len(pairs)) if weights is None else weights
    edges = Edges(sources, targets, weights, max(np.max(pairs) + 1, n_own), n_own, str)
    return folded(edges, kind, pattern, has_amounts=False)


def points_along(path):
    points = np.array(re.findall(r"-?\d+", path), float).reshape(-1, 2)
    t = np.linspace(0, 1, 40)[:, None]
    if "Q" in path:
        return (1 - t) ** 2 * points[0] + 2 * t * (1 - t) * points[1] + t**2 * points[2]
    return np.vstack([a + t * (b - a) for a, b in pairwise(points)])


@given(st.sampled_from(SHAPES), st.sampled_from([2, 3, 5, 8, 9, 10, 30, 300]), st.integers(0, 999))
def test_no_box_overlaps_another_or_an_arrow_and_each_arrow_has_its_weight(shape, n, seed):
    rng = np.random.default_rng(seed)
    pairs = np.unique(rng.integers(n, size=(int(n * rng.uniform(1, 4)), 2)), axis=0)
    n_own = {"chain": max(n - 3, 1), "group": n, "burst": 1}[shape[0]]
    weights = rng.lognormal(0, 2, len(pairs))
    graph = graph_of(pairs, n_own, *shape, weights)
    drawn, half = lay_out(graph), np.array([BOX_WIDTH, BOX_HEIGHT]) / 2
    centres = np.array(drawn.centres)
    assert ((centres >= half) & (centres + half <= [drawn.width, drawn.height])).all()
    assert drawn.width <= 1200
    assert all((abs(a - b) > 2 * half + 10).any() for a, b in combinations(centres, 2))
    assert graph.total == pytest.approx(weights.sum())
    true = dict(zip(map(tuple, pairs.astype(str).tolist()), weights, strict=True))
    for line in drawn.lines:
        arrow = line.arrow
        ends = graph.boxes[arrow.source].account, graph.boxes[arrow.target].account
        assert None in ends or arrow.weight == pytest.approx(true[ends])
        if "c" not in line.path:  # That is a loop.
            points = points_along(line.path)
            assert not (abs(points[:, None] - centres) < half - 1).all(axis=2).any()
            for point, box in (points[0], arrow.source), (points[-1], arrow.target):
                assert (abs(point - centres[box]) < half + 6).all()


def test_a_chain_of_300_runs_left_to_right_and_loses_no_account():
    """30 branches of 10 mules, from account 300 to account 301."""
    pairs = [(i - 30 if i >= 30 else 300, i) for i in range(300)]
    graph = graph_of([*pairs, *((i, 301) for i in range(270, 300))], 300, "chain", "branching")
    assert (graph.boxes[0].account, graph.boxes[-1].account) == ("300", "301")
    assert (len(graph.boxes), sum(box.size for box in graph.boxes)) == (15, 302)
    columns = [box.column for box in graph.boxes]
    assert all(columns[own.target] - columns[own.source] == 1 for own in graph.arrows)
    assert sum(box.steps for box in graph.boxes if box.steps > 1) == 6


@pytest.mark.parametrize(("n", "n_boxes"), [(3, 3), (9, 9), (300, 8)])
def test_a_ring_is_drawn_as_one_cycle_round_the_circle(n, n_boxes):
    order = np.random.default_rng(0).permutation(n)
    graph = graph_of(list(zip(order, np.roll(order, 1), strict=True)), n, "group", "ring")
    assert (len(graph.boxes), sum(box.size for box in graph.boxes)) == (n_boxes, n)
    x, y = (np.array(lay_out(graph).centres) - np.mean(lay_out(graph).centres, axis=0)).T
    seats = np.argsort(np.argsort(np.arctan2(y, x)))
    steps = [(seats[own.target] - seats[own.source]) % n_boxes for own in graph.arrows]
    assert steps in ([1] * n_boxes, [n_boxes - 1] * n_boxes)


def test_arrows_that_run_back_or_join_are_marked():
    line = [(i, i + 1) for i in range(4)]
    for more, n_back, has_joins in ([(3, 1)], 1, False), ([(0, 3), (1, 3)], 0, True):
        pairs = [(5, 0), *line, *more]
        drawn = lay_out(graph_of(pairs, 5, "chain", "branching", np.r_[[9.0] * 5, [1] * len(more)]))
        assert (sum(own.runs_back for own in drawn.lines), drawn.has_joins) == (n_back, has_joins)


def test_the_hub_of_a_deep_chain_is_not_folded_away():
    pairs = [(i, i + 1) for i in range(19)] + [(20, 0), (19, 21), (11, 21)]
    graph = graph_of(pairs, 20, "chain", "branching", np.array([1.0] * 21 + [9]))
    assert "11" in [box.account for box in graph.boxes]


def test_a_chain_that_comes_back_still_runs_left_to_right():
    pairs = [(0, 3), (3, 1), (1, 4), (4, 2), (2, 0)]
    graph = graph_of(pairs, 5, "chain", "branching")
    assert [(box.account, box.column) for box in graph.boxes] == [
        *zip("03142", range(5), strict=True)
    ]
    assert len(graph.arrows) == 5


def test_a_dense_block_keeps_its_heaviest_arrows():
    pairs = [(a, b) for a in range(9) for b in range(9) if a != b]
    weights = np.array([100.0 if (b - a) % 9 == 1 else 1 for a, b in pairs])
    graph = graph_of(pairs, 9, "group", "dense block", weights)
    assert (graph.is_circle, [own.weight for own in graph.arrows]) == (True, [100] * 9)


def test_a_group_that_flows_one_way_stands_in_columns():
    pairs = [(20, i) for i in range(1, 20)] + [(i, 0) for i in range(1, 20)]
    graph = graph_of(pairs, 21, "group", "scatter and gather")
    assert [(box.column, box.size) for box in graph.boxes] == [
        *[(0, 1), (1, 1), (1, 1), (1, 1), (1, 16), (2, 1)]
    ]
    assert (graph.boxes[0].account, graph.is_circle) == ("20", False)


def test_three_accounts_that_send_a_little_back_stand_in_a_triangle():
    pairs, weights = [(0, 1), (0, 2), (1, 2), (1, 0)], np.array([33.0, 32, 10, 2])
    assert graph_of(pairs, 3, "group", "dense block", weights).is_circle
    assert not graph_of(pairs[:3], 3, "group", "dense block", weights[:3]).is_circle


def lines_of(boxes, arrows, is_circle):
    graph = Graph(tuple(boxes), tuple(Arrow(*own) for own in arrows), is_circle, False, 99)
    drawn = lay_out(graph)
    lines = [(own.path, own.width, own.label) for own in drawn.lines]
    return (drawn.width, drawn.height), drawn.centres, lines


def test_a_diagram_in_columns():
    """Boxes are 118 by 36 pixels, in columns 178 apart and rows 58 apart."""
    boxes = Box("a"), Box("b", column=1), Box("c", column=1)
    assert lines_of(boxes, [(0, 1, 4), (0, 2, 16), (1, 1, 1)], False) == (
        (300, 127),
        [(61, 69), (239, 40), (239, 98)],
        [
            ("M121 73L179 94", 3.6, (157, 86)),
            ("M121 65L179 44", 2.3, (157, 52)),
            ("M249 21c-4-22 30-22 26 0", 1.6, (225, 11)),
        ],
    )


def test_arrows_both_ways_keep_apart_in_a_circle():
    assert lines_of([Box("a"), Box("b")], [(0, 1, 4), (1, 0, 1)], True) == (
        (442, 80),
        [(361, 40), (81, 40)],
        [("M299 50Q221 56 143 50", 3.6, (221, 53)), ("M143 30Q221 24 299 30", 2.3, (221, 27))],
    )


@pytest.mark.parametrize(
    "centres",
    [
        [(221, 40), (361, 136), (81, 136)],
        [(361, 40), (361, 136), (81, 136), (81, 40)],
        [(221, 40), (361, 136), (316, 232), (126, 232), (81, 136)],
    ],
)
def test_a_circle_is_280_wide_with_rows_96_apart(centres):
    n = len(centres)
    size, drawn, lines = lines_of([Box("a")] * n, [(i, (i + 1) % n, 1) for i in range(n)], True)
    assert (size, drawn) == ((442, max(y for _, y in centres) + 40), centres)
    middles = np.add(centres, np.roll(centres, -1, axis=0)) / 2
    for (path, _, label), middle in zip(lines, middles, strict=True):
        assert label == pytest.approx(middle, abs=1)
        assert f"Q{middle[0]:.0f} {middle[1]:.0f} " in path


def test_an_arrow_that_skips_a_column_passes_below_its_box():
    boxes = [Box("a", column=column) for column in range(3)]
    assert lines_of(boxes, [(0, 2, 4), (0, 1, 4), (1, 2, 4)], False) == (
        (478, 106),
        [(61, 48), (239, 40), (417, 48)],
        [
            ("M121 52L179 77L299 77L357 52", 3.6, (157, 67)),
            ("M121 47L179 41", 3.6, (157, 34)),
            ("M299 41L357 47", 3.6, (321, 34)),
        ],
    )


def test_an_arrow_that_returns_runs_lower_and_loses_its_label_if_that_has_no_room():
    _, _, lines = lines_of([Box("a"), Box("b", column=1)], [(0, 1, 4), (1, 0, 1)], False)
    assert lines == [("M121 40L179 40", 3.6, (150, 31)), ("M179 49L121 49", 2.3, None)]


def test_columns_are_sorted_so_that_arrows_do_not_cross():
    boxes = [Box("a", column=i // 3) for i in range(9)]
    paths = [(0, 5, 7), (1, 3, 8), (2, 4, 6)]
    _, centres, _ = lines_of(boxes, [(*own, 1) for p in paths for own in pairwise(p)], False)
    assert sorted([centres[i][1] for i in own] for own in paths) == [[y] * 3 for y in (40, 98, 156)]


@pytest.mark.parametrize(("n", "accounts"), [(4, ["4", "3", "2", "1"]), (5, ["5", "4", "3", None])])
def test_a_column_has_four_boxes_with_the_busiest_first(n, accounts):
    weights = np.arange(1.0, n + 1)
    graph = graph_of([(0, i + 1) for i in range(n)], 1, "burst", "partners", weights)
    assert [(box.account, box.column) for box in graph.boxes[1:]] == [(a, 1) for a in accounts]
    assert [own.weight for own in graph.arrows] == ([4, 3, 2, 1] if n == 4 else [5, 4, 3, 3])


def test_an_outsider_that_sends_and_receives_stands_on_both_sides():
    graph = graph_of([(1, 0), (0, 1), (0, 0)], 1, "burst", "partners", np.array([1.0, 2, 3]))
    assert graph.boxes == (Box("1"), Box("0", column=1), Box("1", column=2))
    assert graph.arrows == (Arrow(0, 1, 1), Arrow(1, 1, 3), Arrow(1, 2, 2))


@pytest.mark.parametrize(("last", "sizes"), [(2, [4, 4, 4, 2]), (3, [3, 3, 3, 3])])
def test_columns_lose_a_box_each_if_they_would_have_over_fourteen(last, sizes):
    pairs = [(i, i + 4) for i in range(8)] + [(8 + i, 12 + i % last) for i in range(4)]
    graph = graph_of(pairs, 12 + last, "chain", "branching")
    assert np.bincount([box.column for box in graph.boxes]).tolist() == sizes


@pytest.mark.parametrize(
    ("n", "boxes"),
    [(7, [*"0123456"]), (8, [*"012", 2, *"567"]), (12, [*"012", 6, "9", "10", "11"])],
)
def test_a_chain_of_over_seven_is_folded_in_its_middle(n, boxes):
    graph = graph_of(list(pairwise(range(n))), n, "chain", "branching")
    assert [box.account or box.size for box in graph.boxes] == boxes


@pytest.mark.parametrize(("back", "is_circle"), [(14, False), (16, True)])
def test_a_group_stands_in_a_circle_if_over_15_percent_runs_back(back, is_circle):
    pairs, weights = [(0, 1), (1, 2), (2, 3), (3, 1)], np.array([44.0 - back, 28, 28, back])
    assert graph_of(pairs, 4, "group", "dense block", weights).is_circle == is_circle


@pytest.mark.parametrize(("back", "is_circle"), [(9, False), (11, True)])
def test_columns_need_an_account_that_sends_three_times_what_it_receives(back, is_circle):
    pairs, weights = [(0, 1), (1, 2), (2, 3), (3, 0)], np.array([30.0, 30, 30, back])
    assert graph_of(pairs, 4, "group", "dense block", weights).is_circle == is_circle


@pytest.mark.parametrize(("light", "n_arrows"), [(1, 4), (0.99, 3)])
def test_an_arrow_that_no_box_needs_must_carry_one_percent(light, n_arrows):
    pairs, weights = [(0, 1), (1, 2), (2, 0), (0, 2)], np.array([33, 33, 33, light])
    assert len(graph_of(pairs, 3, "group", "ring", weights).arrows) == n_arrows


def test_a_graph_has_fourteen_arrows_at_most_and_a_crowd_no_loop():
    pairs = [(a, b) for a in range(5) for b in range(5) if a != b]
    assert len(graph_of(pairs, 5, "group", "ring").arrows) == 14
    ring = graph_of([(i, (i + 1) % 10) for i in range(10)], 10, "group", "ring")
    assert (ring.boxes[-1], len(ring.arrows), ring.total) == (Box(None, 3), 8, 10)
