"""When a period closes, and which events are late or stray."""

import numpy as np
import pytest

from tenseg._watch.open_periods import OpenPeriods

EDGE = ("a", "b")


def fed(*periods, grace=0, history=3, edge=EDGE, pending=None):
    """The open periods after an event in each of ``periods``, and the runs that closed."""
    pending, closed = pending or OpenPeriods(grace, history), []
    for period in periods:
        for run in pending.add((period, edge, 1.0)):
            closed.append(run)
            for each in run:
                pending.open.pop(each, None)
    return pending, closed


def counts(pending):
    return pending.n_counted, pending.n_late, pending.n_stray, len(pending.waiting)


def test_the_history_closes_together_and_each_later_period_alone():
    assert fed(5, 6, 7)[1] == []
    assert fed(5, 6, 7, 8, 9)[1] == [range(5, 8), range(8, 9)]
    assert fed(5, 4, 6, 7, 8, grace=1)[1] == [range(4, 7)]


def test_only_the_last_200_periods_of_a_gap_are_closed():
    _, closed = fed(0, 1, 2, 3, 1000, 1000, 1000)
    assert [run.start for run in closed] == [0, 3, *range(800, 1000)]


@pytest.mark.parametrize(
    ("periods", "grace", "expected"),
    [
        ((0, 1), 0, (2, 0, 0, 0)),
        ((0, 2), 0, (1, 0, 0, 1)),
        ((0, 2), 1, (2, 0, 0, 0)),
        ((0, 9, 0), 0, (1, 0, 0, 2)),
        ((0, 9, 0, 0), 0, (3, 0, 1, 0)),
        ((0, 9, 0, 9), 0, (4, 0, 0, 0)),
        ((0, 9, 8, 8), 1, (4, 0, 0, 0)),
        ((0, 9, 7, 7), 1, (1, 0, 1, 2)),
        # The first one or two events are strays if those far after them are close together.
        ((0, 200, 200, 200), 0, (4, 0, 0, 0)),
        ((0, 201, 201, 201), 0, (3, 0, 1, 0)),
        ((0, 0, 201, 201, 201), 0, (3, 0, 2, 0)),
        ((0, 0, 0, 201, 201, 201), 0, (6, 0, 0, 0)),
        ((0, 1000, 1200, 1400), 0, (1, 0, 1, 2)),
        ((0, 1000, 1201, 1400), 0, (2, 0, 0, 2)),
        ((0, 40_000, 40_300, 40_400), 0, (1, 0, 1, 2)),
        ((0, 40_000, 40_300, 40_401), 0, (2, 0, 0, 2)),
        # While history is gathered, a jump back is judged too.
        ((500, 0, 0, 0), 0, (3, 0, 1, 0)),
        ((500, 0, 500, 500), 0, (3, 0, 1, 0)),
        ((500, 0, 200, 200), 0, (1, 0, 1, 2)),
        ((500, 0, 199, 200), 0, (1, 0, 1, 2)),
    ],
)
def test_counted_late_stray_and_waiting(periods, grace, expected):
    assert counts(fed(*periods, grace=grace, history=9999)[0]) == expected


def test_once_the_history_has_closed_a_far_earlier_event_is_only_late():
    assert counts(fed(1000, 1001, 1002, 1003, 0)[0]) == (4, 1, 0, 0)


def test_rows_further_back_than_the_history_are_refused():
    assert fed(9, 5, grace=1)[0].n_counted == 2
    with pytest.raises(ValueError, match="not in time order"):
        fed(9, 4, grace=1)


def test_a_filtered_row_moves_time_on_but_starts_nothing_and_is_never_counted():
    pending, _ = fed(0, edge=())
    fed(5, pending=pending)
    _, closed = fed(6, 7, 8, 2, 50, 8, 8, edge=(), pending=pending)
    assert (closed, counts(pending)) == ([range(5, 8)], (1, 0, 0, 0))


def test_the_workload_counts_the_periods_after_the_history():
    assert OpenPeriods(0, 3).workload(np.array([0, 1, 3, 4, 4, 10, 1000])) == (3 + 205, 5 + 200)
    assert fed(0, 1, 2, 3, 4)[0].workload(np.array([2, 7])) == (3, 2)
