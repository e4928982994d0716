"""matplotlib's plots: where each mark lands against the data, and what the axes say."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot

import tenseg
from tenseg._report import episode_plots, structure
from tenseg._report.axes import period_edges, time_axis
from tenseg._result.explanation.correlations import Correlations


@pytest.fixture(scope="module")
def result(counts):
    return tenseg.detect(counts)


@pytest.fixture
def ax():
    return pyplot.subplots()[1]


def texts(artists):
    return [own.get_text() for own in artists]


def heights(ax, line):
    """Each point's height, as a fraction of that of the axes."""
    return (line.get_transform() - ax.transAxes).transform(line.get_xydata())[:, 1]


def test_a_tensors_layers_share_one_axis_on_which_each_change_is_marked(result, counts, ax):
    assert result.plot(ax) is ax
    *layers, change = ax.lines
    np.testing.assert_array_equal([own.get_ydata() for own in layers], counts.sum(axis=(1, 2)))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time index", "total per period")
    assert (ax.get_xlim(), ax.get_ylim()[0], ax.get_yscale()) == ((0, 119), 0, "linear")
    legend = ax.get_legend()
    assert texts([legend.get_title(), *legend.get_texts()]) == ["entries of mode 0", "0", "1", "2"]
    assert (change.get_xdata(), change.get_linestyle(), ax.child_axes) == ([70, 70], "--", [])


def test_intervals_gradual_changes_and_numbers_that_would_run_together(result):
    points, gradual = np.array([20, 22, 24, 70]), np.array([False, True, False, False])
    intervals = np.column_stack([points - 1, points + 2])
    ax = replace(result, change_points=points, intervals=intervals, gradual=gradual).plot()
    assert [own.get_linestyle() for own in ax.lines[3:]] == ["--", ":", "--", "--"]
    assert [(own.get_x(), own.get_width()) for own in ax.patches] == [(p - 1, 3) for p in points]
    assert [(own.get_text(), own.xy[0]) for own in ax.texts] == [("0", 20), ("2", 24), ("3", 70)]


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({}, "events per day"),
        ({"weight": "amount", "layer": False}, "amount per day"),
        ({"weight": "amount", "binary": True}, "active edges per day"),
        ({"weight": "amount", "normalise": True}, "share per day"),
    ],
)
def test_series_in_one_unit_share_an_axis_that_names_it(export, options, label):
    ax = tenseg.detect(tenseg.read_events(export, end="2024-01-20", **options)).plot()
    assert (ax.get_ylabel(), ax.get_xlabel(), ax.child_axes) == (label, "", [])
    assert ax.get_xlim()[0] == dates.date2num(pd.Timestamp("2024-01-01"))


def test_each_tokens_amounts_have_an_axis_of_their_own(export):
    rows = export.assign(amount=np.where(export.token == "AAA", 1e18, 1))
    ax = tenseg.detect(tenseg.read_events(rows, weight="amount")).plot()
    labels = [f"{name}\namount per day" for name in ("AAA", "BBB", "Crédit")]
    assert [lane.get_ylabel() for lane in ax.child_axes] == labels
    assert (ax.yaxis.get_visible(), ax.get_legend().get_visible()) == (False, False)
    daily = rows.groupby(["token", rows.time.dt.floor("D")]).amount.sum().unstack().to_numpy()
    for i, (line, lane, amounts) in enumerate(zip(ax.lines, ax.child_axes, daily, strict=False)):
        assert lane.get_ylim() == (0, amounts.max())
        from_top = i + 0.88 - 0.76 * amounts / amounts.max()
        np.testing.assert_allclose(heights(ax, line), 1 - from_top / 3)


def test_each_column_fills_its_lane_whatever_its_unit():
    wave = np.tile([0.0, 1, 2, 1], 15)
    peak = np.r_[np.ones(30), 1e4, np.ones(29)]
    columns = {"$a$": 1000 + wave, "b": wave * 8e307, "c": peak, "d": wave * 0 - 3, "e": wave * 0}
    ax = tenseg.detect(pd.DataFrame(columns)).plot()
    ax.figure.canvas.draw()
    assert [(lane.get_ylabel(), texts(lane.get_yticklabels())) for lane in ax.child_axes] == [
        ("$a$", ["1,000", "1,002"]),
        ("b", ["0", "1.6e+308"]),
        ("c\nlog scale", ["0", "100", "10,000"]),
        ("d", ["-3"]),
        ("e", ["0"]),
    ]
    assert not ax.child_axes[0].yaxis.label.get_parse_math()
    shares = wave / 2, wave / 2, np.arcsinh(peak) / np.arcsinh(1e4), 0 * wave, 0 * wave
    for line, lane, own in zip(ax.lines, ax.child_axes, shares, strict=False):
        np.testing.assert_allclose(heights(lane, line), own, atol=1e-9)
        assert lane.get_yticks()[0] == lane.get_ylim()[0]


