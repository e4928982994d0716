"""The rule for what moved: its candidates, its windows, its significance levels and its sizes."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tenseg._result import moves
from tenseg._result.moves import Move, candidates, rule
from tenseg._result.moves.candidates import Candidates, Sample, parts_of, total_of
from tenseg._result.moves.sizes import sizes_of
from tenseg._result.moves.spread import spread_move
from tenseg._streams.activity import Activity
from tenseg._tensor import Dense, Series


def source(rows, split, number=1, count=None):
    rows = np.array(rows, float)
    return Candidates(number, 10 + np.arange(len(rows)), rows, count or len(rows), split)


def test_weeks_folds_and_levels():
    assert [moves.week_of(period) for period in (1, 2, 3, 7, 8)] == [7, 8, 9, 7, 8]
    folds = [moves.fold_of(levels) for levels in [(2, 6), (6, 2), (0, 3), (0, 0)]]
    assert folds == pytest.approx([math.log(3), math.log(3), math.log(50), 0])
    assert moves.typical_level(np.arange(13.0) ** 2, is_weekly=True) == 36
    squares = np.arange(14.0) ** 2
    assert moves.typical_level(squares, is_weekly=True) == squares.clip(4, 121).mean()
    assert moves.typical_level(np.array([0.0, 1, 3, 90]), is_weekly=False) == 2


@pytest.mark.parametrize(
    ("weekly", "nearest", "has_one_scale", "shorter", "expected"),
    [
        ("w", "n", True, 3, "n"),
        ("w", "n", True, 4, "w"),
        ("", "n", True, 4, "n"),
        ("w", "", False, 9, ""),
        ("w", "n", False, 9, "w"),
        ("", "n", False, 9, "n"),
        ("w", "nv", False, 9, "nv"),
    ],
)
def test_which_of_the_two_tests_speaks(weekly, nearest, has_one_scale, shorter, expected):
    """The moves w and v are between the weeks, and n is in a wider window."""

    def named(names):
        return [Move(0, ord(name), (0, 1), (7, 7), name != "n", 5, True) for name in names]

    found = moves.closest(lambda: named(weekly), lambda: named(nearest), has_one_scale, shorter)
    assert found == named(expected)


@pytest.mark.parametrize(
    ("n", "period", "is_gradual", "widths"),
    [
        (84, 1, False, [14, 28, 56, 84]),
        (83, 1, False, [14, 28, 83]),
        (60, 5, False, [20, 40, 60]),
        (84, 1, True, [84]),
    ],
)
def test_the_window_doubles_until_it_holds_the_segments(n, period, is_gradual, widths):
    for split in n, 20:
        asked, flat = [], [source(np.ones((1, n + 20)), split)]
        found = moves.nearest_moves(
            flat,
            False,
            period,
            is_gradual,
            more=lambda width, asked=asked: asked.append(width) or [],
        )
        assert (found, asked) == ([], widths)


@pytest.mark.parametrize("form", [np.asarray, Series.from_dense])
def test_only_rows_that_are_thrice_active_near_the_change_are_read(form, monkeypatch):
    rows = np.zeros((4, 12))
    rows[0, [0, 1, 2, 9]], rows[1, [1, 4, 8]], rows[3] = 1, 2, 3
    own = replace(source(rows, 5), rows=form(rows))
    keys, values = own.within(4)
    assert (keys.tolist(), values.tolist()) == ([11, 13], rows[[1, 3], 1:9].tolist())
    assert own.within(99)[1].tolist() == rows[[0, 1, 3]].tolist()
    for most, expected in (16, [11, 13]), (15, [11]), (1, [11]):
        monkeypatch.setattr(candidates, "_MOST_VALUES", most)
        assert own.within(4)[0].tolist() == expected


def test_the_parts_of_a_tensor_are_its_long_modes_and_its_cells_if_few(monkeypatch):
    X = np.zeros((2, 3, 12))
    X[1, 2], X[0, 1, 4:7], X[0, 0, [0, 1, 2, 9]] = 5, 1, 1

    def parts(**options):
        found = parts_of(Dense(X), 6, 3, **options)
        return [(each.source, each.keys.tolist(), each.count) for each in found]

    assert parts() == [(1, [0, 1], 2), (2, [1, 2], 3), (3, [1, 5], 6)]
    monkeypatch.setattr(candidates, "_FEW_CELLS", 2)
    assert parts(longer_than=2) == [(2, [1, 2], 3), (3, [1, 5], 6)]
    for time in 5, 6:
        X[1, 0] = np.arange(12) == time
        assert parts(longer_than=2) == [(2, [1, 2], 3)]


def test_a_rows_share_of_the_level_is_its_share_of_the_total_or_else_equal():
    rows = np.outer([1, 3, 60], [1, 2] * 10)
    parts = [total_of(rows.sum(axis=0) * 1.0, 12), source(rows, 12, count=8)]
    sample = Sample.of(parts, 5, True, 1, {(1, 11), (0, 12)})
    assert sample.shares == pytest.approx([1, 1 / 64, 3 / 64, 60 / 64])
    assert (sample.sources.tolist(), sample.split) == ([0, 1, 1, 1], 5)
    assert sample.is_known.tolist() == [False, False, True, False]
    assert (sample.values * sample.units[:, None])[1:].tolist() == rows[:, 7:17].tolist()
    assert Sample.of(parts, 5, False, 1, ()).shares.tolist() == [1, 1 / 8, 1 / 8, 1 / 8]


@pytest.mark.parametrize(("first", "width"), [(4, 0.1), (-4, 3)])
def test_levels_are_nearly_logarithms_unless_the_values_are_signed(first, width):
    row = np.array([first, 1, 2, 9.0])
    levels = np.arcsinh(row / (4 * width))
    levels = (levels - levels[0]) / levels.std()
    sample = Sample.of([source([row], 2)], 2, False, 1, ())
    assert sample.levels[0] == pytest.approx(levels)
    assert sample.least_variances == pytest.approx(
        [np.diff(np.sort(levels)).min() ** 2 / 12 + 1e-6], 1e-9
    )


def test_a_sparse_rows_variance_is_at_least_that_of_one_event():
    row = np.array([0.0, 4, 4, 4])
    sample = Sample.of([total_of(row, 2)], 2, True, 1, ())
    assert sample.least_variances == pytest.approx([sample.levels[0, 1] ** 2 / 6])


def test_a_side_shorter_than_the_cycle_is_compared_with_its_own_phases():
    sample = Sample.of([source([np.arange(1, 13)], 10)], 99, False, 5, ())
    sides = [(side * sample.units).tolist() for side in sample.sides(None)]
    assert sides == [[[1, 2, 6, 7]], [[11, 12]]]


@pytest.mark.parametrize(
    ("after", "p_value", "is_known", "expected"),
    [
        (15, 0.00099, False, True),
        (15, 0.00101, False, False),
        (15, 0.0051, False, None),
        (15, 0.0049, False, False),
        (20, 0.024, False, False),
        (20, 0.026, False, None),
        (15, 0.049, True, False),
        (15, 0.051, True, None),
        (5, 0.0001, False, None),
    ],
)
def test_the_levels_of_a_clear_move_and_of_any_other(
    monkeypatch, after, p_value, is_known, expected
):
    """Beside a row that is clear, so each has half of the level. Both t statistics are positive."""
    outcome = np.array([9.0, 3.0]), np.array([0, p_value])
    monkeypatch.setattr(rule, "compare_medians", lambda *_: outcome)
    rows = np.repeat([[1, 2], [10, after]], 14, axis=1)
    sample = Sample.of([source(rows, 14)], 14, False, 1, [(1, 11)] * is_known)
    first, *rest = moves.moves_between_weeks(sample, 7, scale=4)
    assert first == Move(1, 10, (4, 8), (7, 7), True, 9, True)
    assert [move.is_clear for move in rest] == ([] if expected is None else [expected])


@pytest.mark.parametrize(
    ("split", "is_gradual", "white", "drifting", "weeks", "lengths"),
    [
        (6, False, 0.049, 1, (0, 1), (6, 14)),
        (6, False, 0.051, 0, (99, 0), None),
        (7, False, 0, 0.0021, (12, 0), None),
        (7, False, 0, 0.0019, (0, 0.051), (7, 13)),
        (7, False, 0, 0.0019, (0, 0.049), (7, 7)),
        (7, False, 1, 1, (12.1, 0), (7, 7)),
        (7, True, 0.0019, 1, (99, 0), (7, 13)),
        (7, True, 0.0021, 0, (99, 0), None),
    ],
)
def test_what_makes_a_move_clear_in_a_window(
    monkeypatch, split, is_gradual, white, drifting, weeks, lengths
):
    monkeypatch.setattr(rule, "compare_means", lambda *_: np.array([[3], [white], [drifting]]))
    monkeypatch.setattr(rule, "compare_medians", lambda *_: np.array(weeks)[:, None])
    found = moves.nearest_moves(
        [source([1 + (np.arange(20) >= split)], split)], False, 1, is_gradual
    )
    assert [move.lengths for move in found] == ([lengths] if lengths else [])


def test_a_size_is_the_largest_shift_over_the_busier_sides_total():
    X = np.repeat([[10.0, 30, 30], [20, 20, 2]], 20, axis=1)[:, None]
    sizes = sizes_of(tensor := Dense(X), Activity.of_tensor(tensor), np.array([20, 40]), 1)
    assert sizes == pytest.approx([20 / 50, 18 / 50])


def test_a_columns_size_is_measured_against_itself():
    X = np.repeat([[1e6, 1.1e6], [8, 2]], 20, axis=1)
    sizes = sizes_of(Dense(X), Activity.of_columns(X.T), np.array([20]), 1)
    assert sizes == pytest.approx([0.75])


def test_a_spread_is_quoted_near_the_change_and_without_outliers():
    signs = np.tile([1.0, -1], 300)
    row = 50 + signs * np.repeat([3, 1, 4, 9], [188, 112, 112, 188])
    move = spread_move([source([signs, row], 300)], 1)
    assert (move.key, move.levels) == (11, pytest.approx((1, 4)))
    row[200] = 1e3
    expected = np.r_[signs[1:112], 5].std()
    assert spread_move([source([row], 300)], 1).levels == pytest.approx((expected, 4))
    assert spread_move([source([signs], 300)], 1) is None
