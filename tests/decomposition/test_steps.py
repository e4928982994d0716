"""The steps of the decompositions: starts, stopping, NORMO's measure, and the checks of options."""

from types import SimpleNamespace

import numpy as np
import pytest
import tensorly
from scipy import sparse

import tenseg
from tenseg._decomposition import hosvd, normo
from tenseg._decomposition.cp import fit_cp, random_start
from tenseg._decomposition.model import hold_repeats
from tenseg._tensor import Dense, as_labelled, tensor_of


def tensor_from(shape, weights, noise=0.0):
    rng = np.random.default_rng(0)
    factors = random_start(shape, len(weights), rng)
    X = tensorly.cp_to_tensor((np.array(weights, float), factors))
    return X + noise * rng.standard_normal(shape), factors


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("max_exact", [30, 29])
@pytest.mark.parametrize(("noise", "n_found"), [(0, 2), (0.1, 3)])
def test_the_leading_directions_are_singular_vectors(monkeypatch, form, max_exact, noise, n_found):
    """Each has the sign that makes its sum of cubes positive."""
    monkeypatch.setattr(hosvd, "MAX_EXACT", max_exact)
    monkeypatch.setattr(hosvd, "_RUN", 7)
    X, _ = tensor_from((4, 30, 20), [1, 3], noise)
    tensor = tensor_of(as_labelled(form(X)))
    found = hosvd.leading_directions(tensor, tensor.sum_to([1]), 1, 3)
    vectors = np.linalg.svd(tensorly.unfold(X, 1))[0][:, :2]
    assert found.shape == (30, n_found)
    vectors *= np.sign((vectors**3).sum(axis=0))
    np.testing.assert_allclose(found[:, :2], vectors, atol=1e-3)


def test_a_tensor_of_zeros_has_one_direction():
    assert hosvd.gram_directions(np.zeros((4, 4)), 3).tolist() == [[0.5]] * 4


def test_a_start_fills_a_short_mode_with_mixtures_of_its_directions():
    X, _ = tensor_from((3, 5, 8), [1, 1])
    first, second, times = hosvd.singular_start(Dense(X), [np.eye(3, 2), np.eye(5)], 4)
    np.testing.assert_array_equal(first[:, :2], np.eye(3, 2))
    np.testing.assert_array_equal(second, np.eye(5, 4))
    assert (first[:2, 2:].all(), first[2].any()) == (True, False)
    np.testing.assert_allclose(times, np.einsum("ijt,ir,jr->tr", X, first, second))


def test_hosvd_has_zeros_beyond_the_datas_rank_and_knows_its_residual():
    X = np.diag([4.0, 3, 0, 0])[None]
    one, three = (tenseg.decompose(X, rank=rank, decomposition="hosvd") for rank in (1, 3))
    assert repr(one) == "Decomposition(kind='hosvd', rank=1, residual=0.6)"
    assert (three.weights.tolist(), three.residual) == ([4, 3, 0], 0)
    np.testing.assert_array_equal(three.time_factors, np.eye(4, 3) * [1, 1, 0])
    with pytest.raises(ValueError, match="Only a CP decomposition converts"):
        one.to_tensorly()


def test_a_slice_that_repeats_but_for_rounding_gets_the_same_row():
    projections = 1e9 * np.array([[1], [1 + 1e-14], [1 + 1e-12], [1 + 1e-12], [0], [0]])
    assert hold_repeats(np.arange(6), projections).tolist() == [0, 0, 2, 2, 4, 4]


def test_cp_stops_at_the_first_sweep_that_gains_less_than_the_tolerance():
    X, _ = tensor_from((5, 6, 20), [1, 1, 1], 0.5)
    start = random_start(X.shape, 3, np.random.default_rng(1))
    residuals = [fit_cp(Dense(X), start, n, 0).residual for n in range(1, 24)]
    last = np.flatnonzero(-np.diff(residuals) < 1e-5)[0] + 1
    assert fit_cp(Dense(X), start).residual == residuals[last] > residuals[-1]