def test_a_callers_own_axes_keep_one_scale_and_a_legend(ax):
    result = tenseg.detect(pd.DataFrame({"a": np.arange(40.0) % 3, "b": 100 + np.arange(40) % 2}))
    assert result.plot(ax) is ax
    assert (ax.child_axes, ax.get_ylabel()) == ([], "value, each in its own unit")
    assert ax.get_ylim()[1] > 101
    legends = [own.get_legend() for own in (ax, result.plot())]
    shown = [(own.get_visible(), texts(own.get_texts())) for own in legends]
    assert shown == [(True, ["a", "b"]), (False, ["a", "b"])]


def test_a_wide_matrix_says_which_columns_are_drawn():
    ax = tenseg.detect(np.random.default_rng(0).normal(size=(40, 10))).plot()
    assert (ax.get_title("left"), ax.child_axes[7].get_ylabel()) == ("8 of 10 columns", "column 9")
    assert ax.figure.get_figheight() == pytest.approx(6.4)


@pytest.mark.parametrize(
    ("factor", "label"), [(1, "value"), (1e200, "value (× 2.0e+200)"), (1e-200, "(× 2.0e-200)")]
)
def test_one_series_is_divided_down_only_near_the_limits_of_floats(factor, label):
    ax = tenseg.detect(np.tile([-2.0, 1], 20) * factor).plot()
    assert (ax.get_ylabel().endswith(label), ax.get_legend()) == (True, None)
    assert ax.get_ylim()[0] < ax.lines[0].get_ydata()[0] == (-2 if factor == 1 else -1)


def test_a_spike_gets_a_triangle_and_a_log_scale(counts):
    X = np.tile(counts[..., :60], (3, 1, 1, 1))
    X[..., 30] *= 100
    ax = tenseg.detect(X).plot()
    assert (ax.collections[0].get_offsets().tolist(), ax.get_yscale()) == ([[30, 1]], "symlog")
    assert ax.yaxis.get_major_formatter()(1000) == "1,000"
    assert ax.get_legend().get_title().get_text().endswith(", the 8 busiest of 9")


@pytest.mark.parametrize(
    ("labels", "edges", "name"),
    [
        (None, [0, 1, 2, 3], "time index"),
        (pd.Index([10, 20, 25], name="block"), [10, 20, 25, 30], "block"),
        (pd.Index([10, 5, 25]), [0, 1, 2, 3], "time"),
    ],
)
def test_periods_lie_at_their_labels_if_those_ascend(ax, labels, edges, name):
    assert (period_edges(labels, 3, ax).tolist(), ax.get_xlabel()) == (edges, name)


def test_five_labels_that_are_text_are_written_out(ax):
    time_axis(pd.Index(list("abcdefghi")), 9, ax)
    assert (ax.get_xticks().tolist(), texts(ax.get_xticklabels())) == ([0, 2, 4, 6, 8], [*"acegi"])


def test_each_network_has_its_segments_edges_between_fixed_nodes():
    X = np.zeros((2, 4, 4, 40))
    X[0, 0, 1], X[1, 0, 2, :20], X[1, 3, 1, 20:] = 1, 4, 16
    result = tenseg.detect(X)
    axes = replace(result, change_points=np.array([20]), _cache={}).plot_networks()
    top, right, bottom, left = corners = [[0, 1], [1, 0], [0, -1], [-1, 0]]
    edges = [top, right], [top, right], [top, bottom], [left, right]
    for ax, edge, heaviness in zip(axes.flat, edges, [1, 1, 0.5, 1], strict=True):
        np.testing.assert_allclose(ax.lines[0].get_xydata(), corners, atol=1e-9)
        np.testing.assert_allclose(ax.collections[0].get_segments(), [edge], atol=1e-9)
        assert ax.collections[0].get_linewidths() == pytest.approx([0.3 + 1.7 * heaviness])
        assert [*ax.get_xlim(), *ax.get_ylim()] == pytest.approx([-1, 1, -1, 1], abs=0.1)
    assert [ax.get_title() for ax in axes.flat] == ["0\nto 19", "20\nto 39", "", ""]
    assert [ax.get_ylabel() for ax in axes.flat] == ["0", "", "1", ""]


