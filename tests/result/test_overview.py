"""What a result keeps of the data for its plots."""

import numpy as np
import pytest
import xarray

import tenseg
from tenseg._result.overview import summarise
from tenseg._result.sketch import sketch
from tenseg._tensor import as_labelled


def test_the_busiest_layers_are_kept_in_their_order():
    rates = np.array([1, 0.01, 1, 1, 1, 0.01, 1, 1, 1, 1]).reshape(-1, 1, 1, 1)
    X = np.random.default_rng(0).poisson(rates, (10, 4, 4, 30))
    overview = summarise(as_labelled(X), [(0, 30)])
    assert overview.layers == tuple("02346789")
    np.testing.assert_array_equal(overview.activity, np.delete(X, [1, 5], 0).sum(axis=(1, 2)))


def test_the_nodes_are_the_busiest_of_the_layers_that_are_kept():
    """Layer 8 is left out, and its 110 accounts are busier than any of the others'."""
    X = np.zeros((9, 120, 120, 4))
    X[:8, 118, 119, 0] = X[8, :110, :110] = 1
    overview = summarise(as_labelled(X), [(0, 4)], preferred=list(range(8)))
    drawn = [(layer, overview.nodes[i], overview.nodes[j]) for _, layer, i, j in overview.edges]
    assert drawn == [(layer, "118", "119") for layer in range(8)]


def test_an_edges_size_is_its_mean_in_its_segment(counts):
    overview = summarise(as_labelled(counts), [(0, 70), (70, 120)])
    means = np.array([side.mean(axis=-1) for side in np.split(counts, [70], axis=-1)])
    assert len(overview.edges) == means.size
    assert overview.sizes == pytest.approx(means[tuple(overview.edges.T)])


def test_a_long_episodes_sketch_keeps_its_peak():
    X = np.zeros((5, 5, 20_000))
    X[[0, 1, 2], [1, 2, 0], 9000:9100] = 1
    X[0, 1, 9047] = 4
    kept = sketch(tenseg.episodes(X, kind="group")[0])
    assert len(kept.periods) < 10
    assert (kept.periods[kept.values.argmax()], kept.values.max()) == (9047, 6)


def test_a_network_without_layers_has_one_called_all_and_its_200_busiest_edges():
    X = np.arange(225.0).reshape(15, 15, 1) * [1, -3]
    overview = summarise(as_labelled(X * 2.0**100, time_axis=-1), [(0, 2)])
    assert (overview.layers, overview.nodes) == (("all",), tuple(map(str, range(15))))
    assert (overview.activity / 2.0**100).tolist() == [[25_200, -75_600]]
    assert (overview.sizes / 2.0**100).tolist() == list(range(50, 450, 2))
    assert overview.edges[0].tolist() == [0, 0, 1, 10]


@pytest.mark.parametrize(("targets", "n_nodes"), [("abc", 3), ("abd", 0), ("ab", 0)])
def test_only_the_same_labels_at_both_ends_make_a_network(targets, n_nodes):
    labels = {"from": list("abc"), "to": list(targets), "time": range(4)}
    overview = summarise(as_labelled(xarray.DataArray(1.0, labels, list(labels))), [(0, 4)])
    assert (len(overview.nodes), len(overview.layers)) == (n_nodes, 1 if n_nodes else 3)


def test_a_sketch_has_the_graph_and_the_sums_of_its_episode():
    X = np.zeros((5, 5, 200))
    X[[0, 1, 2], [1, 2, 0], 90:100] = [[3], [2], [1]]
    X[0, 1, 10] = 1
    kept = sketch(tenseg.episodes(X, kind="group")[0])
    assert (kept.start, kept.end, kept.n_nodes, kept.n_edges) == (90, 100, 3, 3)
    arrows = {(kept.nodes[i], kept.nodes[j], count) for i, j, count in kept.arrows}
    assert arrows == {("0", "1", 30), ("1", "2", 20), ("2", "0", 10)}
    assert (kept.edges[0], kept.sums.tolist()) == ("0 → 1", [[30, 1], [20, 0], [10, 0]])
    assert kept.periods.tolist() == [10, *range(90, 100)]
    assert not kept.has_amounts
