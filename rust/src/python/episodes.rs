//! The binding of the scans for episodes.

use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::{Out, released, require};
use crate::episodes::groups::peeling;
use crate::episodes::groups::surprise::{Model, Spells, Tally};
use crate::episodes::shared::services;
use crate::episodes::shared::spells::{self, Counts, Rule};
use crate::tensor::are_offsets;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(find_spells, module)?)?;
    module.add_function(wrap_pyfunction!(find_dealings, module)?)?;
    module.add_function(wrap_pyfunction!(find_groups, module)?)
}

fn ints(py: Python<'_>, values: impl Iterator<Item = usize>) -> Out<'_, i64> {
    PyArray1::from_iter(py, values.map(|value| value as i64))
}

fn check_clock(clock: &[f64]) -> PyResult<()> {
    let rises = clock.is_sorted_by(|a, b| a < b) && (2..i32::MAX as usize).contains(&clock.len());
    require(rises, "the clock must rise in every period")
}

#[pyfunction]
fn find_spells<'py>(
    offsets: PyReadonlyArray1<'py, i64>,
    times: PyReadonlyArray1<'py, i32>,
    values: PyReadonlyArray1<'py, i64>,
    clock: PyReadonlyArray1<'py, f64>,
    rule: (i32, i64, f64),
) -> PyResult<(Out<'py, i64>, Out<'py, i64>)> {
    let py = offsets.py();
    let (offsets, times, values) = (offsets.as_slice()?, times.as_slice()?, values.as_slice()?);
    let rule = Rule { clock: clock.as_slice()?, longest: rule.0, least: rule.1, ratio: rule.2 };
    check_clock(rule.clock)?;
    require(are_offsets(offsets, times.len()), "offsets must rise from 0 to the number of times")?;
    let is_positive = values.len() == times.len() && values.iter().all(|&value| value > 0);
    require(is_positive, "there must be a positive value for each time")?;
    let periods = 0..rule.clock.len() as i32 - 1;
    require(times.iter().all(|time| periods.contains(time)), "a time is outside the clock")?;
    let rises = |ends: &[i64]| times[ends[0] as usize..ends[1] as usize].is_sorted_by(|a, b| a < b);
    require(offsets.windows(2).all(rises), "the times of each series must rise")?;
    let counts = Counts { offsets, times, values };
    let found = py.detach(|| spells::find(&counts, &rule));
    Ok((ints(py, found.iter().map(|span| span.0)), ints(py, found.iter().map(|span| span.1))))
}

#[pyfunction]
fn find_dealings<'py>(
    keys: PyReadonlyArray1<'py, i64>,
    periods: PyReadonlyArray1<'py, i64>,
    counts: PyReadonlyArray1<'py, i64>,
    n_accounts: u32,
) -> PyResult<(Out<'py, i64>, Bound<'py, PyArray2<i64>>)> {
    let py = keys.py();
    let (keys, periods, counts) = (keys.as_slice()?, periods.as_slice()?, counts.as_slice()?);
    require([periods.len(), counts.len()] == [keys.len(); 2], "the columns must have one length")?;
    let found = py.detach(|| services::dealings(keys, periods, counts, n_accounts as usize));
    let (who, table) = found.ok_or_else(|| PyValueError::new_err("an account is out of range"))?;
    let table = PyArray1::from_vec(py, table.into_flattened()).reshape([who.len(), 5])?;
    Ok((PyArray1::from_vec(py, who), table))
}

#[pyfunction]
fn find_groups<'py>(
    listed: (PyReadonlyArray2<'py, i32>, PyReadonlyArray1<'py, f32>),
    tally: [PyReadonlyArray1<'py, i64>; 2],
    n_spells: PyReadonlyArray1<'py, i64>,
    clock: PyReadonlyArray1<'py, f64>,
    windows: PyReadonlyArray2<'py, i32>,
    least: f64,
    n_threads: usize,
) -> PyResult<(Out<'py, f64>, Out<'py, i64>, Out<'py, i64>)> {
    let (spells, weights) = listed;
    let (py, weights, clock) = (spells.py(), weights.as_slice()?, clock.as_slice()?);
    check_clock(clock)?;
    let is_table = spells.is_c_contiguous() && spells.shape() == [weights.len(), 4];
    require(is_table && weights.len() < 1 << 31, "spells must be weights × 4, in C order")?;
    let is_table = windows.is_c_contiguous() && windows.shape()[1] == 2;
    require(is_table, "windows must be n × 2, in C order")?;
    let range = |ends: &[i32]| {
        let is_inside = 0 <= ends[0] && ends[0] < ends[1] && (ends[1] as usize) < clock.len();
        require(is_inside, "every window and spell must lie within the clock")?;
        Ok([ends[0] as u32, ends[1] as u32])
    };
    let windows: Vec<_> = windows.as_slice()?.chunks(2).map(range).collect::<PyResult<_>>()?;
    let (spells, n_spells) = (Spells { table: spells.as_slice()?, weights }, n_spells.as_slice()?);
    let is_known = |account: i32| usize::try_from(account).is_ok_and(|i| i < n_spells.len());
    for (row, weight) in spells.table.chunks(4).zip(weights) {
        let joins = is_known(row[0]) && is_known(row[1]) && row[0] != row[1];
        require(joins, "a spell must join two accounts")?;
        require(weight.abs() < 1e3, "a weight must be a moderate number")?;
        range(&row[2..])?;
    }
    let is_sorted = spells.iter().is_sorted_by_key(|spell| spell.start);
    require(is_sorted, "spells must be sorted by their starts")?;
    let tally = Tally { keys: tally[0].as_slice()?, totals: tally[1].as_slice()? };
    require(
        tally.totals.len() == tally.keys.len() + 1,
        "the tally needs one more total than keys",
    )?;
    let groups = released(py, |stop| {
        let model = Model::new((spells, tally), n_spells, clock, stop)?;
        peeling::find(&model, &windows, least, n_threads, stop)
    })?;
    Ok((
        PyArray1::from_iter(py, groups.iter().map(|group| group.1)),
        ints(py, groups.iter().map(|group| group.0.len())),
        ints(py, groups.iter().flat_map(|group| &group.0).map(|&spell| spell as usize)),
    ))
}