def test_networks_that_cannot_be_drawn_are_refused(result, counts, ax):
    with pytest.raises(ValueError, match=r"same nodes in both modes, and the shape is \(3, 4,"):
        tenseg.detect(counts[:, :4]).plot_networks()
    with pytest.raises(ValueError, match="a grid of 3 layers × 2 segments"):
        result.plot_networks([ax])
    with pytest.raises(ValueError, match="61 segments are too many"):
        replace(result, change_points=np.arange(1, 61), _cache={}).plot_networks()


def test_the_path_and_normos_curve(result, counts):
    published = tenseg.detect(counts, method="published")
    path = {"solution_path": np.array([70, 30]), "criterion": np.array([10.0, 4, 6])}
    ax = replace(published, **path).plot_path()
    curve, chosen = ax.lines
    assert (curve.get_xydata().tolist(), chosen.get_xdata()) == ([[0, 0], [1, -6], [2, -4]], [1, 1])
    assert [(own.get_text(), own.xy) for own in ax.texts] == [("70", (1, -6)), ("30", (2, -4))]
    normo = published.normo
    curve, _, threshold = (ax := normo.plot()).lines
    np.testing.assert_array_equal(curve.get_data(), [normo.ranks, normo.redundancy])
    assert threshold.get_ydata() == [0.7, 0.7]
    assert texts(ax.get_legend().get_texts()) == [f"chosen: {normo.rank}", "redundant above 0.7"]
    with pytest.raises(ValueError, match="Only the published"):
        result.plot_path()


def test_correlations_are_drawn_on_scales_that_follow_them(result, monkeypatch):
    """The pairs are (a, b), (a, long) and (b, long)."""
    before, after, scores = np.array([[0.3, 0.1, -0.7], [0.4, 0.1, -0.8], [9, 0, 0]])
    clear = Correlations(1, pd.Index(["a", "b", "long"]), 3, True, before, after, scores, chance=5)
    monkeypatch.setattr(structure, "correlations_of", lambda _: [replace(clear, chance=10), clear])
    (row,) = result.plot_structure(0)
    assert [(ax.get_title(), ax.images[0].get_clim()) for ax in row] == [
        ("Before", (-0.8, 0.8)),
        ("After", (-0.8, 0.8)),
        ("After − before: 1 pair changed clearly", (-0.4, 0.4)),
    ]
    difference = [[np.nan, 0.1, 0], [0.1, np.nan, -0.1], [0, -0.1, np.nan]]
    np.testing.assert_allclose(row[2].images[0].get_array().filled(np.nan), difference)
    assert [ax.get_ylabel() for ax in row] == [
        "Entries of mode 1\nCorrelation cell by cell",
        "",
        "",
    ]
    assert texts(row[0].get_xticklabels()) == texts(row[0].get_yticklabels()) == [*clear.entries]
    assert row[0].get_xticklabels()[0].get_rotation() == 90


