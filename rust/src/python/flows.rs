//! The binding of the passes that follow money.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::{Out, released, require};
use crate::episodes::flows::{Moves, joining, laps, tracing};
use crate::tensor::are_offsets;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(find_laps, module)?)?;
    module.add_function(wrap_pyfunction!(find_links, module)?)?;
    module.add_function(wrap_pyfunction!(join_rows, module)?)
}

type In<'py, T> = PyReadonlyArray1<'py, T>;

/// The fields of `Moves`, in order.
type Columns<'py> =
    (In<'py, i64>, In<'py, i64>, In<'py, i32>, In<'py, i32>, In<'py, f64>, In<'py, u8>);

fn checked<'a>(columns: &'a Columns<'_>) -> PyResult<Moves<'a>> {
    let moves = Moves {
        offsets: columns.0.as_slice()?,
        times: columns.1.as_slice()?,
        sources: columns.2.as_slice()?,
        targets: columns.3.as_slice()?,
        amounts: columns.4.as_slice()?,
        roles: columns.5.as_slice()?,
    };
    let (n, offsets) = (moves.times.len(), moves.offsets);
    let are_columns = [moves.sources.len(), moves.targets.len(), moves.amounts.len()] == [n; 3];
    require(are_columns && n < 1 << 31, "the columns must have one length, below 2^31")?;
    require(are_offsets(offsets, n), "offsets must rise from 0 to the number of rows")?;
    let rises = |ends: &[i64]| moves.times[ends[0] as usize..ends[1] as usize].is_sorted();
    require(offsets.windows(2).all(rises), "each stream must be in time order")?;
    let are_known = are_below(moves.sources, moves.roles.len());
    require(are_known && are_below(moves.targets, moves.roles.len()), "an account has no role")?;
    let is_size = |amount: &f64| (0.0..f64::INFINITY).contains(amount);
    require(moves.amounts.iter().all(is_size), "an amount is negative or not finite")?;
    Ok(moves)
}

fn are_below(numbers: &[i32], limit: usize) -> bool {
    numbers.iter().all(|&number| usize::try_from(number).is_ok_and(|own| own < limit))
}

fn check_lengths(lengths: &[i64]) -> PyResult<()> {
    require(lengths.iter().all(|&length| length > 0), "a length of time must be positive")
}

#[pyfunction]
fn find_laps<'py>(
    moves: Columns<'py>,
    within: i64,
    pause: i64,
    are_items: bool,
) -> PyResult<(Out<'py, i32>, Out<'py, u8>)> {
    let (py, moves) = (moves.0.py(), checked(&moves)?);
    check_lengths(&[within, pause])?;
    let laps =
        released(py, |stop| laps::find(moves, &laps::Rule { within, pause, are_items }, stop))?;
    Ok((PyArray1::from_vec(py, laps.closers), PyArray1::from_vec(py, laps.flags)))
}

type Links<'py> = (Out<'py, i32>, Out<'py, i32>, Out<'py, f64>, Out<'py, f64>, Out<'py, i32>);

#[pyfunction]
fn find_links<'py>(
    moves: Columns<'py>,
    within: i64,
    pause: i64,
    small: In<'py, f64>,
) -> PyResult<Links<'py>> {
    let (py, moves, small) = (moves.0.py(), checked(&moves)?, small.as_slice()?);
    check_lengths(&[within, pause])?;
    let is_each = small.len() + 1 == moves.offsets.len() && small.iter().all(|&own| own > 0.0);
    require(is_each, "each stream needs a small amount, above 0")?;
    let links =
        released(py, |stop| tracing::find(moves, &tracing::Rule { within, pause, small }, stop))?;
    Ok((
        PyArray1::from_vec(py, links.receipts),
        PyArray1::from_vec(py, links.payments),
        PyArray1::from_vec(py, links.amounts),
        PyArray1::from_vec(py, links.depths),
        PyArray1::from_vec(py, links.steps),
    ))
}

#[pyfunction]
fn join_rows<'py>(
    moves: Columns<'py>,
    pairs: [In<'py, i32>; 2],
    gap: i64,
) -> PyResult<Out<'py, i32>> {
    let (py, moves) = (moves.0.py(), checked(&moves)?);
    check_lengths(&[gap])?;
    let pairs = [pairs[0].as_slice()?, pairs[1].as_slice()?];
    let are_rows = pairs.iter().all(|rows| are_below(rows, moves.times.len()));
    require(are_rows && pairs[0].len() == pairs[1].len(), "a pair must be two rows")?;
    Ok(PyArray1::from_vec(py, released(py, |stop| joining::find(moves, pairs, gap, stop))?))
}
