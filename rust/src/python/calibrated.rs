//! The binding of the calibrated search.

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::{released, require, rows};
use crate::calibrated::dependence::{Discount, block_correlations};
use crate::calibrated::scan::{Plan, Scanner, Slide};
use crate::calibrated::streams::Streams;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<RankSearch>()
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
