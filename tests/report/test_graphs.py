"""Graphs stay readable whatever the lead, and their arrows are true."""

import re
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenseg._case.graphs import Edges, folded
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
