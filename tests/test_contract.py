"""What holds for both methods, both backends and every kind of input."""

import dataclasses
import pickle

import dask.array
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import tenseg

DAYS = pd.date_range("2024-01-01", periods=120)

FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X[::-1], 2, axis=-1)[::-1, ..., ::2],
    "big-endian": lambda X: X.astype(">f8"),
    "int8": lambda X: X.astype(np.int8),
    "float16": lambda X: X.astype(np.float16),
    "long double": lambda X: X.astype(np.longdouble),
    "lists": lambda X: X.tolist(),
    "unmasked": np.ma.masked_array,
    "tiny": lambda X: X * 5e-324,
    "small": lambda X: X * 3e-170,
    "thirds": lambda X: X / 3,
    "huge": lambda X: X * (1.7e308 / X.max()),
    "sparse": sparse.coo_array,
    "xarray": lambda X: xarray.DataArray(np.moveaxis(X, -1, 1), dims=["a", "time", "b", "c"]),
    "dask": lambda X: dask.array.from_array(X, chunks=(2, 5, 5, 50)),
}


@pytest.fixture(params=["calibrated", "published"])
def method(request):
    return request.param


@pytest.fixture
def detect(method, backend):
    def run(X, **options):
        options = {"rank": 2} | options if np.ndim(X) > 2 else options
        return tenseg.detect(X, method=method, backend=backend, **options)

    return run


def answer(result):
    extras = result.solution_path if result.intervals is None else result.intervals
    return result.change_points.tolist(), extras.tolist()


@pytest.fixture(scope="module")
def plain(counts):
    """Each method's answer on ``counts``. Every backend and form of input must give it."""
    methods = "calibrated", "published"
    return {name: answer(tenseg.detect(counts, method=name, rank=2)) for name in methods}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_answer_of_the_plain_array(detect, method, counts, plain, form):
    result = detect(FORMS[form](counts))
    assert answer(result) == plain[method]
    # The published method reports a shift in level twice.
    assert result.change_points.tolist() in ([70], [69, 70])
    assert result.explain(-1).top(0, 1).index[0] == 1


def test_events_give_the_answer_of_their_tensor_with_labels(detect, method, plain, export):
    result = detect(tenseg.read_events(export))
    assert answer(result) == plain[method]
    assert result.times.tolist() == DAYS[result.change_points].tolist()
    assert result.explain(-1).top("layer").index[0] == "BBB"


@pytest.mark.parametrize(
    ("kind", "times"),
    [
        (pa.timestamp("ns"), DAYS),
        (pa.timestamp("s", "CET"), DAYS.tz_localize("CET")),
        (pa.date32(), DAYS),
        (pa.duration("s"), DAYS - DAYS[0]),
    ],
)
def test_times_may_be_of_arrows_types(counts, tmp_path, kind, times):
    index = pd.Index(pd.arrays.ArrowExtensionArray(pa.array(times).cast(kind)))
    result = tenseg.detect(pd.Series(counts.sum(axis=(0, 1, 2)), index))
    result.save(tmp_path / "r.json")
    assert result.times.tolist() == tenseg.load_result(tmp_path / "r.json").times.tolist()
    assert result.times.tolist() == [times[70]]
    assert len(result.plot().lines) == 2


def test_booleans_are_zeros_and_ones(detect, counts):
    result = detect(counts > 0)
    assert answer(result) == answer(detect(1.0 * (counts > 0)))
    assert np.abs(result.change_points - 70).min() <= 1


def test_time_can_be_any_axis(detect, method, counts, plain):
    result = detect(np.moveaxis(counts, -1, 0), time_axis=0)
    assert answer(result) == plain[method]
    assert (result.time_axis, result.shape) == (0, counts.shape)


def test_an_array_that_looks_time_first_gets_a_warning(counts):
    X = np.moveaxis(np.tile(counts[1], (4, 4, 1)), -1, 0)
    with pytest.warns(tenseg.TensegWarning, match=r"shape \(120, 20, 20\).*time_axis=0"):
        tenseg.detect(X)
    assert tenseg.detect(X, time_axis=-1).shape == X.shape


def test_a_matrix_has_time_in_rows_and_its_columns_as_components(detect, counts):
    frame = pd.DataFrame(counts.sum(axis=(1, 2)).T, DAYS, list("abc"))
    result = detect(frame)
    np.testing.assert_array_equal(result.factors, frame)
    assert (
        answer(result)
        == answer(detect(frame.to_numpy()))
        == answer(detect(sparse.csr_array(frame.to_numpy())))
    )
    assert result.times[0] == DAYS[result.change_points[0]]
    assert result.explain(-1).top("column").index[0] == "b"
    assert answer(detect(frame["b"])) == answer(detect(frame[["b"]])) != ([], [])
    assert detect(frame, rank=2).factors.shape == (120, 2)


@pytest.mark.parametrize("decomposition", ["cp", "hosvd", "nonnegative"])
def test_dense_sparse_and_chunked_share_each_decomposition(detect, counts, decomposition):
    dense, *others = (
        detect(X, decomposition=decomposition)
        for X in (counts, sparse.coo_array(counts), FORMS["dask"](counts), counts * 1e9)
    )
    assert np.abs(dense.change_points - 70).min() <= 1
    for other in others:
        np.testing.assert_allclose(other.factors, dense.factors, atol=1e-6)
        assert answer(other) == answer(dense)


@pytest.mark.parametrize("decomposition", ["cp", "hosvd", "nonnegative"])
@pytest.mark.parametrize("level", ["zero", "constant", "repeated"])
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
def test_steady_data_has_no_change(detect, counts, decomposition, level, form):
    one = {"zero": 0, "constant": 0.1, "repeated": counts[..., 80:81] / 7}[level]
    result = detect(form(np.zeros((3, 5, 5, 101)) + one), rank=4, decomposition=decomposition)
    assert result.change_points.tolist() == []
    assert result.segments == [(0, 101)]
    assert result.to_frame().empty


