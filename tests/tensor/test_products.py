"""The Rust kernels of a sparse tensor's products against their NumPy twins."""

from functools import partial

import numpy as np
import pytest
from dask.dataframe import from_pandas
from hypothesis import given
from hypothesis import strategies as st

import tenseg
from tenseg._tensor import Dense, Series, products
from tenseg._tensor.gather import as_sparse


@st.composite
def tensors(draw):
    """A sparse tensor of two to four modes, which may be empty, and a random generator."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = [*draw(st.lists(st.integers(1, 6), min_size=1, max_size=3)), draw(st.integers(2, 90))]
    density = draw(st.sampled_from([0, 0.05, 0.5, 1]))
    return as_sparse(Dense(rng.standard_normal(shape) * (rng.random(shape) < density))), rng


def assert_twins(core, name, *arguments):
    ours, expected = (getattr(module, name)(*arguments) for module in (core, products))
    np.testing.assert_allclose(ours, expected, atol=1e-9, strict=True)


@given(tensors(), st.integers(1, 17) | st.integers(24, 33))
def test_contract(core, drawn, rank):
    tensor, rng = drawn
    coords = [np.ascontiguousarray(index, np.int64) for index in tensor.coords]
    factors = [rng.standard_normal((length, rank)) for length in tensor.shape]
    for mode in range(len(factors)):
        assert_twins(core, "contract", tensor.rows.arrays, coords, factors, mode, 2)


@given(tensors(), st.integers(1, 9))
def test_gram_times(core, drawn, width):
    tensor, rng = drawn
    vectors = rng.standard_normal((tensor.n_times, width))
    assert_twins(core, "gram_times", tensor.rows.arrays, vectors)


@given(tensors(), st.integers(0, 9))
def test_slice_grams(core, drawn, width):
    tensor, rng = drawn
    starts = np.sort([0, *rng.integers(len(tensor.rows) + 1, size=2), len(tensor.rows)])
    basis = rng.standard_normal((tensor.n_times, width)) if width else None
    assert_twins(core, "slice_grams", tensor.rows.arrays, starts, basis)


@given(tensors(), st.integers(2, 9))
def test_pooled_gram(core, drawn, n_edges):
    tensor, rng = drawn
    edges = np.sort(rng.permutation(tensor.n_times + 1)[:n_edges])
    assert_twins(core, "pooled_gram", tensor.rows.arrays, edges, 2)


def test_a_large_tensor_is_divided_alike_for_any_number_of_threads(core):
    rng = np.random.default_rng(0)
    series = Series.from_dense(rng.standard_normal((3001, 100))).arrays
    factors = [rng.standard_normal((length, 5)) for length in (3001, 100)]
    for name, arguments in [
        ("contract", (series, [np.arange(3001)], factors, 1)),
        ("pooled_gram", (series, np.array([0, 30, 100]))),
    ]:
        assert_twins(core, name, *arguments, 3)
        np.testing.assert_array_equal(*(getattr(core, name)(*arguments, n) for n in (1, 3)))


def test_the_binding_refuses_what_would_panic(core):
    series, factors = Series.from_dense(np.ones((2, 3))).arrays, [np.ones((2, 1)), np.ones((3, 1))]
    with pytest.raises(ValueError, match="every cell needs a position"):
        core.contract(series, [np.array([0])], factors, 0, 1)
    late, long = (series[0], series[1] + 1, *series[2:]), (series[0] + 1, *series[1:])
    for mode in 0, 1:
        for bad, cells in (series, [0, 2]), (series, [0, -1]), (late, [0, 1]), (long, [0, 1]):
            with pytest.raises(ValueError, match="out of range"):
                core.contract(bad, [np.array(cells)], factors, mode, 1)
    with pytest.raises(ValueError, match="within its width"):
        core.pooled_gram((*series[:3], 2), np.array([0, 2]), 1)
    with pytest.raises(ValueError, match="must match the fibres"):
        core.gram_times(series, np.ones((2, 1)))
    with pytest.raises(ValueError, match="share out the fibres"):
        core.slice_grams(series, np.array([0, 3]), None)
    with pytest.raises(ValueError, match="ascend within the series"):
        core.pooled_gram(series, np.array([0, 4]), 1)


@pytest.mark.parametrize("form", [lambda frame: frame, partial(from_pandas, npartitions=2)])
def test_the_python_backend_calls_no_rust(core, export, monkeypatch, form):
    monkeypatch.setenv("TENSEG_BACKEND", "rust")
    events = tenseg.read_events(form(export))
    for name in "contract", "gram_times", "slice_grams", "pooled_gram":
        monkeypatch.delattr(core, name)
    assert tenseg.detect(events, backend="python").change_points.tolist() == [70]
    with pytest.raises(AttributeError, match="slice_grams"):
        tenseg.detect(events, backend="rust")
