"""The rules by which arrays are cut into runs, and periods into Dask's blocks."""

import numpy as np
import pytest

from tenseg._base.runs import balanced_cuts, bounded_runs, ragged_runs, run_starts


@pytest.mark.parametrize(
    ("arguments", "bounds"),
    [
        ((7, 3, 11), [(0, 3), (3, 6), (6, 7)]),
        ((4, 3, 6), [(0, 2), (2, 4)]),
        ((2, 50, 10), [(0, 1), (1, 2)]),
        ((0, 3, 10), []),
        ((70_000,), [(0, 65_536), (65_536, 70_000)]),
    ],
)
def test_a_bounded_run_has_as_many_whole_rows_as_fit(arguments, bounds):
    assert [(run.start, run.stop) for run in bounded_runs(*arguments)] == bounds


def test_ragged_runs_cover_every_row_once_and_none_is_empty():
    starts = np.array([0, 0, 3, 4, 17, 18], np.int32)
    assert ragged_runs(starts, 30, 4) == [(0, 3), (3, 4), (4, 6)]
    assert ragged_runs(starts, 30) == [(0, 6)]
    assert ragged_runs(starts[:2], 0, 4) == [(0, 2)]
    assert ragged_runs(starts[:0], 0, 4) == []


def test_balanced_cuts_follow_the_counts_and_not_the_periods():
    counts = np.array([1, 1, 1, 1, 1, 1, 1, 4, 4])
    assert balanced_cuts(counts, 1) == [0, 9]
    assert balanced_cuts(counts, 2) == [0, 7, 9]
    assert balanced_cuts(counts, 3) == [0, 4, 7, 9]
    assert balanced_cuts(np.array([100, 1, 1]), 3) == [0, 3]


def test_a_change_in_any_array_begins_a_run_of_equal_values():
    first, second = np.array([5, 5, 5, 2, 2]), np.array([0, 1, 1, 1, 1])
    assert run_starts(first).tolist() == [0, 3]
    assert run_starts(first, second).tolist() == [0, 1, 3]