@pytest.mark.parametrize(
    "X", [np.zeros((3, 4, 60)), np.ones((3, 4, 60)), np.ones((60, 2)), np.ones(60)]
)
def test_steady_data_has_no_change_by_default(method, X):
    assert tenseg.detect(X, method=method).change_points.tolist() == []


def test_empty_slices_a_dead_layer_and_a_high_rank(detect, counts):
    X = counts.copy()
    X[0], X[..., [0, 31, 119]] = 0, 0
    assert np.abs(detect(X, rank=7).change_points - 70).min() <= 1


def test_a_result_is_frozen_and_repeatable(detect, method, counts, plain, backend):
    result = detect(counts)
    assert result.backend == backend
    assert answer(pickle.loads(pickle.dumps(result))) == plain[method]
    assert "3 × 5 × 5 × 120" in str(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.change_points = []


def spoiled(X, value):
    X = X.astype(type(value))
    X[2, 3, 1, 41] = X[2, 4, 0, 7] = value
    return X


BAD = {
    "nan": (lambda X: spoiled(X, np.nan), {}, r"2 missing.*first at \(2, 3, 1, 41\)"),
    "inf": (lambda X: spoiled(X, -np.inf), {}, r"infinite.*first at \(2, 3, 1, 41\)"),
    "sparse nan": (lambda X: sparse.coo_array(spoiled(X, np.nan)), {}, r"first at \(2, 3, 1, 41\)"),
    "dask nan": (lambda X: FORMS["dask"](spoiled(X, np.nan)), {}, r"first at \(2, 3, 1, 41\)"),
    "matrix nan": (lambda X: spoiled(X, np.nan)[2, 3].T, {}, r"first at \(41, 1\)"),
    "masked": (
        lambda X: np.ma.masked_invalid(spoiled(X, np.nan)),
        {},
        r"2 masked.*\(2, 3, 1, 41\)",
    ),
    "complex": (lambda X: spoiled(X, 1j), {}, "complex"),
    "text": (lambda X: X.astype(str), {}, "real numbers"),
    "path": (lambda X: "transfers.csv", {}, "read_events"),
    "frame of events": (lambda X: pd.DataFrame({"to": ["a"] * 9}), {}, "'to'.*read_events"),
    "unsorted": (lambda X: pd.Series(X[0, 0, 0], DAYS[::-1]), {}, "out of order"),
    "unsorted xarray": (
        lambda X: xarray.DataArray(X[0, 0, 0], {"time": DAYS[::-1]}),
        {},
        "out of order",
    ),
    "unsorted dates": (lambda X: pd.Series(X[0, 0, 0], DAYS[::-1].date), {}, "out of order"),
    "scalar": (lambda X: 3.0, {}, "single value"),
    "ragged": (lambda X: [[1, 2], [3]], {}, "not an array"),
    "short": (lambda X: X[..., :2], {}, "too few times: 2"),
    "empty mode": (lambda X: X[:, :0], {}, "axis 1 is empty"),
    "no time": (lambda X: xarray.DataArray(X), {}, "which of .* is time"),
    "time axis": (np.asarray, {"time_axis": 4}, "time_axis must be"),
    "rank 0": (np.asarray, {"rank": 0}, "rank must be at least 1"),
    "rank 2.5": (np.asarray, {"rank": 2.5}, "rank must be an integer"),
    "rank text": (np.asarray, {"rank": "auto"}, "or 'normo'"),
    "rank high": (np.asarray, {"rank": 121}, "120 times"),
    "memory": (
        lambda X: np.ones((2, 2, 10**5)),
        {"rank": 5000},
        "streams of rank 5,000 would need",
    ),
    "decomposition": (np.asarray, {"decomposition": "svd"}, "decomposition must be one of"),
    "negative": (lambda X: -X, {"decomposition": "nonnegative"}, "no negative value"),
    "seed": (np.asarray, {"seed": -1}, "seed must be at least 0"),
    "backend": (np.asarray, {"backend": "c"}, "backend must be one of"),
    "method": (np.asarray, {"method": "best"}, "method must be one of"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_is_named(method, counts, case):
    make, options, message = BAD[case]
    with pytest.raises((ValueError, TypeError), match=message):
        tenseg.detect(make(counts), **{"method": method} | options)


@st.composite
def tensors(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = (*draw(st.lists(st.integers(1, 5), min_size=2, max_size=4)), draw(st.integers(40, 90)))
    levels = rng.choice([0, 0.1, 1, 9], (*shape[:-1], 3))
    X = rng.poisson(levels[..., np.sort(rng.integers(0, 3, shape[-1]))]).astype(float)
    return X * rng.standard_t(2, shape) if draw(st.booleans()) else X


@settings(max_examples=25)
@given(tensors(), st.floats(1e-200, 1e200), st.sampled_from([1, 2]))
def test_properties_of_any_tensor(method, X, scale, rank):
    def run(data, backend="rust"):
        return tenseg.detect(data, method=method, rank=rank, backend=backend).change_points.tolist()

    original, points = X.copy(), run(X)
    assert points == sorted(set(points))
    assert all(0 < point < X.shape[-1] for point in points)
    assert points == run(X, "python") == run(X * scale) == run(sparse.coo_array(X))
    np.testing.assert_array_equal(X, original)


def test_progress_goes_to_standard_error(method, counts, capsys):
    tenseg.detect(counts, method=method, rank=2, progress=True)
    out, err = capsys.readouterr()
    assert (out, "Searching" in err) == ("", True)
