"""The warnings about how events fill the periods, each on either side of its threshold."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tenseg


@pytest.fixture
def notes(quietly):
    """The notes on events at some steps."""

    def run(*steps, **options):
        frame = pd.DataFrame({"step": np.concatenate(steps), "from": 1, "to": 2})
        return list(quietly(frame, **options).notes)

    return run


def test_periods_that_are_too_short_are_named_with_a_length_to_try(notes):
    assert notes(np.arange(0, 30_001, 10)) == [
        "Periods of 1 look too short for this data: there are 30,001, and 30,001 of them hold at "
        "most one event. A search for changes will be slow, and may find little. Try every='100' "
        "(--every 100)."
    ]
    assert notes(np.arange(0, 30_000, 10), every="100") == []


@pytest.mark.parametrize(
    ("n_periods", "n_with_two", "is_too_short"),
    [(20_000, 0, False), (20_001, 0, True), (20_004, 5001, False), (20_004, 5000, True)],
)
def test_only_very_many_sparse_periods_are_too_short(notes, n_periods, n_with_two, is_too_short):
    found = notes(np.arange(n_periods), np.arange(n_with_two))
    assert ["too short" in note for note in found] == [True] * is_too_short


def test_the_length_to_try_is_no_shorter_than_the_gaps_between_times(quietly):
    frame = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=30), "from": 1, "to": 2})
    (note,) = quietly(frame, every="1min").notes
    assert note.endswith("Try every='1D' (--every 1D).")


def test_a_command_warns_of_short_periods_before_it_searches(cli, write, monkeypatch):
    def stop(*_, **__):
        raise ValueError("The search began.")

    monkeypatch.setattr(tenseg, "detect", stop)
    path = write("t.csv", "time,from,to", *(f"2024-01-{day:02},a,b" for day in range(1, 31)))
    _, _, messages = cli("detect", path, "--every", "1min")
    assert messages.startswith("warning: Periods of 1min look too short")
    assert messages.rstrip().endswith("The search began.")


@pytest.mark.parametrize(
    ("n_others", "n_strays", "gap", "is_stray"),
    [
        (4, 1, 10, True),
        (4, 1, 9, False),  # A gap of under 10 periods.
        (3, 1, 10, False),  # Over a fifth of the events.
        (12, 3, 10, True),
        (20, 4, 20, False),  # Over three events, and over 1% of them.
        (396, 4, 400, True),
        (395, 4, 400, False),
        (29, 1, 15, True),  # A third of the 45 periods.
        (30, 1, 15, False),
    ],
)
def test_what_counts_as_a_stray(notes, n_others, n_strays, gap, is_stray):
    found = notes(np.arange(n_others), [n_others + gap] * n_strays)
    assert any("stray" in note for note in found) == is_stray


def test_strays_are_named_by_the_furthest_of_them(notes):
    assert notes([3, 5], np.arange(100, 120)) == [
        "The range is stretched by 94 empty periods to reach 2 stray events far before the rest, "
        "such as 3 (the frame, row 0). Set start= (--start) to leave that out."
    ]
    assert notes(np.arange(40), [1000, 1001], every=2) == [
        "The range is stretched by 480 empty periods to reach 2 stray events far after the rest, "
        "such as 1,001 (the frame, row 41). Set end= (--end) to leave that out."
    ]


@pytest.mark.parametrize(
    ("empty", "expected"),
    [
        (range(10, 13), None),
        (range(10, 14), "4 periods from 10"),
        ([5, *range(10, 16)], None),
        ([5, *range(10, 17)], "7 periods from 10"),
        (range(10, 31), None),  # Most of the 40 periods are empty.
    ],
)
def test_a_gap_is_announced_if_it_is_far_longer_than_any_other(notes, empty, expected):
    assert notes(np.setdiff1d(np.arange(40), empty)) == [
        f"There are no events at all in the {expected}. If part of the export is missing, that "
        "will show as a change."
    ] * bool(expected)


def test_partial_periods_are_named_with_their_events(notes):
    assert notes(np.arange(121, 579), every=100) == [
        "The first period looks partial: it starts at 100, and its first event is at 121. To "
        "leave it out, set start= (--start) to a time after that period.",
        "The last period looks partial: it starts at 500, and its last event is at 578. To leave "
        "it out, set end= (--end) to a time before that period.",
    ]
    assert notes(np.arange(120, 581), every=100) == []


@pytest.mark.parametrize(("as_late", "is_partial"), [(1, False), (50, False), (51, True)])
def test_a_late_start_is_no_surprise_if_a_neighbour_starts_as_late(notes, as_late, is_partial):
    steps = np.setdiff1d(np.arange(5, 600), 10 * as_late + np.arange(5))
    assert len(notes(steps, every=10)) == is_partial


@pytest.mark.parametrize(("every", "is_too_short"), [("1min", True), ("15min", False)])
def test_centra(real_data, every, is_too_short):
    with warnings.catch_warnings(action="always", record=True) as caught:
        tenseg.read_events(real_data / "tokens/centra.csv.gz", every=every)
    assert any("too short" in str(own.message) for own in caught) == is_too_short
