"""Each kind of tensor against the formulas on a plain array."""

import pickle

import dask.array
import numpy as np
import pytest
from scipy import sparse

from tenseg._monitor.window import appended
from tenseg._tensor import Series, as_labelled, dense, products, tensor_of
from tenseg._tensor import sparse as sparse_module
from tenseg._tensor.gather import as_sparse

rng = np.random.default_rng(0)
X = rng.standard_normal((3, 4, 5, 17)) * (rng.random((3, 4, 5, 17)) < 0.3)
X[..., [0, 8]], X[1] = 0, 0
FACTORS = [rng.standard_normal((length, 2)) for length in X.shape]


@pytest.fixture(
    params=[
        np.asarray,
        np.asfortranarray,
        sparse.coo_array,
        lambda X: dask.array.from_array(X, chunks=(3, 4, 5, 3)),
    ]
)
def tensor(request, small_pieces):
    return tensor_of(as_labelled(request.param(X)))


@pytest.fixture
def small_pieces(monkeypatch):
    """Take the paths that are meant for large tensors."""
    monkeypatch.setattr(dense, "_RUN", 130)
    monkeypatch.setattr("tenseg._base.runs.IN_CACHE", 30)
    monkeypatch.setattr(products, "_RUN", 7)
    for name in "_RUN", "_LARGE":
        monkeypatch.setattr(sparse_module, name, 7)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_contractions(tensor):
    close(tensor.project(FACTORS[:3]), np.einsum("ijkt,ir,jr,kr->tr", X, *FACTORS[:3]))
    expected = np.einsum("ijkt,ir,kr,tr->jr", X, FACTORS[0], *FACTORS[2:])
    close(tensor.collapse(FACTORS[3]).contract(1, FACTORS[:3]), expected)
    close(tensor.contractions(FACTORS[3])(1, FACTORS[:3]), expected)
    close(tensor.time_gram(), np.einsum("ijks,ijkt->st", X, X))
    close(tensor.energy, np.sum(X**2))


@pytest.mark.parametrize("mode", range(3))
def test_gram_matrices(tensor, mode):
    moved = np.moveaxis(X, mode, 0)
    grams, basis = np.einsum("aikt,bikt->tab", moved, moved), FACTORS[mode]
    close(tensor.mode_gram(mode), grams.sum(axis=0))
    close(tensor.mode_gram(mode, basis), grams.sum(axis=0) @ basis)
    close(tensor.mode_gram_operator(mode)(basis.copy()), grams.sum(axis=0) @ basis)
    close(tensor.slice_grams(mode), grams[:, *np.triu_indices(len(basis))])
    close(tensor.slice_grams(mode, basis), (basis.T @ grams @ basis)[:, *np.triu_indices(2)])


def test_pooled_slices(tensor):
    pools = np.stack([X[..., a:b].sum(axis=-1).ravel() for a, b in [(1, 2), (2, 10), (10, 16)]])
    close(tensor.pooled_gram(np.array([1, 2, 10, 16])), pools @ pools.T)


def test_cuts_and_sums(tensor):
    keys = np.array([59, 0, 25, 7])
    close(tensor.series(keys).to_dense(), X.reshape(60, 17)[keys])
    np.testing.assert_allclose(
        tensor.at(np.array([0, 3, 9])).slice_sums(np.abs), tensor.slice_sums(np.abs)[:, [0, 3, 9]]
    )
    part = tensor.between(2, 10).transform(np.abs).sum_to([0, 2])
    close(part.series(np.arange(15)).to_dense(), np.abs(X[..., 2:10]).sum(axis=1).reshape(15, 8))
    close(tensor.slice_sums(np.abs), [np.abs(X).sum(axis=(0, 1, 2))])
    close(tensor.total(lambda values: np.abs(values).sum(keepdims=True)), [np.abs(X).sum()])
    assert tensor.value_range() == (X.min(), X.max())


def test_sums_to_each_mode(tensor):
    for mode, summed in enumerate(tensor.sums_to_modes()):
        expected = np.moveaxis(X, mode, 0).sum(axis=(1, 2))
        close(summed.series(np.arange(len(expected))).to_dense(), expected)


@pytest.mark.parametrize("keep", [None, 3])
def test_sums_to_long_sparse_modes_hold_the_busiest_entries(small_pieces, keep):
    rng = np.random.default_rng(1)
    ledger = rng.random((20, 30, 200)) * (rng.random((20, 30, 200)) < 0.004)
    for mode, summed in enumerate(as_sparse(dense.Dense(ledger)).sums_to_modes(keep)):
        expected = ledger.sum(axis=1 - mode)
        busiest = np.argsort(-expected.sum(axis=1))[:keep]
        close(summed.series(busiest).to_dense(), expected[busiest])


@pytest.mark.parametrize("time_first", [False, True])
def test_a_block_is_sent_to_a_worker_whole_and_in_its_layout(time_first):
    block = dense.Dense(X).transform(np.asarray) if time_first else dense.Dense(X)
    copied = pickle.loads(pickle.dumps(block))
    assert copied.array.strides == block.array.strides
    close(copied.array, X)
    close(pickle.loads(pickle.dumps(as_sparse(block))).time_gram(), block.time_gram())


