"""The geometry of the page's pictures, for cases small enough to work out by hand.

A chart's places are percentages, from the left and from the top.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tenseg._base.sentences import Sentence
from tenseg._case.model import Trace
from tenseg._report.page import charts
from tenseg._report.page.charts import Axis
from tenseg._report.scale import Scale, log_threshold
from tenseg._report.style import spaced


def test_periods_share_the_width_equally():
    axis = Axis(None, 10, 18)
    assert axis.edge(np.array([9, 10, 11, 18, 19])).tolist() == [0, 0, 12.5, 100, 100]
    assert (axis.middle(10), Axis(None, 0, 3).edge(1)) == (6.25, 33.33)


@pytest.mark.parametrize(
    ("labels", "most", "periods", "texts"),
    [
        (("2020-07", 40, "MS"), 7, [6, 18, 30], ["2021", "2022", "2023"]),
        (("2024-01-22", 80, "D"), 7, [10, 39, 70], ["Feb 2024", "Mar 2024", "Apr 2024"]),
        (("2024-01-30", 6, "D"), 3, [1, 3, 5], ["2024-01-31", "2024-02-02", "2024-02-04"]),
        (
            ("2024-01-01 01:00", 8, "h"),
            7,
            [0.5, 5.5],
            ["2024-01-01 01:00:00", "2024-01-01 06:00:00"],
        ),
    ],
)
def test_ticks_are_at_the_longest_unit_that_starts_three_times(labels, most, periods, texts):
    start, n, step = labels
    ticks = Axis(pd.date_range(start, periods=n, freq=step), 0, n).ticks(most)
    assert ticks == [(round(100 * t / n, 2), text) for t, text in zip(periods, texts, strict=True)]


@pytest.mark.parametrize(("n", "step"), [(7, 1), (8, 2), (14, 2), (15, 5), (36, 10), (300, 50)])
def test_numbered_periods_get_at_most_seven_round_ticks(n, step):
    assert [text for _, text in Axis(None, 0, n).ticks()] == [str(t) for t in range(0, n, step)]


def test_an_end_is_labelled_only_if_it_is_clear_of_the_changes_label():
    axis = Axis(None, 100, 200)
    assert axis.ticks_around(111) == [(11, "111"), (0, "100"), (100, "199")]
    assert axis.ticks_around(110) == [(10, "110"), (100, "199")]
    assert axis.ticks_around(195) == [(95, "195"), (0, "100")]


@pytest.mark.parametrize(
    ("values", "places", "ticks"),
    [
        ([5, 10], [50, 0], ["0", "10"]),
        ([6, 7, 10], [100, 75, 0], ["6", "10"]),
        ([-1, 0, 2], [100, 66.7, 0], ["-1", "2"]),
        ([0.5, 0.5], [0, 0], ["0", "0.5"]),
        ([0, 0], [100, 100], ["0"]),
        ([-1.5e308, 1.5e308], [100, 0], ["-1.5e+308", "1.5e+308"]),
        # asinh(1) and asinh(10,000) are 0.881 and 9.903.
        ([0, 1, 1, 1e4], [100, 91.1, 91.1, 0], ["0", "100", "10,000"]),
        ([0, 0.01, 0.01, 100], [100, 91.1, 91.1, 0], ["0", "1", "100"]),
    ],
)
def test_a_scale_starts_from_zero_unless_that_hides_the_variation(values, places, ticks):
    scale = Scale.of(values)
    assert (scale.place(values).tolist(), [text for _, text in scale.ticks()]) == (places, ticks)


@pytest.mark.parametrize(
    ("values", "threshold"),
    [
        ([0, 0, 30, 30, 600], None),
        ([0, 0, 30, 30, 601], 10),
        ([-1, 30, 30, 601], None),
        ([0.2] * 2 + [30] * 8 + [1000], 0.1),
        ([1, 1, 5e20], 1e8),
    ],
)
def test_a_scale_is_logarithmic_if_its_peak_dwarfs_its_median(values, threshold):
    assert log_threshold(np.array(values, float)) == threshold


def test_a_series_is_a_line_through_the_middles_of_its_periods():
    chart = charts.series(Axis(None, 0, 4), [0, 1, 3], [0, 8, 2])
    assert chart.line == "M12.5 100 37.5 0 87.5 75"
    assert chart.dots == "M12.5 100h0M37.5 0h0M87.5 75h0"
    dots = (charts.series(Axis(None, 0, n), range(n), [1] * n).dots for n in (70, 71))
    assert [own.count("M") for own in dots] == [70, 0]


def test_a_lane_of_a_long_series_has_few_points_but_keeps_its_extremes():
    series = np.random.default_rng(0).uniform(4, 6, 20_000)
    series[[777, 12_345]] = 9, 1
    (lane,) = charts.lanes(Axis(None, 0, 20_000), series[None])
    points = np.array(lane.line[1:].split(), float).reshape(-1, 2).tolist()
    assert len(points) < 1100
    assert [3.89, 0] in points
    assert [61.73, 88.9] in points


@pytest.mark.parametrize(
    ("summary", "marks"),
    [
        ({}, ""),
        ({"levels": (2, 10), "lengths": (1, 2)}, "M20 80H40M40 0H80"),
        # The means are 2 and 6, and the bands reach from 1 to 3 and from 2 to 10.
        (
            {"levels": (1, 4), "lengths": (1, 2), "is_spread": True},
            "M0 70H40M0 90H40M40 0H100M40 80H100",
        ),
    ],
)
def test_a_summarys_levels_lie_over_the_periods_that_they_are_of(summary, marks):
    trace = Trace(Sentence("x"), (10, 11, 12, 13, 14), (1, 3, 4, 8, 6), **summary)
    chart = charts.change(trace, None, 12)
    assert chart.marks == marks
    assert chart.line.startswith("M10 90 30 70 50 60" if marks else "M10 87.5 30 62.5 50 50")


def test_a_leads_stems_are_marked_within_its_window(sketch_of):
    chart = charts.activity(sketch_of([(0, 1)]), Axis(None, 0, 5))
    assert (chart.stems, chart.marks) == ("M10 87.5V100M90 75V100", "M50 0V100M70 25V100")
    level = replace(sketch_of([(0, 1)]), values=np.array([0.5, 0.6, 0.7, 0.8]))
    assert charts.activity(level, Axis(None, 0, 5)).scale == Scale(0, 0.8, None)


def test_a_sparkline_is_the_outline_of_its_bars():
    assert charts.sparkline([0, 0, 5, 5, 5, 20]) == "M0 20h2v-5h3v-15h1v20"
    assert charts.sparkline([3, 0]) == "M0 20v-3h1v3"


def test_a_label_needs_room_after_the_last_one_that_was_kept():
    assert spaced([0, 1, 2, 3, 5], 2) == [True, False, True, False, True]


def test_brief_numbers():
    texts = {9990: "9,990", 12_340: "12.3k", -250_000: "-250k", 999_700: "1M", 8.14e6: "8.14M"}
    texts |= {2e9: "2B", 1.234e12: "1.23e12"}
    assert {value: charts.brief(value) for value in texts} == texts
    assert [charts.brief(value, 1e6) for value in (-999_999, 1e6)] == ["-999,999", "1M"]
