import numpy as np
import pytest
import tensorly
from scipy import sparse
from tensorly.cp_tensor import CPTensor
from tensorly.decomposition import non_negative_parafac_hals, parafac, tucker

import tenseg
from tenseg._decomposition.cp import fit_cp, random_start
from tenseg._tensor import Dense
from tenseg._tensor.base import Block


def low_rank(shape, rank, noise, seed=0):
    rng = np.random.default_rng(seed)
    X = tensorly.cp_to_tensor((None, random_start(shape, rank, rng)))
    return X + noise * rng.standard_normal(shape)


@pytest.mark.parametrize("shape", [(7, 8, 30), (4, 5, 6, 30), (3, 4, 3, 4, 20)])
def test_cp_agrees_with_parafac_from_the_same_start(shape):
    X, start = low_rank(shape, 5, 1.0), random_start(shape, 3, np.random.default_rng(1))
    ours = fit_cp(Dense(X), start, tolerance=0)
    theirs = parafac(X, 3, n_iter_max=24, init=CPTensor((None, start)), tol=0)
    np.testing.assert_allclose(ours.to_tensorly().to_tensor(), theirs.to_tensor(), atol=1e-8)
    assert ours.residual == pytest.approx(
        np.linalg.norm(X - theirs.to_tensor()) / np.linalg.norm(X)
    )


@pytest.mark.parametrize(("noise", "tolerance"), [(1.0, 1e-4), (1e-6, 1e-9)])
@pytest.mark.parametrize("run", [2**17, 8 * 9 * 16])
def test_float32_sweeps_agree_with_float64_and_give_way_to_it(monkeypatch, noise, tolerance, run):
    X = low_rank((8, 9, 50), 3, noise)
    start = random_start(X.shape, 3, np.random.default_rng(1))
    exact = tenseg.decompose(X, rank=3, start=start)
    monkeypatch.setattr("tenseg._tensor.dense.LARGE", 1)
    monkeypatch.setattr("tenseg._tensor.dense._RUN", run)
    np.testing.assert_allclose(
        tenseg.decompose(X, rank=3, start=start).time_factors, exact.time_factors, atol=tolerance
    )


def test_nonnegative_fits_as_well_as_tensorlys_own_loop():
    rng = np.random.default_rng(0)
    X = tensorly.cp_to_tensor(
        (None, [rng.gamma(0.5, size=(n, 3)) for n in (8, 9, 40)])
    ) + rng.random((8, 9, 40))
    ours = tenseg.decompose(X, rank=3, decomposition="nonnegative")
    theirs = non_negative_parafac_hals(X, 3, n_iter_max=24, init="random", random_state=0)
    assert all((factor >= 0).all() for factor in ours.factors)
    assert ours.residual < 1.05 * np.linalg.norm(X - theirs.to_tensor()) / np.linalg.norm(X)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("max_gram", [2048, 10])
def test_hosvd_agrees_with_a_direct_svd(monkeypatch, form, max_gram):
    monkeypatch.setattr(Block, "MAX_GRAM", max_gram)
    X = low_rank((4, 5, 6, 40), 5, 1.0)
    vectors, values, _ = np.linalg.svd(X.reshape(-1, 40).T)
    ours = tenseg.decompose(form(X), rank=4, decomposition="hosvd")
    np.testing.assert_allclose(np.abs(ours.time_factors.T @ vectors[:, :4]), np.eye(4), atol=1e-8)
    np.testing.assert_allclose(ours.weights, values[:4])


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize(
    "fit", [lambda X: parafac(X, 2, random_state=0), lambda X: tucker(X, [2] * 4)]
)
def test_a_decomposition_fitted_with_tensorly(counts, fit, axis):
    X = np.moveaxis(counts, -1, axis)
    fitted = fit(X)
    result = tenseg.detect(X, method="published", decomposition=fitted, time_axis=axis)
    np.testing.assert_array_equal(result.factors, fitted.factors[axis])
    assert tenseg.detect(X, decomposition=fitted, time_axis=axis).change_points.tolist() == [70]
    with pytest.raises(ValueError, match="of a tensor of shape"):
        tenseg.detect(counts[..., :100], decomposition=fitted)
    with pytest.raises(ValueError, match="has rank 2"):
        tenseg.detect(X, decomposition=fitted, time_axis=axis, rank=3)


@pytest.mark.parametrize("search", ["exhaustive", "binary"])
@pytest.mark.parametrize("shape", [(12, 13, 40), (1, 2, 12, 13, 40)])
def test_normo_finds_the_rank(shape, search):
    found = tenseg.normo(low_rank(shape, 4, 0.1), max_rank=9, search=search)
    assert found.rank == 4
    np.testing.assert_array_equal(found.redundancy > 0.7, found.ranks > 4)


def test_normo_says_when_nothing_is_redundant():
    with pytest.warns(tenseg.TensegWarning, match="up to rank 3"):
        assert tenseg.normo(low_rank((12, 13, 40), 6, 0.1), max_rank=3).rank == 3


@pytest.mark.parametrize("name", ["rank10-1.npy", "rank10-2.npy"])
def test_normo_on_its_authors_tensors(real_data, name):
    X = np.load(real_data / "normo" / name)
    assert [tenseg.normo(X, seed=seed).rank for seed in range(5)] == [10] * 5


def test_the_scales_of_a_fitted_models_columns_do_not_matter(counts):
    fitted = parafac(counts, 3, random_state=0, n_iter_max=10)
    scaled = CPTensor((None, [*fitted.factors[:-1], fitted.factors[-1] * [1, 1e3, 1e-3]]))
    first, second = (
        tenseg.detect(counts, method="published", decomposition=each) for each in (fitted, scaled)
    )
    assert first.solution_path.tolist() == second.solution_path.tolist()
    np.testing.assert_allclose(first.criterion, second.criterion)
