import numpy as np
import pytest
import pywt

from tenseg._streams.periodogram import haar_coefficients, n_streams, periodograms


@pytest.mark.parametrize("scale", [1, 2, 3, 4])
def test_coefficients_agree_with_pywavelets_away_from_the_boundary(scale):
    x = np.random.default_rng(0).standard_normal(128)
    theirs = pywt.swt(x, "haar", level=scale)[0][1]
    np.testing.assert_allclose(haar_coefficients(x, scale), theirs[: 128 - 2**scale + 1])


def test_periodograms_follow_the_formula():
    F = np.random.default_rng(0).standard_normal((37, 2))
    F[:, 1] -= F[:, 0]
    w = (F[:-1] - F[1:])[2:]
    expected = np.abs([w[:, 0], w[:, 0] + w[:, 1], w[:, 1]]).T
    streams = periodograms(F, (1, 2))
    assert streams.shape == (34, 6)
    np.testing.assert_allclose(streams[:, :3], expected / np.sqrt(np.mean(expected**2, axis=0)))


def test_a_long_series_of_tiny_columns_has_the_same_periodograms(monkeypatch):
    F = np.random.default_rng(0).standard_normal((500, 2))
    expected = periodograms(F, (1, 2))
    monkeypatch.setattr("tenseg._base.runs.IN_CACHE", 100)
    monkeypatch.setattr("tenseg._streams.periodogram.LARGE", 100)
    np.testing.assert_allclose(periodograms(F, (1, 2)), expected)
    np.testing.assert_allclose(periodograms(F * [1, 1e-200], (1, 2))[:, 2::3], expected[:, 2::3])


def test_uncorrelated_columns_are_subtracted_whatever_their_means():
    F = np.array([[3, -1, -1, -1], [0, 1, 1, -2]]).T + np.array([5.0, -5.0])
    # The differences are (4, 0, 0) and (-1, 0, 3).
    assert periodograms(F)[:, 1] == pytest.approx(np.array([5, 0, 3]) / np.sqrt(34 / 3))


def test_rounding_is_not_scaled_up_to_a_signal():
    x = np.random.default_rng(0).standard_normal(20)
    streams = periodograms(np.column_stack([x, x * 3 / 3, 0.3 + 1e-16 * x]))
    assert streams.any(axis=0).tolist() == [True, False, True, True, True, False]
    assert n_streams(3) == 6 == n_streams(3, 2) / 2
