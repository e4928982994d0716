"""The structure streams, against principal components that are computed directly."""

import dask.array
import numpy as np
import pytest
from scipy import sparse

from tenseg._streams import structure
from tenseg._streams.structure import Structure
from tenseg._tensor import as_labelled, tensor_of


def fit(X):
    tensor = tensor_of(as_labelled(X))
    return tensor, *Structure.fit(tensor, tensor.sum_to([0]), 0, 2)


def principal_components(X):
    grams = np.einsum("ikt,jkt->tij", X, X)
    traces = np.einsum("tii->t", grams).clip(1e-99)
    entries = grams[:, *np.triu_indices(len(X))] / traces[:, None]
    vectors, sizes, _ = np.linalg.svd((entries - entries.mean(axis=0)) / entries.std(axis=0))
    return vectors[:, :8] * sizes[:8]


def test_they_are_the_principal_components_of_each_slices_gram_matrix():
    X = np.random.default_rng(0).standard_normal((5, 7, 40)) * np.arange(1, 41)
    tensor, fitted, series, directions = fit(X)
    np.testing.assert_allclose(abs(series), abs(principal_components(X)), atol=1e-9)
    np.testing.assert_allclose(fitted.series(tensor), series, atol=1e-9)
    singular_vectors = np.linalg.svd(X.reshape(5, -1), full_matrices=False)[0]
    np.testing.assert_allclose(abs(directions), abs(singular_vectors[:, :2]), atol=1e-9)


@pytest.mark.parametrize(("length", "n_entries", "n_series"), [(1, 1, 0), (2, 3, 2), (25, 300, 8)])
def test_a_long_mode_is_projected_and_a_short_one_has_few_series(length, n_entries, n_series):
    """The trace is fixed, so a Gram matrix has one degree of freedom fewer than its entries."""
    fitted = fit(np.random.default_rng(0).standard_normal((length, 4, 30)))[1]
    assert fitted.loadings.shape == (n_entries, n_series)
    assert (fitted.basis is None) == (length < 25)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array, dask.array.from_array])
def test_the_empty_slices_of_a_long_series_take_one_gram_matrix(monkeypatch, form):
    X = np.random.default_rng(0).standard_normal((5, 7, 60)) * (np.arange(60) % 3 == 0)
    monkeypatch.setattr(structure, "_LONG", 60)
    tensor, _, series, _ = fit(form(X))
    np.testing.assert_allclose(abs(series), abs(principal_components(X)), atol=1e-9)
    assert structure._distinct_slices(tensor)[0].n_times == 21
