"""How the user's input becomes a labelled tensor, or one slice of one."""

import dask.array
import networkx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray
from scipy import sparse

import tenseg
from tenseg._tensor import as_labelled, tensor_of, time_axis_of
from tenseg._tensor.convert import as_slice
from tenseg._tensor.gather import as_sparse
from tenseg._tensor.labelled import mode_number

DAYS = pd.date_range("2024-01-01", periods=3)


def values(tensor):
    return tensor.series(np.arange(np.prod(tensor.shape[:-1]))).to_dense().reshape(tensor.shape)


@pytest.mark.parametrize(
    ("data", "modes", "shape", "axis"),
    [
        (np.ones(3), ("series", "time"), (1, 3), 0),
        (sparse.coo_array(np.ones(3)), ("series", "time"), (1, 3), 0),
        (np.ones((3, 2)), ("mode 0", "time"), (2, 3), 0),
        (np.ones((4, 2, 2)), ("mode 0", "mode 1", "time"), (4, 2, 2), 2),
        (np.ones((9, 2, 3)), ("mode 0", "mode 1", "time"), (9, 2, 3), 2),
        (xarray.DataArray(np.ones((2, 3)), dims=["a", "Time"]), ("a", "Time"), (2, 3), 1),
        (xarray.DataArray(np.ones((2, 3)), {"b": DAYS}, ["a", "b"]), ("a", "b"), (2, 3), 1),
        (xarray.DataArray(np.ones(3), dims=["a"]), ("series", "a"), (1, 3), 0),
    ],
)
def test_which_axis_is_time(data, modes, shape, axis):
    found = as_labelled(data)
    assert (found.modes, found.shape, time_axis_of(found)) == (modes, shape, axis)
    assert found.nnz == np.prod(shape)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (networkx.Graph(), "is one graph"),
        ([networkx.Graph(), 3], "both graphs and other things"),
        ([networkx.Graph()], "have no nodes"),
        (
            [networkx.Graph([(1, 2, {"weight": "x"})])],
            "graph 0 .* from 1 to 2 .* 'x', which is not",
        ),
        ([sparse.eye_array(2)], "list of sparse arrays"),
        (pd.DataFrame({"From_Address": [1], "to": [2], "block": [3]}), "'From_Address' and 'to'"),
        (pd.DataFrame({"src": 1, "dst": 2}, DAYS), "'src' and 'dst'"),
        (pa.table({"payer": [1], "payee": [2], "t": [3]}), "'payer' and 'payee'"),
        (np.array([1, np.inf, 3]), r"has 1 infinite value, the first at \(1,\)"),
        (np.array([[1, np.nan]]), r"has 1 missing \(NaN\) value, the first at \(0, 1\)"),
        (dask.array.from_array(np.ma.masked_equal([1, 2, 3, 4], 4), 2), r"first at \(3,\)"),
        (sparse.coo_array(([1], ([0], [0], [0])), (2**32, 2**31, 2)), "more than 2\\^63 cells"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_error_names_the_cause(data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        as_labelled(data)


@pytest.mark.parametrize("columns", [["from", "to"], ["from", "day"], ["to", "day"]])
def test_series_pass_unless_they_have_both_ends_and_a_time(columns):
    assert as_labelled(pd.DataFrame(1, range(3), columns)).shape == (2, 3)


def test_times_that_run_backwards_or_look_first_get_a_warning():
    with pytest.warns(tenseg.TensegWarning, match="run backwards"):
        as_labelled(pd.Series([1, 2, 3], [9, 8, 7]))
    with pytest.warns(tenseg.TensegWarning, match="time_axis=0"):
        as_labelled(np.ones((5, 2, 2)))
    assert as_labelled(pd.Series([1, 2, 3], [8, 9, 7])).times.tolist() == [8, 9, 7]


def test_undirected_edges_go_both_ways_and_parallel_ones_add():
    graphs = [networkx.MultiGraph([("b", "a"), ("a", "b"), ("b", "b")]), networkx.DiGraph(["ab"])]
    data = as_labelled(graphs)
    assert data.to_dense().T.tolist() == [[[0, 2], [2, 1]], [[0, 0], [1, 0]]]
    assert repr(data) == "LabelledTensor(source: 2, target: 2, time: 2)"
    assert as_labelled(data, "time") is data
    with pytest.raises(ValueError, match="leave out time_axis=0"):
        as_labelled(data, 0)


def test_a_slice_must_match_the_history():
    names = pd.Index(["a", "b"])
    assert values(as_slice(pd.Series([1, 2], names), (2,), [names])).tolist() == [[1], [2]]
    assert values(as_slice(5, (1,), [None])).tolist() == [[5]]
    graph = as_slice(networkx.DiGraph(["ba"]), (2, 2), [names, names])
    assert values(graph)[..., 0].tolist() == [[0, 0], [1, 0]]
    for data, shape, labels, message in [
        (5, (2,), None, r"shape \(\), and the history's have \(2,\)"),
        (pd.Series([1, 2], ["b", "a"]), (2,), names, "labels on axis 0"),
        (networkx.DiGraph(["ac"]), (2, 2), names, "'a', 'c' has a node that is new"),
        (networkx.DiGraph(["ab"]), (2, 2), None, "history was not a list of graphs"),
        ([[1, 2], [np.nan, 4]], (2, 2), None, r"first at \(1, 0\)\."),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            as_slice(data, shape, [labels] * len(shape))


def test_a_mode_is_given_by_name_or_by_number_from_either_end():
    assert [mode_number(list("abc"), mode) for mode in ("b", 2, -3, np.int8(-1))] == [1, 2, 0, 2]
    for mode in 3, -4, True, 1.0, "d":
        with pytest.raises(ValueError, match="one of 'a', 'b', 'c', or a number from 0 to 2"):
            mode_number(list("abc"), mode)


def test_a_dask_array_that_is_cut_any_way_comes_back_whole():
    X = np.arange(60.0).reshape(3, 4, 5)
    for chunks in (2, 3, 2), (3, 4, (2, 0, 3)):
        tensor = tensor_of(as_labelled(dask.array.from_array(X, chunks)))
        assert (
            values(as_sparse(tensor)).tolist() == values(tensor.gathered()).tolist() == X.tolist()
        )
