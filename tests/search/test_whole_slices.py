"""The whole-slice test: its kernel against the twin, its level, and dependence."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tenseg._search import select_backend
from tenseg._search.calibrated import permutations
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
