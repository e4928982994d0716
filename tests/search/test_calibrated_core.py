"""The Rust core of the calibrated search against its reference, and the test against counting."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from tenseg._search import select_backend
from tenseg._search.calibrated.dependence import inflation
from tenseg._search.calibrated.evidence import evidence
from tenseg._search.calibrated.plan import Plan
from tenseg._search.calibrated.ranks import follows_cycle, rank_scores
from tenseg._tensor import Series


@st.composite
def streams(draw):
    """Dense, sparse, tied, signed, copied and empty streams, with a step in some."""
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(10, 160))
    lift = np.where(np.arange(n) > rng.integers(n), draw(st.sampled_from([1, 3, 30])), 1)
    rows = [
        rng.standard_normal(n) + lift,
        rng.poisson(0.03 * lift),
        rng.poisson(0.5 * lift) > 0,
        rng.poisson(0.05, n) * rng.standard_normal(n),
        rng.integers(-1, 2, n),
        lift,
        np.zeros(n),
    ]
    return sparse.csr_array(np.array([*rows, rows[0]], float))


def both(matrix, period):
    series = Series.from_csr(matrix)
    cycle = period, follows_cycle(series, period)
    return [select_backend(name).rank_search(series, *cycle) for name in ("rust", "python")]


@given(streams(), st.sampled_from([1, 1, 2, 7]), st.integers(4, 20), st.integers(0, 3))
def test_block_correlations(matrix, period, size, first):
    chosen = first, matrix.shape[0] - first // 2
    ours, expected = (search.block_correlations(chosen, size) for search in both(matrix, period))
    np.testing.assert_array_equal(ours[:2], expected[:2])
    np.testing.assert_allclose(ours[2], expected[2], atol=1e-12)


@given(
    streams(),
    st.sampled_from([1, 1, 2, 7]),
    st.integers(1, 5),
    st.sampled_from([-np.inf, -8.0, 0.0]),
    st.data(),
)
def test_scan(matrix, period, min_size, floor, data):
    count, n = matrix.shape
    start = data.draw(st.integers(0, n // 3))
    end = data.draw(st.integers(n - n // 3, n))
    rng, plan = np.random.default_rng(n), Plan(n, min_size)
    adjustments = rng.choice([0, 0, 0.3, 0.9], (count, 4)) + np.array([0, 0, 0, 1])
    adjustments[rng.integers(count), 0] = np.inf
    tests = plan.splits(end - start) + plan.windows(end - start), plan.pairs(end - start)
    ours, expected = (
        s.scan(adjustments, (start, end), *tests, floor, 6) for s in both(matrix, period)
    )
    assert [found[1:] for found in ours] == [found[1:] for found in expected]
    np.testing.assert_allclose([f[0] for f in ours], [f[0] for f in expected], atol=2e-4)


@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.05, 0.3]), st.sampled_from([-6.0, 0.0, 5.0]))
def test_the_bounds_skip_no_window_that_passes_the_floor(seed, rate, floor):
    """Only Rust has the bounds. The streams have bursts and gaps of strengths around the floor."""
    rng, n, count = np.random.default_rng(seed), 240, 12
    rates = np.full((count, n), rate)
    for row in rates:
        first, length = rng.integers(n - 4), rng.choice([4, 10, 40, 120])
        row[first : first + length] *= rng.choice([0, 3, 10, 40])
    values = rng.poisson(rates) * rng.integers(1, rng.choice([2, 100]), rates.shape)
    adjustments = np.column_stack([np.zeros((count, 3)), rng.choice([1, 1.5], count)])
    windows = Plan(n, 4).splits(n) + Plan(n, 4).windows(n)
    ours, expected = (
        search.scan(adjustments, (0, n), windows, [], floor, count)
        for search in both(sparse.csr_array(values.astype(float)), 1)
    )
    assert [found[1:] for found in ours] == [found[1:] for found in expected]


@pytest.mark.parametrize(
    "values", [np.arange(22.0), np.repeat([0.0, 1, 2], [12, 6, 4]), np.r_[np.zeros(15), 1:8]]
)
def test_evidence_is_near_the_counted_chance(values):
    scores = rank_scores(values)
    sums = scores[list(itertools.combinations(range(22), 5))].sum(axis=1)
    for total in np.unique(sums[sums >= np.quantile(sums, 0.99)]):
        exact = -np.log(np.mean(sums >= total))
        assert exact - 1.5 < evidence(scores, 5, total) < exact + 0.5


def test_evidence_of_a_binary_stream_is_near_the_hypergeometric_tail():
    scores = rank_scores(1.0 * (np.arange(300) < 12))
    for inside in range(4, 11):
        exact = -stats.hypergeom.logsf(inside - 1, 300, 12, 10)
        total = inside * scores[0] + (10 - inside) * scores[-1]
        assert exact - 1.5 < evidence(scores, 10, total) <= exact + 1e-6


@pytest.mark.parametrize(("n", "min_size"), [(12, 4), (60, 1), (300, 4), (5000, 30)])
def test_the_tests_of_a_series_share_at_most_alpha(n, min_size):
    plan = Plan(n, min_size)

    def spent(length):
        slides = plan.splits(length) + plan.windows(length) + plan.pairs(length)
        return sum(
            2 * len(range(a, b + 1, step)) * math.exp(-cost) for _, a, b, step, cost in slides
        )

    assert 0.3 < spent(n) <= 1
    assert spent(n // 3) + spent(n - n // 3) <= 1


def test_inflation_is_the_variance_of_a_sum():
    lags = np.abs(np.subtract.outer(range(9), range(9)))
    correlations = np.where(lags, 0.3 * 0.7 ** (lags - 1.0), 1)
    assert inflation(9, 0.3, 0.7, 1.0) == pytest.approx(correlations.sum() / 9)


def test_the_binding_refuses_what_would_panic(core):
    layout = np.array([0, 2]), np.array([1, 3], np.int32), np.ones(2)
    with pytest.raises(ValueError, match="within the series"):
        core.RankSearch(*layout, 3, (1, np.zeros(1, bool)), 1)
    search, plain = (
        core.RankSearch(*layout, 8, (1, np.zeros(1, bool)), 1),
        np.array([[0.0, 0, 0, 1]]),
    )
    for window in (9, 0, 0, 1, 0.0), (8, 0, 0, 1, 0.0), (2, 0, 7, 1, 0.0), (2, 0, 3, 0, 0.0):
        with pytest.raises(ValueError, match="within the segment"):
            search.scan(plain, (0, 8), [window], [], 0.0, 1)
    with pytest.raises(ValueError, match="within the segment"):
        search.scan(plain, (2, 8), [(6, 0, 0, 1, 0.0)], [], 0.0, 1)
