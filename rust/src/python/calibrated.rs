//! The binding of the calibrated search.

use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::{released, require, rows};
use crate::calibrated::dependence::{Adjustment, block_correlations};
use crate::calibrated::plan::{Plan, Slide};
use crate::calibrated::scan::Scanner;
use crate::calibrated::streams::Unranked;
use crate::calibrated::{permutations, steps};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(find_steps, module)?)?;
    module.add_function(wrap_pyfunction!(largest_splits, module)?)?;
    module.add_class::<RankSearch>()
}

#[pyfunction]
fn find_steps<'py>(
    levels: PyReadonlyArray2<'py, f64>,
    active: PyReadonlyArray2<'py, bool>,
    shortest: u32,
    windows: [(u32, f64); 2],
    n_threads: usize,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (py, rows) = (levels.py(), rows(&levels)?);
    require(active.shape() == levels.shape() && active.is_c_contiguous(), "active must match")?;
    require(shortest >= 4, "shortest must be at least 4")?;
    let is_valid = |&(length, trim): &(u32, f64)| length >= 4 && (0.0..=1.0).contains(&trim);
    require(windows.iter().all(is_valid), "a window needs 4 moves, and its trim must be a share")?;
    let [wide, narrow] = windows.map(|(length, trim)| (length as usize, trim));
    let settings = steps::Settings { shortest: shortest as usize, wide, narrow };
    let active = active.as_slice()?;
    let found = released(py, |stop| {
        steps::steps(rows.values, active, rows.width, settings, n_threads, stop)
    })?;
    let mut table = Vec::new();
    for (stream, steps) in found.iter().enumerate() {
        for s in steps {
            table.extend([stream as f64, s.time as f64, s.jump, s.held]);
            table.extend([s.wide, s.narrow].iter().flat_map(|m| [m.mean_square, m.count as f64]));
        }
    }
    let n_steps = table.len() / 8;
    PyArray1::from_vec(py, table).reshape([n_steps, 8])
}

#[pyfunction]
fn largest_splits<'py>(
    products: PyReadonlyArray2<'py, f64>,
    orders: PyReadonlyArray2<'py, i64>,
    margin: usize,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, rows) = (products.py(), rows(&products)?);
    let n = rows.width;
    require(rows.n_times() == n, "products must be square")?;
    require(orders.shape()[1] == n && orders.is_c_contiguous(), "orders must have n columns")?;
    require((1..=n / 2).contains(&margin), "margin must leave a split")?;
    let orders: Vec<usize> = orders.as_slice()?.iter().map(|&index| index as usize).collect();
    require(orders.iter().all(|&index| index < n), "orders must hold indices of slices")?;
    let largest =
        released(py, |stop| permutations::largest_splits(rows.values, &orders, n, margin, stop))?;
    Ok(PyArray1::from_vec(py, largest))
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
        // A negative number wraps to a huge one, which `Unranked::new` refuses.
        let streams = Unranked::new(
            offsets.as_slice()?.iter().map(|&offset| offset as usize).collect(),
            times.as_slice()?.iter().map(|&time| time as u32).collect(),
            values.as_slice()?,
            n_times as usize,
            (cycle.0 as usize, cycle.1.as_slice()?.to_vec()),
        );
        let streams = streams.map_err(PyValueError::new_err)?;
        let streams = released(values.py(), |stop| streams.ranked(n_threads, stop))?;
        Ok(Self { scanner: Scanner::new(streams), n_threads })
    }

    fn block_correlations<'py>(
        &self,
        py: Python<'py>,
        chosen: (usize, usize),
        size: u32,
    ) -> PyResult<Correlations<'py>> {
        let (streams, size) = (&self.scanner.streams, size as usize);
        require(size > 0, "size must be positive")?;
        require(chosen.1 <= streams.n_streams(), "the chosen streams must exist")?;
        let found = released(py, |stop| {
            block_correlations(streams, chosen.0..chosen.1, size, self.n_threads, stop)
        })?;
        let count = found.iter().map(Vec::len).sum();
        let (mut owners, mut numbers) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let mut correlations = Vec::with_capacity(count);
        for blocks in found {
            owners.extend(blocks.iter().map(|block| (block.stream as usize - chosen.0) as i64));
            numbers.extend(blocks.iter().map(|block| i64::from(block.number)));
            correlations.extend(blocks.iter().map(|block| block.correlation));
        }
        let [owners, numbers] = [owners, numbers].map(|each| PyArray1::from_vec(py, each));
        Ok((owners, numbers, PyArray1::from_vec(py, correlations)))
    }

    fn scan(
        &self,
        adjustments: PyReadonlyArray2<'_, f64>,
        segment: (usize, usize),
        windows: Vec<SlideFields>,
        pairs: Vec<SlideFields>,
        floor: f64,
        keep: usize,
    ) -> PyResult<Vec<FindingFields>> {
        let (streams, (start, end)) = (&self.scanner.streams, segment);
        require(start < end && end <= streams.n_times, "the segment must lie within the series")?;
        require(
            adjustments.shape() == [streams.n_streams(), 4],
            "adjustments must be streams × 4",
        )?;
        require(pairs.iter().all(|pair| pair.0 % 2 == 0), "a pair's length must be even")?;
        let windows = slides(windows, end - start, end - start - 1)?;
        let pairs = slides(pairs, end - start, end - start)?;
        let plan = Plan { start, end, windows, pairs, floor, keep };
        let adjustment = |d: &[f64]| Adjustment {
            cost: d[0],
            correlation: d[1],
            decay: d[2],
            least_inflation: d[3],
        };
        let table: Vec<_> = rows(&adjustments)?.values.chunks(4).map(adjustment).collect();
        let found = released(adjustments.py(), |stop| {
            self.scanner.scan(&plan, &table, self.n_threads, stop)
        })?;
        Ok(found.iter().map(|f| (f.score, f.stream, f.start, f.from, f.to, f.end)).collect())
    }
}
