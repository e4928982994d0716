"""The rank test's corrections, pruning and intervals."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

import tenseg
from tenseg._search import select_backend
from tenseg._search.calibrated import corrections, locate
from tenseg._search.calibrated.families import RankTest
from tenseg._search.calibrated.plan import Plan
from tenseg._search.calibrated.segment import prune
from tenseg._streams.family import Family, as_streams
from tenseg._tensor import Series


def noise(shape, coefficient=0.0, seed=0):
    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).standard_normal(shape), 0)


def rank_test_of(*matrices):
    families = [Family(str(i), as_streams(matrix)) for i, matrix in enumerate(matrices)]
    return RankTest(families, 1, select_backend(None))


def test_the_streams_shares_of_alpha_add_up_to_one():
    sizes = [("a", 2), ("a", 5), ("b", 1)]
    families = [Family(name, as_streams(noise((9, size)))) for name, size in sizes]
    shares = np.exp(-corrections.costs(families))
    assert shares == pytest.approx([1 / 8] * 2 + [1 / 20] * 5 + [1 / 2])


def test_a_segment_with_more_autocorrelation_gets_a_larger_correction():
    rank_test = rank_test_of(np.vstack([noise((600, 30)), noise((200, 30), 0.7, seed=1)]))
    calm, persistent = (
        np.median(rank_test.adjustments(*at)[:, 1]) for at in [(0, 600), (600, 800)]
    )
    assert calm < 0.25
    assert persistent == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize("of_total", [0.0, 0.8])
def test_autocorrelation_decays_as_its_root_or_as_the_totals(of_total):
    rank_test = rank_test_of(noise((2000, 1), of_total), noise((2000, 20), 0.25, seed=1))
    decay = np.median(rank_test.adjustments(0, 2000)[1:, 2])
    assert decay == pytest.approx(max(0.25**0.5, of_total), abs=0.07)


@pytest.mark.parametrize("burst", [1, 5])
def test_overdispersion_is_the_length_of_the_bursts(burst):
    active = np.repeat(np.random.default_rng(0).random((200, 1600 // burst)) < 0.1, burst, axis=1)
    family = Family("cells", Series.from_dense(1.0 * active), is_intermittent=True)
    assert corrections.overdispersion(family) == pytest.approx(burst, rel=0.15)


def test_pruning_drops_false_candidates_and_moves_the_true_one():
    rank_test = rank_test_of(noise((300, 1)) + 4.0 * (np.arange(300) >= 150)[:, None])
    changes = prune(rank_test, Plan(300, 4), 0.01, [40, 146, 220], set())
    assert [change.split for change in changes] == [150]


def test_a_reported_p_value_allows_for_the_rank_tests_share_of_alpha(monkeypatch):
    X = noise(200) + 1.6 * (np.arange(200) >= 100)
    (p_value,) = tenseg.detect(X).p_values
    monkeypatch.setattr("tenseg._methods.calibrated.RANK_SHARE", 0.05)
    assert tenseg.detect(X).p_values / p_value == pytest.approx([10])


def test_intervals_cover_a_faint_change():
    covered = []
    for seed in range(40):
        rank_test = rank_test_of(noise((300, 1), seed=seed) + (np.arange(300) >= 150)[:, None])
        (change,) = prune(rank_test, Plan(300, 4), 0.01, [150], set())
        covered.append(change.interval[0] <= 150 <= change.interval[1] and change.width < 60)
    assert sum(covered) >= 34


def test_a_time_is_left_out_of_its_own_sides_histogram():
    """Each time is alone in its bin, so no other time says which side it is on."""
    odds = locate._histogram_odds((np.arange(8) + 0.5) / 8, 4)
    assert odds == pytest.approx(np.repeat([math.log(4 / 5), math.log(5 / 4)], 4))


@pytest.mark.parametrize("rho", [0.0, 0.3, 0.6])
def test_the_correlation_is_nearly_unbiased_and_ignores_steps(rho):
    series = lfilter([1], [1, -rho], np.random.default_rng(0).standard_normal((600, 200)), axis=0)
    series[310:] += 100
    streams = as_streams(series)
    search = select_backend(None).rank_search(streams, 1, np.zeros(200, bool))
    estimates = corrections.Autocorrelation(Family("test", streams), search, 0).correlations
    assert np.median(estimates) == pytest.approx(rho, abs=0.05)
