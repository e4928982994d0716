import numpy as np
import pytest
import pywt

from tenseg._search import select_backend
from tenseg._search.calibrated.corrections import Autocorrelation
from tenseg._streams.family import Family, as_streams
from tenseg._streams.periodogram import haar_coefficients, periodograms
from tenseg._streams.stabilise import Stabiliser
from tenseg._tensor import Dense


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
    monkeypatch.setattr("tenseg._streams.periodogram._RUN", 100)
    monkeypatch.setattr("tenseg._streams.periodogram.LARGE", 100)
    np.testing.assert_allclose(periodograms(F, (1, 2)), expected)
    np.testing.assert_allclose(periodograms(F * [1, 1e-200], (1, 2))[:, 2::3], expected[:, 2::3])


def test_the_stabiliser_is_asinh():
    values = np.array([-1e9, -1, 0, 1e-12, 1e-4, 3, 1e100])
    np.testing.assert_allclose(Stabiliser(0.0, 2.0)(values), np.arcsinh(values / 2), rtol=1e-10)


@pytest.mark.parametrize("size", [1.0, 1e-200, 1e200])
def test_the_stabilisers_scale_is_the_geometric_mean_of_the_non_zeros(size):
    values = size * np.random.default_rng(0).lognormal(0, 3, (3, 37))
    values[:, ::5] = 0
    expected = np.exp(np.log(values[values > 0]).mean())
    assert Stabiliser.fit(Dense(values)).scale == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("rho", [0.0, 0.3, 0.6])
def test_the_correlation_is_nearly_unbiased_and_ignores_steps(rho):
    from scipy.signal import lfilter

    series = lfilter([1], [1, -rho], np.random.default_rng(0).standard_normal((600, 200)), axis=0)
    series[310:] += 100
    streams = as_streams(series)
    search = select_backend(None).rank_search(streams, 1, np.zeros(200, bool))
    estimates = Autocorrelation(Family("test", streams), search, 0).correlations
    assert np.median(estimates) == pytest.approx(rho, abs=0.05)