def test_a_sliding_window_holds_the_latest_slices(tensor):
    window = as_sparse(tensor.between(0, 3))
    for time in range(3, 17):
        window = appended(window, as_sparse(tensor.between(time, time + 1)), 6)
        expected = X[..., max(time - 5, 0) : time + 1].reshape(60, -1)
        close(window.series(np.arange(60)).to_dense(), expected)
        assert len(window.rows) == expected.any(axis=1).sum()


def test_repeated_entries_add_and_the_input_is_untouched():
    entries = sparse.coo_array(([1.0, 2.0, 0.0], ([1, 1, 0], [0, 0, 0], [2, 2, 1])), (2, 1, 3))
    assert as_labelled(entries).to_dense().tolist() == [[[0, 0, 0]], [[0, 0, 3]]]
    assert entries.data.tolist() == [1, 2, 0]


@pytest.mark.parametrize("n_entries", [2, 20])
def test_the_totals_of_a_few_entries_or_of_many(n_entries):
    ledger = X.reshape(20, 3, 17)
    entries = np.arange(20)[::-1][:n_entries]
    for tensor in dense.Dense(ledger), as_sparse(dense.Dense(ledger)):
        close(tensor.entry_totals(0, entries).to_dense(), ledger.sum(axis=1)[entries])


def test_a_table_has_a_row_for_each_function_and_weight(tensor):
    table = tensor.collapse(FACTORS[3], np.abs, np.square).apply(lambda table: table)
    expected = np.hstack([f(X).reshape(60, 17) @ FACTORS[3] for f in (np.abs, np.square)])
    close(table.values.T, expected[table.keys])
    assert not np.delete(expected, table.keys, axis=0).any()


@pytest.mark.parametrize(
    ("largest", "scale"),
    [
        (2.0**58, 1),
        (2.0**59, 2.0**59),
        (-3 * 2.0**70, 2.0**71),
        (2.0**-60, 1),
        (2.0**-61, 2.0**-61),
    ],
)
def test_only_extreme_values_are_rescaled_and_by_a_power_of_two(largest, scale):
    tensor = dense.Dense(np.array([[0, largest]]))
    assert tensor.safe_scale() == scale
    assert tensor.rescaled().array.tolist() == [[0, largest / scale]]


def test_the_range_of_a_sparse_tensor_has_zero_only_if_one_is_left_out():
    ranges = [
        as_sparse(dense.Dense(np.array([[a, b]]))).value_range()
        for a, b in [(2, 3), (0, 3), (-2, 0)]
    ]
    assert ranges == [(2, 3), (0, 3), (-2, 0)]


@pytest.mark.parametrize(("keep", "length"), [(2, 3), (5, 5)])
def test_a_vast_mode_is_shortened_to_its_active_entries(keep, length):
    indices = np.array([[7, 900, 10**8], [0, 1, 1], [0, 1, 2]])
    vast = sparse_module.Sparse.from_entries((10**9, 2, 3), indices, np.array([4, 5, 6]))
    short = vast.without_idle(keep)
    assert short.shape == (length, 2, 3)
    close(short.series(np.array([0, 3, 5])).to_dense(), np.diag([4, 5, 6]))


def test_fibres_are_found_even_if_their_numbers_are_too_large_to_pack():
    indices = np.array([[0, 1, 1, 0], [2**60, 5, 2**60, 7], [1, 1, 1, 0]])
    tensor = sparse_module.Sparse.from_entries((2, 2**61, 2), indices, np.array([1, 2, 3, 4]))
    close(tensor.slice_grams(0), [[16, 0, 0], [1, 3, 13]])


def test_series_are_cut_and_joined_by_rows_and_by_times():
    rows = X.reshape(60, 17)
    series = Series.from_dense(rows)
    first, rest = series.split(7)
    close(Series.stack([rest, first]).to_dense(), np.roll(rows, -7, axis=0))
    close(series.between(3, 9).to_dense(), rows[:, 3:9])
    close(series.only(rows[:, 1] > 0).to_dense(), rows[rows[:, 1] > 0])
    close(series.take(np.array([60, 2])).to_dense(), [np.zeros(17), rows[2]])
    stored_zeros = Series.from_dense(np.ones((1, 3))).with_values(np.array([1, 0, 2]))
    assert stored_zeros.without_zeros().times.tolist() == [0, 2]


def test_the_gram_matrix_of_fibres_that_have_one_value_each_is_diagonal():
    tensor = as_sparse(dense.Dense(np.diag([2.0, 3.0])))
    close(tensor.mode_gram(0, np.ones((2, 1))), [[4], [9]])


def test_a_cut_along_the_ends_of_dasks_blocks_keeps_no_empty_one():
    tensor = tensor_of(as_labelled(dask.array.from_array(X, chunks=(3, 4, 5, 3))))
    assert tensor.between(3, 9).value_range() == (X[..., 3:9].min(), X[..., 3:9].max())
