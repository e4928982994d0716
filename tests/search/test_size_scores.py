"""The size test's formulas, on streams and steps that are built by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from tenseg._search import select_backend
from tenseg._search.calibrated import abrupt, jumps
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.jumps import Step, Stream
from tenseg._streams.activity import Group

BACKEND = select_backend(None)
NOISE = np.random.default_rng(0).standard_normal((100, 200))

#: Half of alpha, over the 193 splits of 200 times, in a stream whose own cost is 1.
COST = 1 + math.log(2 * 193)


def step(time, z=3.5, is_rise=True, z_as_end=None, n_moves=100):
    return Step(time, (time, time), is_rise, z, z_as_end or z, n_moves)


def stream(values, *steps, cost=1.0, **options):
    values = np.array(values, float)
    return Stream(values, values, list(steps), Group(values[None], **options), 0, cost)


def scores(own):
    return [(each.time, score) for each, score in abrupt.size_scores(own, 4)]


def t_tail(z, freedom):
    return pytest.approx(2 * stats.t.sf(z, freedom), rel=1e-9, abs=0)


def measured(rows, **options):
    """Each stream's step at time 100."""
    streams = jumps.measure([Group(np.array(rows, float))], 4, 1, BACKEND, **options)
    return [each for own in streams for each in own.steps if each.time == 100]


def test_a_steps_p_value_is_students_with_a_correction_for_the_times():
    ((_, score),) = scores(stream(np.repeat([1, 2], 100), step(100, z=5, z_as_end=6)))
    assert math.exp(-score - COST) == t_tail(5, 60)


@pytest.mark.parametrize(("stronger", "counted"), [(5, 5), (9, 6)])
@pytest.mark.parametrize("length", [4, 64])
def test_an_excursion_adds_up_its_ends_but_caps_the_stronger(stronger, counted, length):
    ends = step(50, z_as_end=4, n_moves=50), step(50 + length, is_rise=False, z_as_end=stronger)
    own = stream(np.repeat([1, 9, 1], [50, length, 150 - length]), *ends)
    _, (first, score), (last, same), _ = scores(own)
    assert (first, last, score) == (50, 50 + length, same)
    share = 1 / length / (1 / np.arange(4, 65)).sum()
    assert math.exp(-score - COST) * share == t_tail((4 + counted) / math.sqrt(2), 30)


@pytest.mark.parametrize(
    ("levels", "length", "is_excursion"),
    [
        ([1, 9, 5], 20, True),
        ([5, 9, 1], 20, True),
        ([9, 1, 9], 20, True),
        ([1, 9, 6], 20, False),
        ([6, 9, 1], 20, False),
        ([1, 1, 1], 20, False),
        ([1, 9, 1], 3, False),
        ([1, 9, 1], 65, False),
    ],
)
def test_an_excursion_comes_at_least_half_way_back_and_soon(levels, length, is_excursion):
    is_rise = levels[1] > levels[0]
    ends = step(50, is_rise=is_rise), step(50 + length, is_rise=not is_rise)
    own = stream(np.repeat(levels, [50, length, 150 - length]), *ends)
    assert len(scores(own)) == 2 + 2 * is_excursion


def silence(values, at):
    """The time and the evidence of the silence that a step marks, if any."""
    _, *others = scores(stream(values, at))
    return [(time, pytest.approx(score + COST)) for time, score in others]


def test_a_silence_is_weighed_against_the_longest_gap_on_its_better_side():
    values = np.ones(200)
    values[100:110] = values[60:63] = values[130] = 0
    expected = 10 / (1 + 2) * math.log(59)
    assert silence(values, step(100, 2.6, is_rise=False)) == [(100, expected)]
    # A step one slice from the edge of a silence takes its date.
    assert silence(values, step(111, 2.6)) == [(110, expected)]
    assert silence(values, step(112, 2.6)) == silence(values, step(63, 2.6)) == []