@pytest.mark.parametrize(("n", "step"), [(25, 1), (26, 2)])
def test_a_long_mode_names_every_second_entry(result, monkeypatch, n, step):
    zeros = np.zeros(n * (n - 1) // 2)
    found = Correlations(0, pd.RangeIndex(n), n, False, zeros, zeros, zeros, chance=5)
    monkeypatch.setattr(structure, "correlations_of", lambda _: [found])
    ax = result.plot_structure(0)[0, 0]
    assert texts(ax.get_xticklabels()) == [str(i) for i in ax.get_xticks()]
    assert (ax.get_xticks().tolist(), ax.images[0].get_clim()) == ([*range(0, n, step)], (-1, 1))
    assert ax.get_xticklabels()[0].get_rotation() == 0


def test_an_episodes_stems_stand_in_the_middle_of_their_periods(ax, sketch_of):
    episode_plots.activity(sketch_of([(0, 1)]), pd.Index(range(100, 160, 10)), 6, ax)
    outside, inside = (np.array(own.get_segments()).tolist() for own in ax.collections)
    assert outside == [[[105, 0], [105, 1]], [[145, 0], [145, 2]]]
    assert inside == [[[125, 0], [125, 8]], [[135, 0], [135, 6]]]
    assert (ax.patches[0].get_x(), ax.patches[0].get_width()) == (120, 20)
    assert (ax.get_xlim(), ax.get_ylim()[0], ax.get_ylabel()) == (
        (100, 160),
        0,
        "transfers per day",
    )


TOP, RIGHT, BOTTOM, LEFT = (0, 1), (1, 0), (0, -1), (-1, 0)


@pytest.mark.parametrize(
    ("arrows", "shape", "places"),
    [
        ([(0, 1), (1, 0)], (), [LEFT, RIGHT]),
        ([(0, 1), (1, 2), (2, 3), (3, 0)], (), [TOP, RIGHT, BOTTOM, LEFT]),
        ([(0, 1), (0, 2), (3, 0), (4, 0)], (), [(0, 0), TOP, RIGHT, BOTTOM, LEFT]),
        ([(0, 1), (0, 2)], (), [LEFT, (1, 1 / 3), (1, -1 / 3)]),
        ([(0, 1), (1, 2), (0, 2)], ("group", "scatter and gather"), [LEFT, (0, 0.7), RIGHT]),
        (
            [(4, 0), (4, 1), (0, 3), (1, 2)],
            ("chain", "branching"),
            [(0, -0.5), (0, 0.5), (1.3, 0.5), (1.3, -0.5), (-1.3, 0.2)],
        ),
    ],
    ids=["pair", "ring", "star", "fan", "relay", "chain"],
)
def test_an_episodes_accounts_stand_as_its_shape_suggests(ax, sketch_of, arrows, shape, places):
    episode_plots.graph(sketch_of(arrows, *shape), ax)
    np.testing.assert_allclose(ax.lines[0].get_xydata(), places, atol=1e-9)
    assert texts(ax.texts) == [f"n{i}" for i in range(len(places))]
    np.testing.assert_allclose([own.xy for own in ax.texts], places, atol=1e-9)
    for patch, (source, target) in zip(ax.patches, arrows, strict=True):
        ends = patch.get_path().vertices[[0, 2]]
        np.testing.assert_allclose(ends, [places[source], places[target]], atol=0.2)
        assert bool(patch.get_connectionstyle().rad) == ((target, source) in arrows)


def test_an_arrows_width_follows_its_transfers_and_a_self_trade_is_a_loop(ax, sketch_of):
    episode_plots.graph(sketch_of([(0, 1, 16), (1, 0, 1), (1, 1, 4)]), ax)
    assert [own.get_linewidth() for own in ax.patches] == [2.4, 0.9]
    loop, _ = ax.lines
    np.testing.assert_allclose(loop.get_xydata(), [[1, 0.12]], atol=1e-9)
    assert loop.get_markeredgewidth() == 1.4


def test_a_large_graph_names_only_its_hub_and_says_what_it_lacks(ax, sketch_of):
    episode_plots.graph(sketch_of([(i, 12) for i in range(12)], n_hidden=1000), ax)
    assert texts(ax.texts) == ["n12", "13 of the 1,013 accounts"]


def test_a_crowded_column_has_its_names_at_its_side_or_in_the_middle_none(ax, sketch_of):
    arrows = [(0, i) for i in range(1, 7)]
    episode_plots.graph(sketch_of(arrows), ax)
    assert [own.get_ha() for own in ax.texts] == ["center", *["left"] * 6]
    ax.clear()
    arrows += [(i, 7) for i in range(1, 7)]
    episode_plots.graph(sketch_of(arrows, "group", "scatter and gather"), ax)
    assert texts(ax.texts) == ["n0", "n7"]


@pytest.mark.parametrize(
    ("arrows", "shape"),
    [
        ([(i, (i + 1) % 12) for i in range(12)], ()),
        ([(0, i) for i in range(1, 12)], ()),
        (list(pairwise(range(6))), ("chain", "branching")),
    ],
    ids=["ring", "fan", "chain"],
)
def test_names_are_clear_of_each_other_and_close_to_their_nodes(sketch_of, arrows, shape):
    _, ax = pyplot.subplots(figsize=(4, 3.4))
    episode_plots.graph(episode := sketch_of(arrows, *shape), ax)
    ax.figure.draw_without_rendering()
    boxes = [own.get_window_extent() for own in ax.texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    nodes = ax.transData.transform(ax.lines[0].get_xydata())
    assert len(nodes) == len(episode.nodes)
    for box, node in zip(boxes, nodes, strict=True):
        assert (box.contains(*node), box.padded(12).contains(*node)) == (False, True)
        assert ax.bbox.contains(*node)
