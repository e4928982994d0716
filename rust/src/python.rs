//! The Python binding: check, convert, release the GIL, call.

use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::calibrated::dependence::{Discount, block_correlations};
use crate::calibrated::scan::{Plan, Scanner, Slide};
use crate::calibrated::streams::Streams;
use crate::interrupt::{Interrupt, Interrupted};
use crate::published::isolate::{self, Restart, Settings};
use crate::published::norm::Norm;
use crate::published::{self, Rows, path};

fn require(condition: bool, message: &'static str) -> PyResult<()> {
    if condition { Ok(()) } else { Err(PyValueError::new_err(message)) }
}

/// Run `work` without the GIL, ending it early if a signal handler raises, as Ctrl-C's does.
fn released<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut Interrupt) -> Result<T, Interrupted> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let mut raised = None;
        let outcome = work(&mut Interrupt::new(|| {
            raised = Python::attach(|py| py.check_signals()).err();
            raised.is_some()
        }));
        outcome.map_err(|Interrupted| raised.expect("only a raised error interrupts"))
    })
}

fn rows<'a>(matrix: &'a PyReadonlyArray2<'_, f64>) -> PyResult<Rows<'a>> {
    // `as_slice` alone would also accept Fortran order, and read it transposed.
    require(matrix.is_c_contiguous(), "the matrix must be in C order")?;
    require(!matrix.is_empty(), "the matrix must not be empty")?;
    Ok(Rows { values: matrix.as_slice()?, width: matrix.shape()[1] })
}

fn parse_norm(name: &str) -> PyResult<Norm> {
    require(matches!(name, "l2" | "linf"), "norm must be 'l2' or 'linf'")?;
    Ok(if name == "l2" { Norm::L2 } else { Norm::Linf })
}

#[pyfunction]
fn cusum<'py>(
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
fn aggregate<'py>(
    py: Python<'py>,
    scores: PyReadonlyArray2<'py, f64>,
    norm: &str,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (rows, norm) = (rows(&scores)?, parse_norm(norm)?);
    let norms = py.detach(|| rows.values.chunks(rows.width).map(|row| norm.of(row)).collect());
    Ok(PyArray1::from_vec(py, norms))
}

#[pyfunction]
fn isolate_detect(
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
fn prune(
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

/// A `Slide` as (length, first, last, stride, cost).
type SlideFields = (usize, usize, usize, usize, f64);

/// A `Finding` as (score, stream, start, from, to, end).
type FindingFields = (f64, usize, usize, usize, usize, usize);

type Correlations<'py> =
    (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<f64>>);

fn slides(fields: Vec<SlideFields>, room: usize, longest: usize) -> PyResult<Vec<Slide>> {
    let check = |(length, first, last, stride, cost): SlideFields| {
        let fits = (1..=longest).contains(&length) && first <= last && last <= room - length;
        require(fits && (1..=room).contains(&stride), "every window must lie within the segment")?;
        Ok(Slide { length, first, last, stride, cost })
    };
    fields.into_iter().map(check).collect()
}

#[pyclass(frozen, module = "tenseg._core")]
struct RankSearch {
    scanner: Scanner,
    n_threads: usize,
}

#[pymethods]
impl RankSearch {
    #[new]
    fn new(
        offsets: PyReadonlyArray1<'_, i64>,
        times: PyReadonlyArray1<'_, i32>,
        values: PyReadonlyArray1<'_, f64>,
        n_times: u32,
        cycle: (u32, PyReadonlyArray1<'_, bool>),
        n_threads: usize,
    ) -> PyResult<Self> {
        // A negative number wraps to a huge one, which `Streams::new` refuses.
        let streams = Streams::new(
            offsets.as_slice()?.iter().map(|&offset| offset as usize).collect(),
            times.as_slice()?.iter().map(|&time| time as u32).collect(),
            values.as_slice()?.to_vec(),
            n_times as usize,
            (cycle.0 as usize, cycle.1.as_slice()?.to_vec()),
        );
        Ok(Self { scanner: Scanner::new(streams.map_err(PyValueError::new_err)?), n_threads })
    }

    fn block_correlations<'py>(&self, py: Python<'py>, size: u32) -> PyResult<Correlations<'py>> {
        require(size > 0, "size must be positive")?;
        let (streams, size) = (&self.scanner.streams, size as usize);
        let found = released(py, |stop| block_correlations(streams, size, self.n_threads, stop))?;
        let owners = PyArray1::from_iter(py, found.iter().map(|each| each.0 as i64));
        let blocks = PyArray1::from_iter(py, found.iter().map(|each| each.1 as i64));
        Ok((owners, blocks, PyArray1::from_iter(py, found.iter().map(|each| each.2))))
    }

    fn scan(
        &self,
        discounts: PyReadonlyArray2<'_, f64>,
        segment: (usize, usize),
        windows: Vec<SlideFields>,
        steps: Vec<SlideFields>,
        floor: f64,
        keep: usize,
    ) -> PyResult<Vec<FindingFields>> {
        let (streams, (start, end)) = (&self.scanner.streams, segment);
        require(start < end && end <= streams.n_times, "the segment must lie within the series")?;
        require(discounts.shape() == [streams.n_streams(), 4], "discounts must be streams × 4")?;
        require(steps.iter().all(|step| step.0 % 2 == 0), "a step's length must be even")?;
        let windows = slides(windows, end - start, end - start - 1)?;
        let steps = slides(steps, end - start, end - start)?;
        let plan = Plan { start, end, windows, steps, floor, keep };
        let discount = |d: &[f64]| Discount {
            cost: d[0],
            correlation: d[1],
            decay: d[2],
            least_inflation: d[3],
        };
        let table: Vec<_> = rows(&discounts)?.values.chunks(4).map(discount).collect();
        let found = released(discounts.py(), |stop| {
            self.scanner.scan(&plan, &table, self.n_threads, stop)
        })?;
        Ok(found.iter().map(|f| (f.score, f.stream, f.start, f.from, f.to, f.end)).collect())
    }
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{RankSearch, aggregate, cusum, isolate_detect, prune};
}