def test_the_time_before_a_launch_is_no_gap():
    values = np.repeat([0, 1, 0], [30, 40, 130])
    assert silence(values, step(70, 2.6, is_rise=False)) == [(70, 130 / 2 * math.log(40))]


def test_a_side_must_be_twice_as_long_as_the_silence():
    for n_active, evidence in (20, 10 / 2 * math.log(20)), (19, 10 / 12 * math.log(50)):
        values = np.repeat([1, 0, 1, 0, 1], [n_active, 10, 20, 10, 160 - n_active])
        assert silence(values, step(n_active, 2.6, is_rise=False)) == [(n_active, evidence)]


def test_a_shift_is_material_over_four_slices_or_eight():
    def is_material(after, least, is_temporary=False):
        own = stream([1] * 8 + after, least_shift=np.repeat([least, 99], 8))
        return own.is_material(8, is_temporary)

    for after in [11] * 4 + [1] * 4, [6] * 4 + [16] * 4:
        assert [is_material(after, least) for least in (10, 10.1)] == [True, False]
        assert [is_material(after, least, True) for least in (50, 50.1)] == [True, False]


@pytest.mark.parametrize("window", [(120, 0.15), (36, 0.25)])
def test_the_trimmed_deviation_is_close_and_errs_high(window):
    count, trim = window
    squares = np.sort(np.random.default_rng(0).normal(0, 3, (2000, count)) ** 2)
    kept = squares[:, : count - math.ceil(trim * count)].mean(axis=1)
    deviations = jumps._deviation(np.array([kept, np.full(2000, count)]), window)
    assert 1 < np.sqrt(np.mean(deviations**2)) / 3 < 1 + 2 / count


def test_a_jumps_z_score_is_in_its_own_standard_deviations():
    steps = measured(1000 + NOISE + 10 * (np.arange(200) >= 100))
    deviation = math.sqrt(2 * (8**2 + 4**2 + 2**2 + 1) / 15**2)
    assert np.median([each.z for each in steps]) == pytest.approx(10 / deviation, rel=0.04)
    assert {(each.is_rise, each.interval, each.n_moves) for each in steps} == {
        (True, (100, 100), 116)
    }


