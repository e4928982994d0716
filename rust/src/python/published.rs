//! The binding of the published search.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use super::{released, require, rows};
use crate::published::isolate::{self, Restart, Settings};
use crate::published::norm::Norm;
use crate::published::{self, path};

fn parse_norm(name: &str) -> PyResult<Norm> {
    require(matches!(name, "l2" | "linf"), "norm must be 'l2' or 'linf'")?;
    Ok(if name == "l2" { Norm::L2 } else { Norm::Linf })
}

/// Only the tests call this and `aggregate`, to compare the parts of the search with their twins.
#[pyfunction]
pub fn cusum<'py>(
    py: Python<'py>,
    streams: PyReadonlyArray2<'py, f64>,
    start: usize,
    end: usize,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let rows = rows(&streams)?;
    require(start < end && end <= rows.n_times(), "the interval must lie within the streams")?;
    let scores = py.detach(|| published::cusum::scores(rows, start, end));
    PyArray1::from_vec(py, scores).reshape([end - start - 1, rows.width])
}

#[pyfunction]
pub fn aggregate<'py>(
    py: Python<'py>,
    scores: PyReadonlyArray2<'py, f64>,
    norm: &str,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (rows, norm) = (rows(&scores)?, parse_norm(norm)?);
    let norms = py.detach(|| rows.values.chunks(rows.width).map(|row| norm.of(row)).collect());
    Ok(PyArray1::from_vec(py, norms))
}

#[pyfunction]
pub fn isolate_detect(
    py: Python<'_>,
    streams: PyReadonlyArray2<'_, f64>,
    norm: &str,
    threshold: f64,
    step: u32,
    restart: &str,
) -> PyResult<Vec<usize>> {
    let (rows, norm) = (rows(&streams)?, parse_norm(norm)?);
    require(step > 0, "step must be positive")?;
    require(matches!(restart, "hit" | "interval"), "restart must be 'hit' or 'interval'")?;
    let restart = if restart == "hit" { Restart::Hit } else { Restart::Interval };
    let settings = Settings { norm, threshold, step: step as usize, restart };
    released(py, |interrupt| isolate::isolate_detect(rows, settings, interrupt))
}

#[pyfunction]
pub fn prune(
    py: Python<'_>,
    streams: PyReadonlyArray2<'_, f64>,
    candidates: Vec<usize>,
    min_distance: Option<usize>,
) -> PyResult<Vec<usize>> {
    let rows = rows(&streams)?;
    let bounds = [&[0], &candidates[..], &[rows.n_times()]].concat();
    require(bounds.is_sorted_by(|a, b| a < b), "candidates must ascend within the streams")?;
    released(py, |interrupt| path::prune(rows, &candidates, min_distance, interrupt))
}
