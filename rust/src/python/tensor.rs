//! The binding of a sparse tensor's products.

use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::{released, require, rows};
use crate::tensor::{Csr, are_indices, are_offsets, contraction, grams};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(contract, module)?)?;
    module.add_function(wrap_pyfunction!(gram_times, module)?)?;
    module.add_function(wrap_pyfunction!(slice_grams, module)?)?;
    module.add_function(wrap_pyfunction!(pooled_gram, module)?)
}

/// A `Csr` as (offsets, columns, values, number of columns).
type Arrays<'py> =
    (PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, f64>, usize);

fn csr<'a>((offsets, columns, values, n_columns): &'a Arrays<'_>) -> PyResult<Csr<'a>> {
    Csr::new(offsets.as_slice()?, columns.as_slice()?, values.as_slice()?, *n_columns)
        .map_err(PyValueError::new_err)
}

#[pyfunction]
fn contract<'py>(
    series: Arrays<'py>,
    coords: Vec<PyReadonlyArray1<'py, i64>>,
    factors: Vec<PyReadonlyArray2<'py, f64>>,
    mode: usize,
    n_threads: usize,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let py = series.0.py();
    let cells = Csr::unchecked(series.0.as_slice()?, series.1.as_slice()?, series.2.as_slice()?);
    let cells = cells.ok_or_else(|| PyValueError::new_err("the arrays do not fit together"))?;
    require(factors.len() == coords.len() + 1 && mode < factors.len(), "each mode needs a factor")?;
    let coords = coords.iter().map(|index| index.as_slice()).collect::<Result<Vec<_>, _>>()?;
    let [length, rank] = [0, 1].map(|axis| factors[mode].shape()[axis]);
    let fit = coords.iter().all(|index| index.len() == cells.n_rows())
        && factors[coords.len()].shape()[0] == series.3;
    require(fit, "every cell needs a position, and every time a row of its factor")?;
    require(factors.iter().all(|factor| factor.shape()[1] == rank), "the ranks must agree")?;
    require(rank > 0, "the rank must be positive")?;
    let read = |m: usize| Ok(if m == mode { &[][..] } else { rows(&factors[m])?.values });
    let values = (0..factors.len()).map(read).collect::<PyResult<Vec<_>>>()?;
    // NumPy asks for huge pages, which make scattered writes to a large array much quicker.
    let result = PyArray2::zeros(py, [length, rank], false);
    let mut total = result.readwrite();
    let total = (mode, total.as_slice_mut()?);
    let is_valid = released(py, |stop| {
        contraction::contract(cells, &coords, (&values, rank), total, n_threads, stop)
    })?;
    require(is_valid, "an index is out of range")?;
    Ok(result)
}

#[pyfunction]
fn gram_times<'py>(
    fibres: Arrays<'py>,
    vectors: PyReadonlyArray2<'py, f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (py, matrix, vectors) = (vectors.py(), csr(&fibres)?, rows(&vectors)?);
    require(vectors.n_times() == fibres.3, "the vectors must match the fibres")?;
    let result = PyArray2::zeros(py, [fibres.3, vectors.width], false);
    let mut total = result.readwrite();
    let total = total.as_slice_mut()?;
    released(py, |stop| grams::gram_times(matrix, (vectors.values, vectors.width), total, stop))?;
    Ok(result)
}

#[pyfunction]
fn slice_grams<'py>(
    fibres: Arrays<'py>,
    starts: PyReadonlyArray1<'py, i64>,
    basis: Option<PyReadonlyArray2<'py, f64>>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (py, matrix, starts) = (starts.py(), csr(&fibres)?, starts.as_slice()?);
    require(are_offsets(starts, matrix.n_rows()), "the slices must share out the fibres")?;
    let basis = basis.as_ref().map(rows).transpose()?;
    require(basis.is_none_or(|b| b.n_times() == fibres.3), "the basis must match the fibres")?;
    let width = basis.map_or(fibres.3, |basis| basis.width);
    require((1..1 << 16).contains(&width), "the width must be from 1 to 65,535")?;
    let grams = py.detach(|| grams::slice_grams(matrix, starts, basis.map(|b| b.values), width));
    PyArray1::from_vec(py, grams).reshape([starts.len() - 1, width * (width + 1) / 2])
}

#[pyfunction]
fn pooled_gram<'py>(
    series: Arrays<'py>,
    edges: PyReadonlyArray1<'py, i64>,
    n_threads: usize,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (py, cells, edges) = (edges.py(), csr(&series)?, edges.as_slice()?);
    let fit = edges.len() > 1 && edges.is_sorted() && are_indices(edges, series.3 + 1);
    require(fit, "the edges must ascend within the series")?;
    let gram = released(py, |stop| grams::pooled_gram(cells, edges, n_threads, stop))?;
    PyArray1::from_vec(py, gram).reshape([edges.len() - 1; 2])
}