def test_the_other_end_of_an_excursion_is_not_noise():
    steps = measured(1000 + NOISE + 10 * (np.arange(200) // 20 == 5))
    deviation = math.sqrt(2 * (8**2 + 4**2 + 2**2 + 1) / 15**2)
    assert np.median([each.z_as_end for each in steps]) == pytest.approx(10 / deviation, rel=0.04)
    assert all(each.z < 0.95 * each.z_as_end for each in steps)


def test_empty_slices_do_not_pass_for_calm():
    (launch,) = measured([(1000 + NOISE[0]) * (np.arange(200) >= 100)])
    assert launch.n_moves == 58  # Half of the window of 120, less half of the 4 across the step.


@pytest.mark.parametrize(
    ("lowest", "ratio", "is_narrow"), [(-1, 1, True), (1, 1, False), (1, 9, True), (0, 9, False)]
)
def test_the_noisiest_narrow_window_serves_signed_streams_and_uneven_ones(lowest, ratio, is_narrow):
    times = np.arange(200)
    row = 1000 + NOISE[0] * np.where(abs(times - 100) < 16, ratio, 1) + 200 * (times >= 100)
    row[0] = lowest
    assert (measured([row])[0].n_moves <= 36) == is_narrow


def test_a_steps_interval_holds_the_splits_that_fit_nearly_as_well():
    levels = np.repeat([0.0, 0.5, 1], [20, 1, 20])
    # With moves of deviation d, each slice on the wrong side costs a log-likelihood of 1 / d².
    for cost, interval in (3.7, (20, 21)), (3.6, (19, 22)):
        assert jumps._place(levels, 20, cost**-0.5, 4) == (20, interval)
    assert jumps._place(levels, 22, 0.1, 4) == (21, (20, 21))


def test_measuring_in_batches_changes_nothing(monkeypatch):
    rows = NOISE[:5] + 9 * (np.arange(200) >= 100)
    expected = measured(rows)
    monkeypatch.setattr(jumps, "_BATCH", 400)
    assert measured(rows) == expected
    assert {own.row for own in jumps.measure([Group(rows)], 4, 1, BACKEND)} == set(range(5))


@pytest.mark.parametrize(
    ("second", "kept"),
    [
        (Change(24, (24, 24), 1), [Change(24, (24, 24), 1)]),
        (Change(23, (22, 23), 1), [Change(24, (22, 24), 1)]),
        (Change(17, (17, 18), 1), [Change(16, (16, 18), 1)]),
        (Change(37, (37, 37), 1), [Change(36, (36, 37), 1)]),
        (Change(22, (22, 22), 1), []),
    ],
)
def test_a_later_choice_gives_way_by_one_slice_or_is_dropped(second, kept):
    first = Change(20, (20, 20), 1)
    assert abrupt._apart([first, second], 4, 40) == sorted([first, *kept])


def splits(*groups, period=1):
    return [change.split for change in abrupt.find_abrupt(groups, 0.01, 0.4, 4, period, BACKEND)]


def test_of_two_close_steps_the_one_that_moves_more_activity_is_kept():
    times = np.arange(200)
    rows = np.array([1000 + 30 * NOISE[0] + 900 * (times >= 100), 9 + 90 * (times >= 102)])
    rows[1] += NOISE[1] / 10
    assert splits(Group(rows)) == [100]
    assert splits(Group(rows, has_own_units=True)) == [102]


def test_a_row_of_a_market_has_the_changes_that_it_would_have_alone():
    rows = (100 * np.exp(NOISE[:3] / 4) * np.repeat([[1, 1], [1, 9], [1, 1]], 100, axis=1)).round()
    found = abrupt.find_abrupt_by_row([rows], math.log(3), 0.01, 0.4, 4, 1, BACKEND)
    assert found == {1: abrupt.find_abrupt([Group(rows)], 0.01, 0.4, 4, 1, BACKEND)}
    assert [change.split for change in found[1]] == [100]


@pytest.mark.parametrize("age", [3, 4, 5])
def test_the_newest_step_counts_once_it_is_four_slices_old(age):
    rows = 1000 + NOISE[:2]
    rows[1, -age:] += 500
    score = abrupt.newest_score([Group(rows)], 0.1, 1, BACKEND)
    # The four highest of 200 are together at an end in 2 orders, and there are two streams.
    assert score == (
        pytest.approx(math.log(math.comb(200, 4) / 2 / 2 * 0.1)) if age == 4 else -np.inf
    )


def test_a_burst_of_noise_in_a_positive_stream_makes_no_steps():
    rows = 1000 + NOISE[:20].cumsum(axis=1) / 9 + NOISE[20:40] * np.repeat([1, 30, 1], [85, 30, 85])
    assert splits(Group(rows)) == []


def test_a_step_far_above_zero_is_not_lost_in_poisson_noise():
    assert splits(Group((1e4 + NOISE[:1] + 30 * (np.arange(200) // 7 == 10)).round())) == [70, 77]


def test_a_cycle_does_not_pass_for_runs():
    rng = np.random.default_rng(0)
    rows = rng.lognormal(0, 0.1, (20, 336)) * np.where(rng.random((20, 336)) < 0.07, 9, 1)
    assert splits(Group(rows * np.tile(np.repeat([1, 300], 12), 14)), period=24) == []


def test_a_step_is_credited_with_the_largest_shift_within_two_slices_of_it():
    """One of four streams has half of the credit that a total on its own would have."""
    own = stream(np.repeat([1, 17], 100), cost=math.log(4))
    assert [abrupt._priority(own, step(time))[0] for time in (97, 98, 102, 103)] == [7, 8, 8, 7]
