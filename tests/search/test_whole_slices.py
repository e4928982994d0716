"""The whole-slice test: its kernel against the twin, its level, and dependence."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tenseg._search import select_backend
from tenseg._search.calibrated import permutations, whole_slices
from tenseg._search.calibrated.change import Change
from tenseg._search.calibrated.whole_slices import WholeSlices, u_centred
from tenseg._tensor import Dense


def slices(X, alpha=0.01, share=0.1, period=1):
    return WholeSlices(Dense(X), X.min() < 0, alpha, share, 4, period, select_backend(None))


def noise(seed, n=300, coefficient=0.0):
    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).standard_normal((300, n)))


def shifted(X, size, start):
    """Every cell moves a little, up or down."""
    signs = np.random.default_rng(99).choice([-1, 1], (len(X), 1))
    return X + size * signs * (np.arange(X.shape[1]) >= start)


@given(st.integers(0, 10**6), st.integers(4, 40), st.integers(1, 20))
def test_the_kernel_equals_its_twin(core, seed, n, margin):
    rng = np.random.default_rng(seed)
    rows, orders = rng.standard_normal((n, 3)), rng.permuted(np.tile(np.arange(n), (5, 1)), axis=1)
    arguments = u_centred(rows @ rows.T), orders, min(margin, n // 2)
    ours, expected = core.largest_splits(*arguments), permutations.largest_splits(*arguments)
    np.testing.assert_allclose(ours, expected, atol=1e-12)


def test_the_binding_refuses_what_would_panic(core):
    with pytest.raises(ValueError, match="indices of slices"):
        core.largest_splits(np.eye(4), np.array([[0, 1, 2, -1]]), 1)
    with pytest.raises(ValueError, match="leave a split"):
        core.largest_splits(np.eye(4), np.array([[0, 1, 2, 3]]), 3)


def test_its_level_is_exact_whatever_the_tails():
    rng = np.random.default_rng(0)
    runs = [slices(rng.standard_cauchy((5, 20)), 0.2, 1.0).test(0, 20) for _ in range(300)]
    assert 0.12 < np.mean([run is not None for run in runs]) < 0.26


@pytest.mark.parametrize(("n", "start"), [(300, 137), (5000, 3211)])
def test_a_faint_change_in_every_cell_is_dated_within_its_pool(n, start):
    (change,) = slices(shifted(noise(0, n), 0.25, start)).search([])[0]
    assert change.split == pytest.approx(start, abs=1)
    assert change.interval[0] <= start <= change.interval[1] < change.interval[0] + 4
    assert change.p_value == pytest.approx(0.002, rel=0.01)


def test_autocorrelation_is_no_change_and_hides_no_step():
    assert [slices(noise(seed, coefficient=0.9)).search([])[0] for seed in range(5)] == [[]] * 5
    assert [c.split for c in slices(shifted(noise(0, coefficient=0.9), 3, 100)).search([])[0]] == [
        100
    ]


def test_swings_in_volume_are_no_change_and_hide_none():
    rng = np.random.default_rng(0)
    volume = np.exp(lfilter([1], [1, -0.9], rng.normal(0, 0.2, 300)))
    rates = np.ones((400, 300)) * volume
    assert slices(np.arcsinh(rng.poisson(rates))).search([])[0] == []
    (change,) = slices(
        np.arcsinh(rng.poisson(rates * np.exp(shifted(0 * rates, 0.2, 200))))
    ).search([])[0]
    assert change.split == pytest.approx(200, abs=3)


def test_pools_of_whole_cycles_cancel_a_cycle():
    X = shifted(noise(1, 336), 0.25, 200)
    X += np.random.default_rng(2).normal(0, 30, (300, 1)) * (np.arange(336) % 7 < 2)
    assert slices(X).search([])[0] == []
    (change,) = slices(X, period=7).search([])[0]
    assert change.split == pytest.approx(200, abs=7)


def test_a_vague_change_is_dated_again_and_a_sharp_one_is_left():
    test = slices(shifted(noise(0), 0.25, 137))
    assert test.refine([Change(150, (130, 160), 9.0)])[0].split == pytest.approx(137, abs=1)
    for change in Change(140, (139, 141), 9.0), Change(250, (240, 260), 9.0):
        assert test.refine([change]) == [change]


def test_several_changes_are_found_and_a_segment_has_a_share_by_its_length():
    X = shifted(noise(0), 0.4, 100) + shifted(np.zeros((300, 300)), 0.15, 200)[::-1]
    assert sorted(change.split for change in slices(X).search([])[0]) == [100, 200]
    # Half of the series has half of the share, and so needs twice as many permutations.
    orders, real = [], select_backend(None)
    counting = replace(
        real, largest_splits=lambda *given: orders.append(len(given[1])) or np.zeros(1)
    )
    replace(slices(X), backend=counting).test(0, 150)
    assert sum(orders) == 5 / (0.01 * 0.1 / 2)


def test_a_segment_beside_a_gradual_change_is_skipped():
    test = slices(shifted(noise(0), 0.4, 100))
    assert [change.split for change in test.search([Change(250, (250, 250), 9.0)])[0]] == [100]
    assert test.search([Change(250, (250, 250), 9.0, is_gradual=True)])[0] == []


def test_the_statistic_is_the_unbiased_squared_distance_between_the_sides():
    rows = noise(0, 9)[:5].T
    products = rows @ rows.T
    np.fill_diagonal(products, 0)
    for split, statistic in enumerate(permutations.split_statistics(u_centred(products))[1:-1], 2):
        m, k = split, 9 - split
        distance = products[:m, :m].sum() / (m * (m - 1)) + products[m:, m:].sum() / (k * (k - 1))
        distance -= 2 * products[:m, m:].mean()
        assert statistic == pytest.approx(distance * (m - 1) * (k - 1) / (2 * 8 * 7), abs=1e-7)


def test_autocorrelation_is_flagged_at_about_its_level_and_within_either_side():
    def is_flagged(X):
        return whole_slices.is_autocorrelated(u_centred(X.T @ X), 12)

    rng = np.random.default_rng(0)
    assert 2 <= sum(is_flagged(rng.standard_normal((100, 24))) for _ in range(300)) <= 15
    assert not is_flagged(shifted(noise(0, 24), 9, 12))
    for part in slice(0, 12), slice(12, 24):
        X = noise(0, 24)
        X[:, part] = noise(1, 12, 0.5)
        assert is_flagged(X)


def test_the_z_score_beyond_lags_ignores_anything_that_depends_on_the_lag_alone():
    X = shifted(noise(0, 16), 0.5, 6)
    products, lags = u_centred(X.T @ X), np.abs(np.subtract.outer(range(16), range(16)))
    z = whole_slices.z_beyond_lags(products, 6)
    assert whole_slices.z_beyond_lags(3 * products + 99 * np.cos(lags), 6) == pytest.approx(z, 1e-4)
    assert z > 3 > 0 > whole_slices.z_beyond_lags(-products, 6)


@pytest.mark.parametrize("n", [16, 64])
def test_the_z_score_beyond_lags_is_scaled_to_a_standard_one_with_64_pools(n):
    rng = np.random.default_rng(0)
    draws = (rng.standard_normal((200, n)) for _ in range(60))
    scores = [whole_slices.z_beyond_lags(u_centred(X.T @ X), n // 2) for X in draws]
    assert np.std(scores) == pytest.approx((n / 64) ** 0.25, rel=0.2)


def test_a_shorter_segment_needs_a_higher_z_score_under_autocorrelation(monkeypatch):
    test = slices(shifted(noise(0, coefficient=0.9), 3, 100), alpha=0.5)
    for z, expected in (5.24, [0, 0]), (5.26, [1, 0]), (5.26 + np.log(2) / 1.9, [1, 1]):
        monkeypatch.setattr(whole_slices, "z_beyond_lags", lambda *_, z=z: z)
        assert [test.test(0, end) is not None for end in (300, 150)] == expected


@pytest.mark.parametrize(("n", "is_found"), [(64, True), (66, False)])
def test_a_change_of_volume_alone_is_left_to_the_other_tests_unless_the_series_is_short(
    n, is_found
):
    X = abs(noise(0, 1)) * np.repeat([1, 2], n // 2)
    assert (slices(X, alpha=0.5).test(0, n) is not None) == is_found


def test_the_effect_of_volume_is_removed_even_if_it_is_not_in_proportion():
    volume = np.repeat([1, 2], 64) + noise(1, 128)[0] / 10
    X = 9 * abs(noise(0, 2)) @ [volume, volume**0.01] + 5 * abs(noise(2, 128))
    assert slices(X, alpha=0.1).test(0, 128) is None


@pytest.mark.parametrize(("n", "is_tested"), [(13, False), (14, True)])
def test_a_segment_needs_as_many_orders_as_alpha_needs_permutations(n, is_tested):
    """That is 5,000, and there are 2·C(13, 6) = 3,432 or 2·C(14, 7) = 6,864."""
    assert (slices(shifted(noise(0, n), 3, 7)).test(0, n) is not None) == is_tested


@pytest.mark.parametrize(
    ("change", "is_moved"),
    [
        (Change(140, (135, 143), 9.0), True),
        (Change(140, (135, 142), 9.0), False),
        (Change(145, (141, 149), 9.0), True),
        (Change(146, (141, 149), 9.0), False),
        (Change(140, (135, 143), 9.0, is_gradual=True), False),
    ],
)
def test_only_an_abrupt_change_that_is_vague_and_near_is_dated_again(change, is_moved):
    moved = replace(change, split=137, interval=(137, 137))
    assert slices(shifted(noise(0), 1, 137), 0.5).refine([change]) == [
        moved if is_moved else change
    ]


def test_slow_drift_under_noise_is_no_change():
    """Adjacent pools are barely more alike than others, but near ones are, taken together."""
    X = noise(0)[:100] + noise(1, coefficient=1)[:100] / 70
    assert slices(X, alpha=0.1).search([])[0] == []


def test_independent_slices_need_only_pass_the_permutations():
    test = slices(shifted(noise(0), 0.07, 150), alpha=0.1)
    products = test.permutable_products(np.arange(0, 301, 5))
    assert whole_slices.z_beyond_lags(products, 30) < whole_slices.LEAST_Z
    assert test.test(0, 300).split == pytest.approx(150, abs=25)


def test_likeness_of_adjacent_pools_alone_is_autocorrelation():
    X = lfilter([1, 0.4, -0.4], [1], noise(0, 40))
    assert whole_slices.is_autocorrelated(u_centred(X.T @ X), 20)


@pytest.mark.parametrize("guess", [10, 60])
def test_a_change_is_dated_sharply_even_from_a_poor_guess(guess):
    assert slices(shifted(noise(0, 64), 0.25, 40))._locate(np.arange(65), guess) == (40, (40, 40))