@pytest.mark.parametrize("unit", [1, 2.0**200])
def test_a_rank_above_the_datas_fits_exactly_and_in_its_units(unit):
    X, _ = tensor_from((3, 4, 10), [unit])
    fit = tenseg.decompose(X, rank=3)
    np.testing.assert_allclose(fit.to_tensorly().to_tensor() / unit, X / unit, atol=1e-6)


def test_redundancy_is_the_mean_absolute_correlation_over_the_modes_longer_than_two():
    X, factors = tensor_from((2, 3, 9, 12), [1, 1])
    expected = np.mean([abs(np.corrcoef(factor.T)[0, 1]) for factor in factors[1:]])
    found = tenseg.normo(X, threshold=0.99)
    assert (found.rank, found.ranks.tolist(), found.threshold) == (2, [1, 2, 3], 0.99)
    assert found.redundancy == pytest.approx([0, expected, 1], abs=1e-3)
    assert tenseg.normo(X, threshold=expected - 0.01).rank == 1


def test_constant_columns_are_redundant_with_each_other_and_with_no_other():
    columns = np.array([[1, -1, 1], [1, -1, 0], [1, -1, 0], [1, -1, 0]]) / [2, 2, 1]
    assert normo._pairs([columns]).tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("search", "tried"), [("exhaustive", [2, 3, 4, 5, 6]), ("binary", [5, 7, 6])]
)
def test_the_ranks_that_each_search_tries(monkeypatch, search, tried):
    fitted = []

    def fit(tensor, rank, *_):
        fitted.append(rank)
        return None, 0.7 if rank <= 5 else 0.71

    monkeypatch.setattr(normo, "_settled_fit", fit)
    found = tenseg.normo(np.ones((3, 3, 9)), search=search)
    assert (found.rank, fitted, found.ranks.tolist()) == (5, tried, sorted([1, *tried]))
    # No rank of 2 × 2 × 9 is above 4, so reaching that is no cause for a warning.
    assert tenseg.normo(np.ones((2, 2, 9)), max_rank=4, search=search).rank == 4


def test_a_restart_finds_the_component_that_a_fit_missed():
    X, factors = tensor_from((8, 9, 20), [5, 1])
    first = [factor[:, :1] for factor in factors]
    fit = tenseg.Decomposition("cp", tuple(first), np.array([5.0]))
    missed = normo._missed_component(Dense(X), fit, np.random.default_rng(0))
    for column, factor in zip(missed, factors, strict=True):
        assert abs(column @ factor[:, 1]) == pytest.approx(np.linalg.norm(factor[:, 1]))


ONES = np.ones((2, 3, 40))


@pytest.mark.parametrize(
    ("function", "X", "options", "message"),
    [
        (tenseg.normo, np.ones((2, 2, 2)), {}, "a mode longer than 2"),
        (tenseg.normo, ONES, {"max_rank": 0}, "max_rank must be at least 1"),
        (tenseg.normo, ONES, {"threshold": 1.5}, "threshold must"),
        (tenseg.normo, ONES, {"search": "all"}, "search must be one of"),
        (tenseg.decompose, ONES, {"rank": 1, "start": [np.ones((2, 1))]}, r"\(3, 1\), \(40, 1\)"),
        (
            tenseg.decompose,
            ONES,
            {"rank": 1, "start": [np.full((n, 1), np.inf) for n in ONES.shape]},
            "must hold finite matrices",
        ),
        (
            tenseg.detect,
            ONES,
            {"decomposition": SimpleNamespace(factors=[np.full((n, 1), 1j) for n in ONES.shape])},
            "missing, infinite or complex",
        ),
    ],
)
def test_bad_options_are_named(function, X, options, message):
    with pytest.raises(ValueError, match=message):
        function(X, **options)


def test_hosvd_says_that_it_uses_no_start():
    start = [np.ones((length, 1)) for length in ONES.shape]
    with pytest.warns(tenseg.TensegWarning, match="start was not used"):
        tenseg.decompose(ONES, rank=1, decomposition="hosvd", start=start)
